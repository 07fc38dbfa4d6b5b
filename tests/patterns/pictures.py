"""Draw runs without the classifier's help. `python -m tests.patterns.pictures` redraws docs/images/patterns.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection

from flocksweep import classify, simulate
from flocksweep.patterns.labels import KINDS, in_words
from flocksweep.plotting.style import PATTERN_COLOURS
from flocksweep.support.shipped import EXAMPLES
from flocksweep.trajectory import nearest_image, sides_of

BLIND = {"heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2}
QUIET = {"box": 10, "radius": 5, "update": "sequential"}
ORIGIN = {"dimensions": 3, "n": 150, "origin_pull": 0.015, "heading_noise": 0.15, "speed_noise": 0.25, "blind_angle": 2}
CENTRE = BLIND | {"dimensions": 3, "n": 120, "centre_pull": 0.16, "blind_angle": 2.5}
FILES = BLIND | {"n": 48, "box": 20, "blind_angle": 3.5}

# pattern, crossings, note, parameters
GALLERY = [
    ("no_group", 0, "", BLIND | {"inertia": 3.8}),
    ("swarm", 0, "", QUIET | {"attraction": 3}),
    ("aligned_group", 0, "", BLIND | {"inertia": 0.3}),
    ("mill", 0, "", BLIND | {"inertia": 1.5}),
    ("figure_of_eight", 1, "", BLIND | {"inertia": 3.2}),
    ("rotating_chain", 0, ", no crossing", BLIND | {"inertia": 2.6}),
    ("rotating_chain", 2, ", two crossings", BLIND | {"inertia": 3.0}),
    ("rotating_chain", 0, ", a bow in 3D", ORIGIN | {"inertia": 3.4}),
    ("short_line", 0, " (3D)", CENTRE | {"inertia": 0.2}),
    ("long_line", 0, " (3D)", CENTRE | {"inertia": 3.1}),
    ("mill", 0, ": a torus in 3D", CENTRE | {"inertia": 2.6}),
    ("unsettled", 0, ", between two stages of a cycle", ORIGIN | {"inertia": 3.2}),
]
MORSE = Path(__file__).parents[2] / "workflow/examples/morse.py"
MODELS = Path(__file__).with_name("models")
MORSE_GALLERY = [(0.9, 0.5), (0.5, 0.5), (0.5, 0.9)]  # repulsion and its range


# variant, model, parameters, steps, start
SPANNING = [
    ("", "local_attraction", FILES | {"n": 100, "box": 40, "inertia": 2}, 3000, None),
    ("closed", "local_attraction", FILES | {"inertia": 1.2}, 1500, None),
    ("two_way", "local_attraction", FILES | {"inertia": 1.2}, 1500, None),
    ("bands", "vicsek", {"n": 4096, "box": 128, "box_y": 32, "speed": 0.5, "noise": 2}, 2700, "ordered"),
    ("lanes", EXAMPLES / "counterflow.py", {}, 30_000, None),
    ("separated", EXAMPLES / "active_discs.py", {}, 14_000, None),
]


def flattened(run):
    """Unbroken tracks that end centred across any periodic edge; in 3D, seen along the last frame's thinnest axis."""
    last = run.positions[-1]
    if run.box:
        sides, _ = sides_of(run)
        turns = np.angle(np.exp(2j * np.pi * last / sides).mean(axis=0)) / (2 * np.pi)
        last = nearest_image(last - turns * sides, run.box)
    moves = nearest_image(np.diff(run.positions, axis=0, append=run.positions[-1:]), run.box)
    tracks = last - last.mean(axis=0) - moves[::-1].cumsum(axis=0)[::-1]
    return tracks if tracks.shape[2] == 2 else tracks @ np.linalg.svd(tracks[-1], full_matrices=False)[2][:2].T


