"""Ratios of CPU time a particle-step. The two sides take turns, so that both meet the same machine."""

import importlib.util
import math
import os
import sys
import time
from collections import Counter
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
import vicsek as pyvicsek

from flocksweep import classify, simulate
from flocksweep.models import find_model
from tests.reference.random_numbers import uniforms

ROUNDS = 5
PARTICLE_STEPS = 3_000_000  # in each timing
THESIS = {"inertia": 3.0, "heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2}
SOLID = THESIS | {"dimensions": 3, "centre_pull": 0.16}
RAMP = [THESIS | {"inertia": 1, "attraction": c / 2} for c in range(13)]  # of figure 4.1


def timed(work, amount, clock=time.process_time):
    """A function that does the work, and returns nanoseconds for each of `amount`."""

    def nanoseconds():
        start = clock()
        work()
        return (clock() - start) / amount * 1e9

    return nanoseconds


def ours(model, params, steps=None, clock=time.process_time, **options):
    n = find_model(model).parameters(**params).n
    steps = steps or max(PARTICLE_STEPS // n, 30)
    return timed(lambda: simulate(model, params, steps, keep=1, **options), n * steps, clock)


def compare(title, first, second):
    """Print the median of first over second, and its range, after a round that compiles."""
    times = np.array([(first(), second()) for _ in range(1 + ROUNDS)])[1:]
    ratios, (above, below) = times[:, 0] / times[:, 1], np.median(times, axis=0)
    spread = f"({ratios.min():,.2f} to {ratios.max():,.2f})"
    print(f"  {title:<42}{np.median(ratios):>9,.2f} {spread:<24}{above:>10,.1f} ns / {below:,.1f} ns", flush=True)


def against_the_baseline():
    """a plain numba kernel over ours, and our 3D step over our 2D one"""
    file = Path(__file__).parents[3] / "shared" / "baseline.py"
    if file.exists():
        spec = importlib.util.spec_from_file_location("baseline", file)
        spec.loader.exec_module(baseline := importlib.util.module_from_spec(spec))
        theirs = baseline.nanoseconds_per_particle_step
        compare("baseline / local attraction", theirs, ours("local_attraction", baseline.CASE, 10_000))
    else:
        print("  ../shared/baseline.py is absent")
    flat = ours("local_attraction", THESIS)
    compare("3D open / 2D", ours("local_attraction", SOLID), flat)
    compare("3D periodic / 2D", ours("local_attraction", THESIS | {"dimensions": 3, "box": 15}), flat)


def twin(model, params, steps=5):
    found, step = find_model(model), import_module(f"tests.reference.{model}").step
    parameters = found.parameters(**params)

    def work():
        state = found.start(parameters, np.random.default_rng(0))
        for number in range(steps):
            state = step(parameters, *state[:2], uniforms(0, number, parameters.n))

    return timed(work, parameters.n * steps)


def against_the_twins():
    """the NumPy twin of the tests over the kernel"""
    for model, params in {"local_attraction": THESIS, "vicsek": {}, "couzin": {}, "potential": {}}.items():
        compare(model, twin(model, params), ours(model, params, 5000))
    never_ending = {"chasers": 3, "chaser_speed": 0.01}  # a finished chase costs nothing
    compare("chase_escape", twin("chase_escape", never_ending, 100), ours("chase_escape", never_ending, 100_000))


def peer(n, box, dimensions, steps):
    particles = pyvicsek.initialize_random_particles(n, box, 0.03, n_dimensions=dimensions, seed=0)
    model = pyvicsek.Vicsek(
        particles=particles, length=box, interaction_range=1.0, speed=0.03, noise_factor=0.5, seed=0
    )
    start = np.array([each.position for each in particles]), np.array([each.velocity for each in particles])

    def work():
        model.positions[...], model.velocities[...] = start  # both sides begin in disorder
        for _ in range(steps):
            model.step()

    return timed(work, n * steps)


def against_pyvicsek():
    """pyvicsek's C++ kernel over ours, at density 4 with vector noise 0.5"""
    assert pyvicsek.kernel_enabled()
    for dimensions in (2, 3):
        for n in (100, 1000, 10_000, 100_000):
            box, steps = (n / 4) ** (1 / dimensions), max(1_000_000 // n // (dimensions - 1), 15)
            params = {"n": n, "box": box, "dimensions": dimensions, "noise": 0.5, "noise_form": "vector"}
            compare(f"{dimensions}D, n = {n:,}", peer(n, box, dimensions, steps), ours("vicsek", params, steps))


AT_FIXED_DENSITY = {
    "local_attraction": lambda n: THESIS | {"n": n, "box": 4 * math.sqrt(n)},
    "vicsek": lambda n: {"n": n, "box": math.sqrt(n / 4)},
    "couzin": lambda n: {"n": n, "start_side": 10 * n ** (1 / 3)},
    "potential": lambda n: {"n": n, "start_side": 2.7 * n ** (1 / 3), "cutoff": 4},
}


def cost_against_n():
    """time a particle at ten times the particles, over that at n; 1.3 is 13 times the time"""

    def early_steps(model, n):
        """Thirty steps, so that the density is still the start's, in enough runs to time."""
        runs, params = max(30_000 // n, 1), AT_FIXED_DENSITY[model](n)
        return timed(lambda: [simulate(model, params, 30, keep=1, seed=seed) for seed in range(runs)], 30 * n * runs)

    for model in AT_FIXED_DENSITY:
        for n in (100, 1000, 10_000, 100_000):
            compare(f"{model}, {10 * n:,} / {n:,}", early_steps(model, 10 * n), early_steps(model, n))


def with_threads():
    """wall time on one thread over that on all cores, for 100,000 particles"""
    for model, at in AT_FIXED_DENSITY.items():
        one, many = (ours(model, at(100_000), 50, time.perf_counter, threads=count) for count in (1, os.cpu_count()))
        compare(f"{model}, {os.cpu_count()} threads", one, many)


def classifier():
    """classifying a window over simulating its run"""
    cases = {
        "figure 3.4: 1,000 of 10,000 steps": ([THESIS | {"inertia": d / 2} for d in range(9)], 10_000, 1000),
        "figure 5.5: 1,000 of 5,000 steps": ([SOLID | {"inertia": d / 2, "n": 120} for d in range(9)], 5000, 1000),
    }
    for title, (points, steps, window) in cases.items():
        compare(title, *classifying_and_simulating(points, steps, window, steps))
    classifying, simulating = classifying_and_simulating(RAMP, 3000, 200, 200)
    compare("figure 4.1: a bin of 200 steps", classifying, simulating)
    profile_of(classifying)


def profile_of(work):
    """Print each compiled loop's share of the work. The rest is Python and NumPy."""
    spent = Counter()

    def counted(function, name):
        def wrapper(*arguments):
            start = time.perf_counter()
            result = function(*arguments)
            spent[name] += time.perf_counter() - start
            return result

        return wrapper

    with ExitStack() as patches:
        for module in (each for name, each in sys.modules.items() if name.startswith("flocksweep.patterns.")):
            for name, each in vars(module).items():
                if not getattr(each, "targetoptions", {"no_cpython_wrapper": True}).get("no_cpython_wrapper"):
                    patches.enter_context(patch.object(module, name, counted(each, name)))
        whole = timed(lambda: [work() for _ in range(50)], 1e9, time.perf_counter)()
    shares = ", ".join(f"{name} {seconds / whole:.0%}" for name, seconds in spent.most_common())
    print(f"  compiled loops take {spent.total() / whole:.0%} of it: {shares}")


def classifying_and_simulating(points, settling, window, steps):
    runs = [simulate("local_attraction", params, settling, keep=window) for params in points]
    amount = steps * sum(run.positions.shape[1] for run in runs)
    rate = timed(lambda: [simulate("local_attraction", params, settling, keep=1) for params in points], amount)
    return timed(lambda: list(map(classify, runs)), amount), lambda: rate() * steps / settling
