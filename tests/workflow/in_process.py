"""The workflow's jobs in this process, which spares a dozen starts of Python."""

from flocksweep.workflow.jobs import clips, simulate, tables


def simulate_new_parts(plan, name):
    for part in plan.new_parts(name):
        simulate.main(plan.config_file, name, str(part))
    return sum(block.runs for block in plan.waiting[name])


def tabulate(plan, *names):
    """Return how many runs were simulated. With names, those studies must share no run with others."""
    plan.divide()
    plan.write_job_inputs()
    plan.remove_stale_outputs()
    names = names or plan.config.studies
    runs = sum(simulate_new_parts(plan, name) for name in names)
    for name in names:
        while rounds := plan.open_rounds(name):
            tables.choose_round(
                plan.config_file, name, str(plan.selection_file(name)), str(rounds.file(rounds.done + 1))
            )
            plan.next_round(name)
            runs += simulate_new_parts(plan, name)
        tables.aggregate(plan.config_file, name, str(plan.selection_file(name)))
    return runs


def tabulate_and_clip(plan):
    tabulate(plan)
    for name in plan.config.studies:
        clips.main(plan.config_file, name)
