"""Python imports this in every process of the benchmark's workflow. Each job notes where its CPU time went."""

import json
import os
import resource
import time
from collections import Counter
from pathlib import Path

from flocksweep.workflow import jobs

spent = Counter()


def counted(function, name):
    """The first call loads the machine code, so it counts as start-up."""

    def wrapper(*args, **kwargs):
        start = time.process_time()
        result = function(*args, **kwargs)
        spent[name] += time.process_time() - start if name in spent else 0
        return result

    return wrapper


def noting(job, *arguments, run_job=jobs.run_job):
    if job == "simulate":
        from flocksweep.run import replicates

        replicates.Run.advance = counted(replicates.Run.advance, "simulation")
        replicates.classify = counted(replicates.classify, "classification")
        replicates._measured = counted(replicates._measured, "measures")
    code = run_job(job, *arguments)
    own, children = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    spent[job] = own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime - spent.total()
    with Path(os.environ["FLOCKSWEEP_PROBE"]).open("a") as notes:
        print(json.dumps({"job": job, "seconds": spent, "mb": own.ru_maxrss / 1024}), file=notes)
    return code


jobs.run_job = noting
