import sys

from flocksweep.workflow.jobs.launching import hand_over, run_job

code = hand_over(sys.argv[1:])
sys.exit(run_job(*sys.argv[1:]) if code is None else code)
