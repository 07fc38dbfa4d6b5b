"""What a model of one's own costs."""

import math

import numpy as np

import flocksweep as fs
from flocksweep.vectors import unit
from tests.benchmarks.kernels import compare, ours, timed


def _steer(me, sensed, p, random):
    return p.speed * unit(unit(me.velocity + sensed) + p.noise * random.direction())


VICSEK = fs.pair_model(lambda me, other, p: other.velocity, _steer, {"radius": 1, "speed": 0.03, "noise": 0.5})


def main():
    """a pair model over the shipped Vicsek; a step model's searches at ten times the particles; its idle step"""
    for n, dimensions, threads in (100, 2, 1), (10_000, 2, 1), (10_000, 3, 1), (100_000, 2, 2):
        size = {"n": n, "dimensions": dimensions, "box": (n / 4) ** (1 / dimensions)}
        shipped = ours("vicsek", size | {"noise_form": "vector"}, threads=threads)
        compare(
            f"pair model, {dimensions}D, n = {n:,}, {threads} threads", ours(VICSEK, size, threads=threads), shipped
        )
    for name, search in ("nearest(7)", lambda flock: flock.nearest(7)), ("pairs(1)", lambda flock: flock.pairs(1)):
        model = fs.step_model(lambda flock, p, rng, search=search: (search(flock), None)[1], {})
        for n in 100, 1000, 10_000:
            more, fewer = (
                ours(model, {"n": each, "box": math.sqrt(each / 4)}, 100_000 // each) for each in (10 * n, n)
            )
            compare(f"{name}, a particle at {10 * n:,} / {n:,}", more, fewer)
    idle = fs.step_model(lambda flock, p, rng: None, {"box": 5})
    a_step = timed(lambda: fs.simulate(idle, {}, 10_000), 10_000)
    print(
        f"  the engine's part of a step at n = 100, every frame kept: {np.median([a_step() for _ in range(5)]):,.0f} ns"
    )
