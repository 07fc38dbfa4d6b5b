"""Running things from Python and for the workflow: one run, a replicate, a sweep, a replay, and their results."""
