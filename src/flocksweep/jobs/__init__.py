"""What the workflow's rules run: `python -m flocksweep.jobs JOB CONFIG [ARGUMENT ...]`, one module a job."""
