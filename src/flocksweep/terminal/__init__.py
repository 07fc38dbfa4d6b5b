"""What a run of the workflow, or a sweep, shows of itself."""
