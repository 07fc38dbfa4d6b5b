# For Slurm. Each job asks for its own memory and time. docs/cluster.md says what to set for your cluster.

executor: slurm
jobs: 100               # queued or running at once
local-cores: 2          # for tables, figures and the report, which are made where Snakemake runs
retries: 2              # with twice, then three times the memory and time
keep-going: true
rerun-incomplete: true
scheduler: greedy
logger: flocksweep
latency-wait: 60        # seconds for a file to show on a shared disk

# squeue needs no accounting database. It forgets a job after MinJobAge, 300 s by default; if yours is less, use sacct.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10

# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
