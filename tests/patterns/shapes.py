"""Constructed trajectories whose pattern is known, at about the size and pace of the thesis's."""

from itertools import pairwise

import numpy as np

from flocksweep import classify
from flocksweep.trajectory import Trajectory, unit

STEP = 0.6


def on_circuit(curve, n=100, frames=200, backwards=0.0, spin=0.0, drift=0.0, blur=0.1, seed=0):
    """Particles that go at a constant speed round `curve(angle)`, which turns by `spin` and drifts along y."""
    rng = np.random.default_rng(seed)
    outline = np.stack(curve(np.linspace(0, 2 * np.pi, 2000)), axis=-1)
    length = np.append(0, np.linalg.norm(np.diff(outline, axis=0), axis=1).cumsum())
    time = np.arange(frames)[:, None]
    sense = np.where(np.arange(n) < backwards * n, -1, 1)
    places = (rng.uniform(0, length[-1], n) + sense * STEP * time) % length[-1]
    positions = np.stack([np.interp(places, length, axis) for axis in outline.T], axis=-1)
    positions += blur * rng.normal(size=positions.shape[1:])
    plane = (positions[..., 0] + 1j * positions[..., 1]) * np.exp(1j * spin * time) + 1j * drift * time
    positions[..., 0], positions[..., 1] = plane.real, plane.imag
    return positions


def mill(radius=2.0, **options):
    return on_circuit(lambda a: (radius * np.cos(a), radius * np.sin(a)), **options)


def eight(drift=0.24, **options):
    return on_circuit(lambda a: (4 * np.cos(a), 1.2 * np.sin(2 * a)), drift=drift, **options)


def plain_chain(spin=0.01, **options):
    return on_circuit(lambda a: (6 * np.cos(a), 1.5 * np.sin(a)), spin=spin, **options)


def twisted_chain(spin=0.01, **options):
    return on_circuit(lambda a: (7 * np.cos(a), 1.2 * np.sin(3 * a)), spin=spin, **options)


def bow(**options):
    return on_circuit(lambda a: (5 * np.cos(a), 1.2 * np.sin(a), 2 * np.cos(2 * a)), **options)


def saddle(**options):
    """The seam of a tennis ball."""
    return on_circuit(
        lambda a: (5 * np.cos(a) + 2 * np.cos(3 * a), 5 * np.sin(a) - 2 * np.sin(3 * a), 5 * np.sin(2 * a)), **options
    )


def swarm(n=100, frames=200, dimensions=2, seed=0):
    """Each particle swings about the centre with a period and a phase of its own on each axis."""
    rng = np.random.default_rng(seed)
    rates, phases = rng.uniform(0.2, 0.7, (n, dimensions)), rng.uniform(0, 2 * np.pi, (n, dimensions))
    return rng.uniform(0.5, 1.5, (n, dimensions)) * np.sin(rates * np.arange(frames)[:, None, None] + phases)


def in_a_well(n=40, frames=300, dimensions=2, seed=0):
    """Independent particles on damped, noisy springs, which swing in about 40 frames. The cloud is Gaussian."""
    rng = np.random.default_rng(seed)
    place, velocity, positions = np.zeros((n, dimensions)), np.zeros((n, dimensions)), []
    for _ in range(200 + frames):
        velocity = 0.95 * velocity - 0.025 * place + 0.05 * rng.normal(size=place.shape)
        positions.append(place := place + velocity)
    return np.array(positions[200:])


def in_a_tank(n=30, frames=600, round_wall=False, seed=0):
    """Independent walkers that bounce off the walls of a tank 20 wide, about the origin."""
    rng = np.random.default_rng(seed)
    place, heading, positions = np.zeros(n, complex), np.exp(2j * np.pi * rng.random(n)), []
    for _ in range(200 + frames):
        heading *= np.exp(0.1j * rng.normal(size=n))
        ahead = place + STEP * heading
        normal = ahead / abs(ahead) if round_wall else np.where(abs(ahead.real) > abs(ahead.imag), 1, 1j)
        outside = abs((ahead / normal).real) > 10
        heading = np.where(outside, -(normal**2) * heading.conj(), heading)
        positions.append(place := np.where(outside, place, ahead))
    return np.stack([np.real(positions[200:]), np.imag(positions[200:])], axis=-1)


