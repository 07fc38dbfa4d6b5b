"""Active discs against LAMMPS, and what changing traits, rectangles and obstacles cost."""

import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import flocksweep as fs
from flocksweep.vectors import cos, dot, sin, sqrt, vector
from tests.benchmarks.kernels import compare, ours, timed

DENSITY, SPEED, TURNING, TIME_STEP = 0.764, 24.0, 3.0, 5e-5
SPACING = math.sqrt(2 / math.sqrt(3) / DENSITY)  # of the triangular lattice on which the discs start
REACH = 2 ** (1 / 6)
TIMED_STEPS, SETTLING_STEPS, FRAMES, EVERY = 2500, 5000, 100, 50

LAMMPS_INPUT = f"""
units lj
dimension 2
atom_style hybrid dipole sphere
lattice hex {DENSITY}
region plane block 0 100 0 50 -0.2 0.2
create_box 1 plane
create_atoms 1 box
mass * 1.0
set type * dipole/random 1 1.0
pair_style lj/cut {REACH}
pair_coeff * * 1.0 1.0
neighbor 0.3 bin
neigh_modify every 1 delay 1 check yes
fix diffusion all brownian/sphere 1.0 2 gamma_t 1.0 gamma_r {1 / TURNING}
fix drive all propel/self dipole {SPEED}
fix flat all enforce2d
timestep {TIME_STEP}
"""


def repulsion(me, other, p):
    """The force of Weeks, Chandler and Andersen."""
    inverse_square = 1 / dot(other.offset, other.offset)
    sixth = inverse_square**3
    return -24 * sixth * (2 * sixth - 1) * inverse_square * other.offset


def velocity(me, force, p, random):
    jostling = sqrt(2 / p.time_step) * random.normal(size=2)
    return SPEED * vector(cos(me.angle), sin(me.angle)) + force + jostling


def velocity_and_angle(me, force, p, random):
    return velocity(me, force, p, random), {"angle": me.angle + sqrt(2 * TURNING * p.time_step) * random.normal()}


def on_lattice(p, rng):
    columns = round(p.box / SPACING)
    row, column = np.divmod(np.arange(p.n), columns)
    return np.c_[(column + row % 2 / 2) * p.box / columns, (row + 0.5) * p.box_y * columns / p.n], np.zeros((p.n, 2))


def discs(steer, **keywords):
    def traits(p, rng):
        return {"angle": rng.uniform(0, math.tau, p.n)}

    defaults = {"radius": REACH, "time_step": TIME_STEP}
    return fs.pair_model(repulsion, steer, defaults, start=on_lattice, traits=traits, **keywords)


DISCS, FIXED_ANGLES = discs(velocity_and_angle), discs(velocity)


def lattice(columns, rows):
    return {"n": columns * rows, "box": columns * SPACING, "box_y": rows * SPACING * math.sqrt(3) / 2}


def run_lammps(program, commands, folder):
    arguments = [program, "-log", "none", "-nocite"]
    done = subprocess.run(
        arguments, input=LAMMPS_INPUT + commands, cwd=folder, text=True, capture_output=True, check=True
    )
    return done.stdout


def speed_along_heading(unwrapped, headings):
    """The mean and its standard error, from five blocks of frames."""
    speeds = np.sum(np.diff(unwrapped, axis=0) * headings[:-1], axis=2) / (EVERY * TIME_STEP)
    blocks = speeds.reshape(5, -1).mean(axis=1)
    return f"{blocks.mean():.2f} ± {blocks.std(ddof=1) / math.sqrt(5):.2f}"


