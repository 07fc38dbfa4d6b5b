#!/bin/sh
# Prints running, success or failed for a PBS job's id, so that a job which the scheduler killed is tried again.

said=$(qstat -x -f "$1" 2>&1) || said=$(qstat -f "$1" 2>&1)
case $said in
    *Exit_status\ =\ 0* | *exit_status\ =\ 0*) echo success ;;
    *job_state\ =\ [BEHMQRSTUW]*) echo running ;;
    *job_state*) echo failed ;;
    *onnect* | *ommunicat* | *imed\ out*) echo running ;;  # the server does not answer, so ask again
    # The job is forgotten. Snakemake then looks for its output, which is whole or absent, and fails it if it is absent.
    *) echo success ;;
esac
