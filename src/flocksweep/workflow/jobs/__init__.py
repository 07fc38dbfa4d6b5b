"""What the workflow's rules run: `python -m flocksweep.workflow.jobs JOB CONFIG [ARGUMENT ...]`, one module a job."""
