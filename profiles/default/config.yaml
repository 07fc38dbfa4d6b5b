# Both `snakemake` and `flocksweep run` use this profile.
# It overrides a cluster's profile key by key, so it sets no resources.

scheduler: greedy       # the default solves an integer program whenever a job ends
rerun-incomplete: true  # carry on after a crash
logger: flocksweep      # the plan, the progress and the findings; --verbose shows all
