"""Do one job: in the job server if there is one, or else in this process."""

import sys

from flocksweep.workflow import jobs

if __name__ == "__main__":
    exit_code = jobs.hand_over(sys.argv[1:])
    sys.exit(jobs.run_job(*sys.argv[1:]) if exit_code is None else exit_code)