def broken(positions, life=25, gap=0, reuse=False, seed=0):
    """Each id lasts `life` frames on average, and the next starts `gap` frames later: in a new column, or any free."""
    rng = np.random.default_rng(seed)
    frames, n, dimensions = positions.shape
    spans = []
    for animal in range(n):
        edges = [0, *np.flatnonzero(rng.random(frames - 1) < 1 / life) + 1, frames]
        spans += [(first + gap * (first > 0), stop, animal) for first, stop in pairwise(edges)]
    columns = []
    for first, stop, animal in sorted(span for span in spans if span[0] < span[1]):
        free = [column for column in columns if np.isnan(column[max(first - 1, 0) :]).all()] if reuse else []
        if not free:
            columns += (free := [np.full((frames, dimensions), np.nan)])
        free[0][first:stop] = positions[first:stop, animal]
    return np.stack(columns, axis=1)


def passing(courses, frames=600, seed=0):
    """People who cross a square scene 10 wide, each on one of these courses, in radians."""
    rng = np.random.default_rng(seed)
    n = frames // 4
    heading = np.exp(1j * (rng.choice(courses, n) + 0.05 * rng.normal(size=n)))
    along = rng.uniform(0.1, 0.15, n) * (np.arange(frames)[:, None] - rng.uniform(0, frames, n))
    places = heading * (along + 1j * rng.uniform(0.5, 4, n))  # each keeps to one side
    positions = np.stack([places.real, places.imag], axis=-1)
    return np.where((abs(positions) < 5).all(axis=2, keepdims=True), positions, np.nan)


def flock(n=100, frames=200, dimensions=2, seed=0):
    return (
        0.2 * swarm(n, frames, dimensions, seed)
        + along_x(STEP * np.arange(frames), dimensions)
        + cloud(n, dimensions, seed)
    )


def cloud(n, dimensions, seed=0):
    return np.random.default_rng(seed).normal(size=(n, dimensions))


def along_x(distances, dimensions):
    return distances[:, None, None] * np.eye(dimensions)[0]


def gas(n=100, frames=200, dimensions=2, side=40, seed=0):
    """Independent walkers that keep their heading for some tens of steps."""
    rng = np.random.default_rng(seed)
    headings = unit(rng.normal(size=(n, dimensions)) + 0.2 * rng.normal(size=(frames, n, dimensions)).cumsum(axis=0))
    return rng.uniform(0, side, (n, dimensions)) + STEP * headings.cumsum(axis=0)


def short_line(n=120, frames=200, seed=0):
    streak = cloud(n, 3, seed) * [1.5, 0.25, 0.15] + 0.1 * swarm(n, frames, 3, seed)
    return streak + along_x(3 * np.sin(0.3 * np.arange(frames)), 3)


def long_line(n=120, frames=200, seed=0):
    """Each particle follows the same winding path, some way behind the leader."""
    rng = np.random.default_rng(seed)
    places = (STEP * np.arange(frames)[:, None] - rng.uniform(0, 25, n))[..., None]
    return [12, 9, 7] * np.sin(places * [0.05, 0.075, 0.06] + [0, 1, 2]) + 0.1 * cloud(n, 3, seed)


def closed_file(n=60, frames=200, winding=(1, 0), backwards=0.0, wave=0.0, covered=1.0, box=40.0, seed=0):
    """A file along the line that closes after crossing the box `winding` times. It covers this share of that line."""
    rng = np.random.default_rng(seed)
    loop = np.multiply(winding, box)
    length = np.linalg.norm(loop)
    sense = np.where(rng.permutation(n) < backwards * n, -1, 1)
    places = covered * (np.arange(n) + rng.random(n)) / n + sense * STEP / length * np.arange(frames)[:, None]
    sideways = np.roll(np.eye(len(loop))[np.argmax(loop)], 1)
    return (
        places[..., None] * loop + wave * np.sin(2 * np.pi * places)[..., None] * sideways + 0.1 * cloud(n, len(loop))
    )


def winding_file(n=100, frames=200, length=60, seed=0):
    """An open file in 2D, whose leader bends left and right."""
    rng = np.random.default_rng(seed)
    along = np.arange(-length, STEP * frames, 0.1)
    path = 0.1 * np.exp(1.3j * np.sin(along / 7) + 1j * np.sin(along / 17)).cumsum()
    places = np.interp(STEP * np.arange(frames)[:, None] - rng.uniform(0, length, n), along, path)
    return np.stack([places.real, places.imag], axis=-1) + 0.1 * cloud(n, 2, seed)


def counterflow(n=200, frames=200, lanes=4, sides=(40.0, 40.0), seed=0):
    """Walkers along x. Their way alternates from lane to lane, or is random if there are no lanes."""
    rng = np.random.default_rng(seed)
    start = rng.random((n, len(sides)))
    sense = (-1.0) ** (np.floor(lanes * start[:, 1]) if lanes else rng.integers(2, size=n))
    moves = along_x(STEP * np.arange(frames), len(sides)) * (sense * rng.uniform(0.8, 1.2, n))[:, None]
    return start * sides + moves