def _frame(panel, points, trim):
    """Square limits round the points, with the width in the corner."""
    low, high = np.quantile(points, [trim, 1 - trim], axis=0)
    (x, y), half = (low + high) / 2, 0.6 * max((high - low).max(), 0.01)
    panel.set(xlim=(x - half, x + half), ylim=(y - half, y + half), xticks=[], yticks=[], aspect="equal")
    panel.text(0.02, 0.02, f"{2 * half:.3g}", transform=panel.transAxes, size=7)
    panel.spines[:].set_color("0.8")


def draw_moment(panel, run, colour="#8899cc"):
    """Everyone in the last frame, with a trail of three steps."""
    tracks = flattened(run[-4:])
    panel.add_collection(LineCollection(tracks.swapaxes(0, 1), colors=colour, linewidths=0.7))
    panel.plot(*tracks[-1].T, "k.", markersize=2)
    _frame(panel, tracks[-1], trim=0.02)


def draw_box(panel, run):
    """The whole 2D box in the last frame, with colours for the headings and, unless it is crowded, short trails."""
    points, moves = run.positions[-1], run[-4:].moves.sum(axis=0)
    is_crowded = len(points) > 400
    if not is_crowded:
        panel.add_collection(LineCollection(np.stack([points - moves, points], axis=1), colors="0.6", linewidths=0.6))
    angles = np.arctan2(moves[:, 1], moves[:, 0])
    size = min(9, 3000 / len(points))
    panel.scatter(*points.T, c=angles, s=size, cmap="hsv", vmin=-np.pi, vmax=np.pi, linewidths=0, zorder=3)
    width, height = sides_of(run)[0]
    panel.set(xlim=(0, width), ylim=(0, height), xticks=[], yticks=[], aspect="equal")
    panel.spines[:].set_color("0.8")


def draw_tracks(panel, run):
    """The whole tracks of three particles, and everyone in the last frame."""
    tracks = flattened(run)
    followed = tracks[:, :3]
    panel.add_collection(LineCollection(followed.swapaxes(0, 1), colors=["C0", "C1", "C2"], linewidths=0.6))
    panel.plot(*tracks[-1].T, "k.", markersize=2)
    _frame(panel, np.concatenate([followed.reshape(-1, 2), tracks[-1]]), trim=0)


def first_example(pattern, crossings, params, note):
    for seed in range(200):
        run = simulate("local_attraction", params, 5000, seed=seed, keep=200)
        result = classify(run)
        right_kind = result.elongation > 2 if "bow" in note else result.n_groups <= 1
        if (result.pattern, result.crossings) == (pattern, crossings) and right_kind:
            return run
    raise LookupError(f"no {pattern} in 200 runs of {params}")


def first_spanning(variant, model, params, steps, start):
    for seed in range(20):
        run = simulate(model, params, steps, seed=seed, keep=200, start=start)
        if classify(run).variant == variant:
            return run
    raise LookupError(f"no variant '{variant}' in 20 runs of {params}")


def draw_gallery(file):
    examples = [(first_example(pattern, crossings, params, note), note) for pattern, crossings, note, params in GALLERY]
    for repulsion, reach in MORSE_GALLERY:
        params = {"repulsion": repulsion, "repulsion_range": reach}
        examples.append((simulate(MORSE, params, 12_000, keep=200, every=5), ""))
    spanning = [first_spanning(*each) for each in SPANNING]
    examples += [(run, "") for run in spanning]
    figure = plt.figure(figsize=(11, 14.7), layout="constrained")
    for part, (run, note) in zip(figure.subfigures(7, 3).flat, examples, strict=True):
        result = classify(run)
        moment, tracks = part.subplots(1, 2)
        if run in spanning:
            draw_box(moment, run)
        else:
            draw_moment(moment, run, PATTERN_COLOURS[result.pattern])
        draw_tracks(tracks, run)
        part.suptitle(in_words(KINDS[result.pattern, result.variant]) + note)
    figure.savefig(file, dpi=100)


if __name__ == "__main__":
    draw_gallery(Path(__file__).parents[2] / "docs/images/patterns.png")
