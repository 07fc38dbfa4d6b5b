# For any scheduler with a command that submits a script and prints its id. As written, for PBS Pro and OpenPBS.
# docs/cluster.md has the lines for others.

executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=00:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
# A job that the scheduler kills cannot say so. To have it tried again, name a script that takes a job's id and
# prints running, success or failed:
# cluster-generic-status-cmd: status.sh

jobs: 100               # queued or running at once
local-cores: 2          # for tables, figures and the report, which are made where Snakemake runs
retries: 2              # with twice, then three times the memory and time
keep-going: true
rerun-incomplete: true
scheduler: greedy
latency-wait: 60        # seconds for a file to show on a shared disk