def bands(n=1000, frames=100, count=2, sides=(40.0, 40.0), seed=0):
    """Two thirds travel along x in dense bands, through a gas of the others."""
    rng = np.random.default_rng(seed)
    start = rng.random((n, len(sides)))
    start[:, 0] = (rng.integers(count, size=n) + 0.06 * rng.normal(size=n)) / count
    positions = start * sides + along_x(STEP * np.arange(frames), len(sides)) + 0.2 * swarm(n, frames, len(sides))
    positions[:, ::3] = gas(n, frames, len(sides), np.array(sides), seed + 1)[:, ::3]
    return positions


def separated(n=600, frames=100, radius=12.0, side=40.0, seed=0):
    """Four fifths creep within a disc, amid a gas of the others."""
    rng = np.random.default_rng(seed)
    start = radius * np.sqrt(rng.random((n, 1))) * unit(cloud(n, 2, seed))
    positions = start + 0.03 * rng.normal(size=(frames, n, 2)).cumsum(axis=0)
    positions[:, ::5] = gas(n, frames, 2, side, seed + 1)[:, ::5]
    return positions


def in_3d(positions):
    """A plane shape, given a little thickness."""
    heights = np.broadcast_to(0.1 * cloud(positions.shape[1], 1, seed=7), (*positions.shape[:2], 1))
    return np.concatenate([positions, heights], axis=2)


def side_by_side(*groups, gap=14.0):
    return np.concatenate([group + gap * np.array(divmod(k, 2)) for k, group in enumerate(groups)], axis=1)


def boxed(positions, box=40.0):
    return Trajectory(positions % box, box=box)


def named(positions, box=None, radius=None):
    return classify(boxed(positions, box) if box else Trajectory(positions), radius)


def finer(positions, factor=20, jitter=STEP / 20, seed=0):
    """The same motion filmed `factor` times as fast, with tracking jitter on each axis."""
    frame, share = np.divmod(np.arange((len(positions) - 1) * factor), factor)
    between = positions[frame] + (positions[frame + 1] - positions[frame]) * (share / factor)[:, None, None]
    return between + jitter * np.random.default_rng(seed).normal(size=between.shape)


# name: (positions, box, pattern, groups, crossings)
KNOWN = {
    "mill": (mill(), None, "mill", 1, 0),
    "undirected mill": (mill(backwards=0.5), 40, "mill", 1, 0),
    "tight mill": (mill(radius=0.6, blur=0.05), 10, "mill", 1, 0),
    "three mills": (side_by_side(mill(n=50), mill(n=30, backwards=1), mill(n=20)), 40, "mill", 3, 0),
    "eight": (eight(), 40, "figure_of_eight", 1, 1),
    "still eight": (eight(drift=0), None, "figure_of_eight", 1, 1),
    "plain chain": (plain_chain(), 40, "rotating_chain", 1, 0),
    "twisted chain": (twisted_chain(), 40, "rotating_chain", 1, 2),
    "two-way twisted chain": (twisted_chain(backwards=0.5), None, "rotating_chain", 1, 2),
    "swarm": (swarm(), 40, "swarm", 1, 0),
    "flock": (flock(), 40, "aligned_group", 1, 0),
    "two flocks": (side_by_side(flock(n=60), -flock(n=40)), 40, "aligned_group", 2, 0),
    "gas": (gas(), 40, "no_group", 0, 0),
    "open gas": (gas(side=10), None, "no_group", 0, 0),
    "torus": (in_3d(mill()), None, "mill", 1, 0),
    "3D eight": (in_3d(eight()), None, "figure_of_eight", 1, 1),
    "3D still eight": (in_3d(eight(drift=0)), None, "rotating_chain", 1, 1),
    "3D chain": (in_3d(plain_chain()), None, "rotating_chain", 1, 0),
    "bow": (bow(), None, "rotating_chain", 1, 0),
    "saddle": (saddle(), None, "rotating_chain", 1, 0),
    "3D swarm": (swarm(dimensions=3), None, "swarm", 1, 0),
    "3D flock": (flock(dimensions=3), None, "aligned_group", 1, 0),
    "3D gas": (gas(dimensions=3, side=20), 20, "no_group", 0, 0),
    "short line": (short_line(), None, "short_line", 1, 0),
    "long line": (long_line(), None, "long_line", 1, 0),
}
