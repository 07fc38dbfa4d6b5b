"""The plan in words, as it is shown before any job."""

import math

from flocksweep.planning.notices import about_old_runs
from flocksweep.planning.plan import Plan


def duration(seconds: float) -> str:
    """A rough time in words."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"


def notices(plan: Plan) -> list[str]:
    idle = [name for name, study in plan.config.studies.items() if study.ramp and study.steps]
    return [
        *(f"studies.{name}.steps has no effect: the ramp sets the length of a run" for name in idle),
        *dict.fromkeys(damage for survey in plan.surveys.values() for damage in survey.damage),
        *about_old_runs(plan.surveys),
        *plan.leftovers.notices(),
    ]


def summary(plan: Plan) -> str:
    width = max(5, *map(len, plan.config.studies))
    line = f"{{:<{width}}} {{:>8}} {{:>10}} {{:>11}} {{:>11}} {{:>6}} {{:>12}}".format
    lines, total, runs = [line("study", "points", "replicates", "runs", "steps a run", "jobs", "CPU to go")], 0.0, 0
    for name, survey in plan.surveys.items():
        study, wanted, jobs = survey.study, survey.runs, plan.waiting[name]
        sizes = study.point_count, wanted.most, wanted.count, study.total_steps, len(jobs)
        seconds = sum(plan.seconds(name, block) for block in jobs)
        total += seconds
        runs += sum(block.runs for block in jobs)
        lines.append(line(name, *(f"{size:,}" for size in sizes), duration(seconds) if jobs else "done"))
    work = f"About {duration(total)} of simulation on one core, for {runs:,} run{'s' * (runs > 1)}"
    lines.append(f"{work if runs else 'No run is left to simulate'}. Results go to {plan.layout.root}.")
    for name in filter(plan.open_rounds, plan.surveys):
        most, seconds = plan.most_to_come(name)
        lines.append(f"{name} goes on in rounds, as its runs decide: at most {most:,} runs, or {duration(seconds)}.")
    return "\n".join([*lines, *map("Note: {}.".format, notices(plan))])