def against_lammps():
    """10,000 active discs in LAMMPS over the same as a pair model, and their mean speed along the heading in each"""
    program = shutil.which("lmp", path=Path(sys.executable).parent) or shutil.which("lmp")
    if not program:
        print('  LAMMPS is absent; pip install "lammps[mpi]"')
        return
    params = lattice(100, 100)
    with tempfile.TemporaryDirectory() as folder:

        def theirs():
            """LAMMPS's own count, of its second run alone."""
            log = run_lammps(program, f"run {TIMED_STEPS}\nrun {TIMED_STEPS}\n", folder)
            seconds = float(re.findall(r"Loop time of (\S+)", log)[-1])
            share = float(re.findall(r"(\S+)% CPU use", log)[-1]) / 100
            return seconds * share / TIMED_STEPS / params["n"] * 1e9

        begun = fs.simulate(DISCS, params, TIMED_STEPS, keep=1)
        second_run = timed(
            lambda: fs.simulate(DISCS, params, TIMED_STEPS, keep=1, start=begun), TIMED_STEPS * params["n"]
        )
        compare("LAMMPS / pair model", theirs, second_run)

        dump = f"dump all all custom {EVERY} discs.dump id xu yu mux muy\ndump_modify all sort id"
        run_lammps(program, f"run {SETTLING_STEPS}\n{dump}\nrun {FRAMES * EVERY}\n", folder)
        lines = [line for line in (Path(folder) / "discs.dump").read_text().splitlines() if re.match(r"\d+ \S+ ", line)]
    atoms = np.loadtxt(lines).reshape(FRAMES + 1, params["n"], 5)
    print(f"  speed along the heading in LAMMPS: {speed_along_heading(atoms[..., 1:3], atoms[..., 3:])}")
    run = fs.simulate(DISCS, params, SETTLING_STEPS + FRAMES * EVERY, keep=FRAMES + 1, every=EVERY)
    headings = np.stack([np.cos(run.history["angle"]), np.sin(run.history["angle"])], axis=2)
    print(f"  and in the pair model: {speed_along_heading(run.unwrapped, headings)}; a free disc has {SPEED:g}")


def pull_of_phase(me, other, p):
    return other.velocity * cos(other.phase - me.phase), sin(other.phase - me.phase)


def oscillators(phases_change):
    """The phases change too little to matter, so that both models crowd alike."""

    def steer(me, sensed, p, random):
        moving = p.speed * fs.vectors.unit(me.velocity + sensed[0] + p.speed * random.direction())
        return (moving, {"phase": me.phase + 1e-9 * sensed[1]}) if phases_change else moving + 1e-9 * sensed[1]

    defaults = {"n": 10_000, "box": 50.0, "radius": 1.0, "speed": 0.03}
    return fs.pair_model(pull_of_phase, steer, defaults, traits=lambda p, rng: {"phase": 6 * rng.random(p.n)})


def pillars(p):
    """Sixteen, each thin enough to stand between the discs of the start."""
    return [fs.Circle(np.add(place, 0.5) * (p.box, p.box_y) / 4, 1e-3) for place in np.ndindex(4, 4)]


def costs():
    """a model with changing traits, a rectangle, a channel or obstacles over the same without; and against n"""
    size = lattice(100, 100)
    compare("discs, changing / fixed angle", ours(DISCS, size, 1000), ours(FIXED_ANGLES, size, 1000))
    compare("sensed phase, changing / fixed", ours(oscillators(True), {}), ours(oscillators(False), {}))
    for n, dimensions in (100, 2), (10_000, 2), (10_000, 3):
        side = (n / 4) ** (1 / dimensions)
        square = {"n": n, "dimensions": dimensions, "box": side, "noise": math.tau}  # so that no one crowds at a wall
        long = square | {"box": 2 * side, "box_y": side / 2} | ({"box_z": side} if dimensions == 3 else {})
        compare(f"Vicsek {dimensions}D, n = {n:,}, rectangle / square", ours("vicsek", long), ours("vicsek", square))
        compare("  channel / square", ours("vicsek", long | {"walls": "channel"}), ours("vicsek", square))
    compare("discs, 16 obstacles / none", ours(discs(velocity_and_angle, obstacles=pillars), size), ours(DISCS, size))
    for columns, rows in (1000, 100), (4000, 250):
        many = ours(DISCS, lattice(columns, rows), 100)
        compare(f"discs, a particle at {columns * rows:,} / 10,000", many, ours(DISCS, size, 1000))
