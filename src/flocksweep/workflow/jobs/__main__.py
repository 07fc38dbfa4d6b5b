"""Do one job: in the job server if there is one, or else in this process."""

import sys

from flocksweep.support.system import write_any_character
from flocksweep.workflow import jobs

if __name__ == "__main__":
    write_any_character()  # the workflow reads a job's log as UTF-8
    exit_code = jobs.hand_over(sys.argv[1:])
    sys.exit(jobs.run_job(*sys.argv[1:]) if exit_code is None else exit_code)
