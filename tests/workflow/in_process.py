"""The workflow's jobs in this process, which spares a dozen starts of Python."""

from flocksweep.jobs import aggregate, simulate


def tabulate(plan, *names):
    """Return how many runs were simulated. With names, those studies must share no run with others."""
    plan.divide()
    plan.write_orders()
    plan.tidy()
    names = names or plan.config.studies
    for name in names:
        for part in plan.new_parts(name):
            simulate.main(plan.config_file, name, str(part))
    for name in names:
        aggregate.main(plan.config_file, name, str(plan.selection_file(name)))
    return sum(block.runs for name in names for block in plan.waiting[name])
