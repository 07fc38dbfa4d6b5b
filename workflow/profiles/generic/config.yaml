# For any scheduler with a command that submits a script and prints its id. As written, for PBS Pro and OpenPBS.
# docs/cluster.md has the lines for others.

executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=00:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
cluster-generic-status-cmd: pbs_status.sh  # beside this file; without one, a killed job is waited for for ever

jobs: 100               # queued or running at once
local-cores: 2          # for tables, figures and the report, which are made where Snakemake runs
retries: 2              # with twice, then three times the memory and time
keep-going: true
rerun-incomplete: true
scheduler: greedy
logger: flocksweep
latency-wait: 60        # seconds for a file to show on a shared disk
