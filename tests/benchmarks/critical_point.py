"""How right `critical_point` is: on the Ising model, and on made-up studies with a known answer."""

import math

import numpy as np

import flocksweep as fs
from tests.reference.transitions import ISING, ISING_MODEL, continuous, coverage, discontinuous, scaling_of

STUDIES = 200


def ising():
    """The 2D Ising model on lattices of 16, 24 and 32 sites a side, against Onsager's values."""
    results = fs.sweep(
        ISING_MODEL,
        grid={"n": [256, 576, 1024], "temperature": {"from": 2.2, "to": 2.36, "step": 0.04}},
        critical_point={"control": "temperature"},
        steps=420,
        window=400,
        replicates=10,
        progress=False,
    )
    table = results.critical_point
    print(table.assign(exact=table["quantity"].map(ISING)).round(4).to_string())


def _touching(size, control, shape, rng):
    """Curves that are the same for all sizes in order, and so never cross."""
    return continuous(size if control > 3.03 else 64, control, shape, rng)


def intervals():
    """How often made-up studies get exponents, and how often the 95% intervals then hold the truth."""
    designs = {
        "3 runs of 1,000 frames": {"runs": 3, "frames": 1000},
        "8 runs of 200 frames": {},
        "8 runs of 2,000 frames": {"frames": 2000},
        "64 runs of 10 frames": {"runs": 64, "frames": 10},
        "8 runs of 1,000 frames, 5 values": {"frames": 1000, "values": np.linspace(2.6, 3.4, 5)},
    }
    for name, keys in designs.items():
        answered, covered = coverage(STUDIES, **keys)
        print(f"{name}: {answered:.0%} get exponents; covered: {', '.join(f'{each:.0%}' for each in covered)}")
    rng = np.random.default_rng(0)
    for name, draw in {"curves that only touch": _touching, "a discontinuous transition": discontinuous}.items():
        wrong = sum(not math.isnan(scaling_of(draw, rng).beta_over_nu.value) for _ in range(STUDIES))
        print(f"{name}: {wrong} of {STUDIES} wrongly get exponents")
