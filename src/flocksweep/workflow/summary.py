"""What the plan tells the user about stored runs that other code made."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from flocksweep.store.inventory import Inventory
from flocksweep.support.errors import listed
from flocksweep.support.job_log import FOUND, WARNING, lines_of
from flocksweep.support.progress import duration
from flocksweep.workflow.plan import Plan


def _runs(by_study: Counter[str]) -> str:
    return f"{by_study.total():,} stored run{'s' * (by_study.total() > 1)} of {listed(list(by_study))}"


def about_old_runs(inventories: Mapping[str, Inventory]) -> Iterator[str]:
    """One line for each cause, however many studies it strikes."""
    kept, redone, lacking = (defaultdict[str, Counter[str]](Counter) for _ in range(3))
    for name, inventory in inventories.items():
        for batch, runs in (*inventory.kept.items(), *inventory.passed_over.items()):
            if not batch.maker:
                cause = f"flocksweep {batch.package_version} made them, in format 1, and its code has changed since"
            elif changes := inventory.maker.differences_from(batch.maker):
                cause = f"their code has changed in {listed(changes)}"
            else:
                lacking[listed(sorted(inventory.maker.measures.keys() - batch.maker.measures.keys()))][name] += runs
                continue
            (kept if batch in inventory.kept else redone)[cause][name] += runs
    for cause, by_study in redone.items():
        yield f"{_runs(by_study)} will be simulated again: {cause}. To use them as they are, set keep_old_runs: true"
    for measures, by_study in lacking.items():
        yield f"{_runs(by_study)} will be simulated again, to measure {measures}"
    for cause, by_study in kept.items():
        yield f"keep_old_runs keeps {_runs(by_study)}, although {cause}"


_SECONDS_IN_TURN = 3  # of the jobs that must follow one another
_MOST_FINDINGS = 8


def notices(plan: Plan) -> list[str]:
    idle = [name for name, study in plan.config.studies.items() if study.ramp and study.steps]
    return [
        *(f"studies.{name}.steps has no effect: the ramp sets the length of a run" for name in idle),
        *dict.fromkeys(damage for inventory in plan.inventories.values() for damage in inventory.damage),
        *about_old_runs(plan.inventories),
        *plan.stale_outputs.notices(),
    ]


def summary(plan: Plan) -> str:
    width = max(5, *map(len, plan.config.studies))
    line = f"{{:<{width}}} {{:>8}} {{:>10}} {{:>11}} {{:>11}} {{:>6}} {{:>12}}".format
    lines, total, runs = [line("study", "points", "replicates", "runs", "steps a run", "jobs", "CPU to go")], 0.0, 0
    for name, inventory in plan.inventories.items():
        study, wanted, jobs = inventory.study, inventory.runs, plan.waiting[name]
        sizes = study.point_count, wanted.most, wanted.count, study.total_steps, len(jobs)
        seconds = sum(plan.seconds(name, block) for block in jobs)
        total += seconds
        runs += sum(block.runs for block in jobs)
        lines.append(line(name, *(f"{size:,}" for size in sizes), duration(seconds) if jobs else "done"))
    work = f"{runs:,} run{'s' * (runs > 1)} to simulate, about {duration(total)} on one core"
    lines.append(f"{work if runs else 'No run is left to simulate'}. Results go to {plan.layout.root}.")
    for name in filter(plan.open_rounds, plan.inventories):
        most, seconds = plan.most_to_come(name)
        lines.append(f"{name} goes on in rounds, as its runs decide: at most {most:,} runs, or {duration(seconds)}.")
    return "\n".join([*lines, *map("Note: {}.".format, notices(plan))])


def expected_time(seconds: float, cores: int) -> str:
    """Of all the jobs that are due, with their tables, figures and report."""
    wait = f"roughly {duration(seconds / cores + _SECONDS_IN_TURN)} on {cores} core{'s' * (cores > 1)}"
    return f"With tables and figures, expect {wait}, and 10 to 20 s more if there is code to compile."


def findings(plan: Plan, log: str) -> str:
    """From the logs of the jobs that made the present tables."""
    layout, studies = plan.layout, plan.config.studies
    logs = [layout.log(job, name) for name in studies for job in ("aggregate", "clips")]
    lines = [line for file in logs for line in lines_of(file)]
    found = [line.removeprefix(FOUND) for line in lines if line.startswith(FOUND)]
    found = found[:_MOST_FINDINGS] + [f"and {len(found) - _MOST_FINDINGS} more studies"] * (len(found) > _MOST_FINDINGS)
    claims = [line for line in lines_of(layout.log("claims")) if plan.config.claims and line.startswith("Claims")]
    warnings = [line for line in lines if line.startswith(WARNING)]
    where = f"Open {layout.report}" if layout.report.exists() else f"The results are in {layout.root}"
    return "\n".join([*found, *claims, *warnings, f"{where}. The full log is {log}"])
