"""The plan in words before any job, and the findings after the last."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from flocksweep.store.inventory import Inventory, Origin
from flocksweep.support.errors import listed
from flocksweep.support.job_log import ERROR, FOUND, WARNING, lines_of
from flocksweep.support.progress import duration
from flocksweep.workflow.plan import Plan

_SECONDS_IN_TURN = 3  # of the jobs that must follow one another
_MOST_FINDINGS = 8


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _why_old(origin: Origin) -> str:
    if origin.format_version:
        release = f"flocksweep {origin.package_version} made them, in format {origin.format_version}"
        return f"{release}, and its code has changed since"
    return f"their code has changed in {listed(origin.changes)}"


def _about_stored_runs(inventories: Mapping[str, Inventory]) -> Iterator[str]:
    """One line for each cause, however many studies it strikes."""
    runs_by_line: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)  # the words before and after the runs
    for name, inventory in inventories.items():
        for origin, runs in inventory.passed_over.items():
            if origin.is_old:
                why = f": {_why_old(origin)}. To use them as they are, set keep_old_runs: true"
            else:
                why = f", to measure {listed(origin.missing_measures)}"
            runs_by_line["", f" will be simulated again{why}"][name] += runs
        for origin, runs in inventory.kept.items():
            runs_by_line["keep_old_runs keeps ", f", although {_why_old(origin)}"][name] += runs
        if inventory.retried:
            runs_by_line["", " failed with an error, and will be tried again"][name] += inventory.retried
    for (before, after), runs_by_study in runs_by_line.items():
        yield f"{before}{_counted(runs_by_study.total(), 'stored run')} of {listed(list(runs_by_study))}{after}"


def _notes(plan: Plan) -> list[str]:
    with_idle_steps = [name for name, study in plan.config.studies.items() if study.ramp and study.steps]
    return [
        *(f"studies.{name}.steps has no effect: the ramp sets the length of a run" for name in with_idle_steps),
        *dict.fromkeys(damage for inventory in plan.inventories.values() for damage in inventory.damage),
        *_about_stored_runs(plan.inventories),
        *plan.stale_outputs.notices(),
    ]


def summary(plan: Plan) -> str:
    """Tell the plan: a line for each study, the work that is left, and why stored runs are made again."""
    width = max(len(name) for name in ("study", *plan.config.studies))
    layout = f"{{:<{width}}} {{:>8}} {{:>10}} {{:>11}} {{:>11}} {{:>6}} {{:>12}}"
    lines = [layout.format("study", "points", "replicates", "runs", "steps a run", "jobs", "CPU to go")]
    all_seconds, all_runs = 0.0, 0
    for name, inventory in plan.inventories.items():
        study, jobs = inventory.study, plan.waiting[name]
        sizes = study.point_count, inventory.runs.most, inventory.runs.count, study.total_steps, len(jobs)
        seconds = sum(plan.seconds(name, block) for block in jobs)
        all_seconds += seconds
        all_runs += sum(block.runs for block in jobs)
        lines.append(layout.format(name, *(f"{size:,}" for size in sizes), duration(seconds) if jobs else "done"))
    work = f"{_counted(all_runs, 'run')} to simulate, about {duration(all_seconds)} on one core"
    lines.append(f"{work if all_runs else 'No run is left to simulate'}. Results go to {plan.layout.root}.")
    for name in plan.inventories:
        if plan.open_rounds(name):
            most, seconds = plan.most_to_come(name)
            lines.append(
                f"{name} goes on in rounds, as its runs decide: at most {most:,} runs, or {duration(seconds)}."
            )
    return "\n".join([*lines, *(f"Note: {note}." for note in _notes(plan))])


def expected_time(seconds: float, cores: int) -> str:
    """Tell how long all the jobs that are due will take, with their tables, figures and report."""
    wait = f"roughly {duration(seconds / cores + _SECONDS_IN_TURN)} on {_counted(cores, 'core')}"
    return f"With tables and figures, expect {wait}, and 10 to 20 s more if there is code to compile."


def _logged(plan: Plan, beginning: str) -> list[str]:
    """The lines that begin so, in the logs of the jobs that made the present tables, clips and figures."""
    logs = [plan.layout.log(job, name) for name in plan.config.studies for job in ("aggregate", "clips")]
    logs += [plan.layout.log("fit", name) for name in plan.config.fits]
    logs += [plan.layout.log("figures", name) for name in plan.config.figures]
    return [line for log in logs for line in lines_of(log) if line.startswith(beginning)]


def errors_in_runs(plan: Plan) -> list[str]:
    """Give a line for each error that a model raised in the runs of the present tables."""
    return _logged(plan, ERROR)


def findings(plan: Plan) -> str:
    """Tell what each study found, what went wrong, and where the results are."""
    layout = plan.layout
    lines = [line.removeprefix(FOUND) for line in _logged(plan, FOUND)]
    if len(lines) > _MOST_FINDINGS:
        lines[_MOST_FINDINGS:] = [f"and {len(lines) - _MOST_FINDINGS} more studies"]
    if plan.config.claims:
        lines += [line for line in lines_of(layout.log("claims")) if line.startswith("Claims")]
    lines += _logged(plan, WARNING) + errors_in_runs(plan)
    lines.append(f"Open {layout.report}" if layout.report.exists() else f"The results are in {layout.root}")
    return "\n".join(lines)
