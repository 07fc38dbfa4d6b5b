# A copy of profiles/default, for commands with `--workflow-profile workflow/profiles/default`.

scheduler: greedy       # the default solves an integer program whenever a job ends
rerun-incomplete: true  # carry on after a crash
logger: flocksweep      # the plan, the progress and the findings; --verbose shows all
