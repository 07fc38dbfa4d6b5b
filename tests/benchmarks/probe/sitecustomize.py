"""Python imports this in every process of the benchmark's workflow. At exit it notes where the CPU time went."""

import atexit
import json
import os
import resource
import sys
import time
from collections import Counter
from pathlib import Path

arguments = sys.orig_argv
job = arguments[arguments.index("flocksweep.jobs") + 1] if "flocksweep.jobs" in arguments else "snakemake"
spent = Counter()


def counted(function, name):
    """The first call loads the machine code, so it counts as start-up."""

    def wrapper(*args, **kwargs):
        start = time.process_time()
        result = function(*args, **kwargs)
        spent[name] += time.process_time() - start if name in spent else 0
        return result

    return wrapper


@atexit.register
def note():
    own, children = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds = own.ru_utime + own.ru_stime + (job != "snakemake") * (children.ru_utime + children.ru_stime)
    spent[job] = seconds - sum(spent.values())
    with Path(os.environ["FLOCKSWEEP_PROBE"]).open("a") as notes:
        print(json.dumps({"job": job, "seconds": spent, "mb": own.ru_maxrss / 1024}), file=notes)


if job == "simulate":
    from flocksweep import replicates

    replicates.Run.advance = counted(replicates.Run.advance, "simulation")
    replicates.classify = counted(replicates.classify, "classification")
    replicates.measure = counted(replicates.measure, "measures")
