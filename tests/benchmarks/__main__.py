"""Print the benchmarks: `python -m tests.benchmarks [SECTION ...]`, on an otherwise idle machine."""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy starts its threads

from tests.benchmarks import (
    aggregation,
    cores,
    critical_point,
    curves,
    fits,
    kernels,
    own_models,
    planning,
    recordings,
    regimes,
    release,
    spaces,
    sweeps,
)

SECTIONS = {
    "baseline": kernels.against_the_baseline,
    "twins": kernels.against_the_twins,
    "pyvicsek": kernels.against_pyvicsek,
    "scaling": kernels.cost_against_n,
    "threads": kernels.with_threads,
    "own": own_models.main,
    "lammps": spaces.against_lammps,
    "spaces": spaces.costs,
    "classifier": kernels.classifier,
    "planning": planning.main,
    "aggregation": aggregation.main,
    "recordings": recordings.main,
    "curves": curves.cost_against_n,
    "drift": curves.detection,
    "settling": curves.cost_in_the_thesis,
    "ising": critical_point.ising,
    "critical": critical_point.intervals,
    "discover": regimes.cost,
    "edges": regimes.edges,
    "states": regimes.known_states,
    "fits": fits.made_up_recordings,
    "fit_cost": fits.cost,
    "animals": fits.real_animals,
    "sweep": sweeps.overhead,
    "spawned": cores.spawned,
    "budget": sweeps.budget,
    "choosing": sweeps.choosing,
    "kernels": release.kernels,
    "ratios": release.ratios,
    "starter": release.starter,
    "thesis": release.thesis,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"from {', '.join(SECTIONS)}; all by default")
for name in parser.parse_args().sections or SECTIONS:
    if name not in SECTIONS:
        parser.error(f"there is no section '{name}'")
    print(f"\n{name}: {SECTIONS[name].__doc__}", flush=True)
    SECTIONS[name]()
