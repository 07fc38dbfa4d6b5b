"""Draw runs without the classifier's help. `python -m tests.patterns.pictures` redraws docs/images/patterns.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection

from flocksweep import classify, simulate
from flocksweep.patterns.labels import KINDS, in_words
from flocksweep.plotting.style import PATTERN_COLOURS
from flocksweep.trajectory import nearest_image

BLIND = {"heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2}
QUIET = {"box": 10, "radius": 5, "update": "sequential"}
ORIGIN = {"dimensions": 3, "n": 150, "origin_pull": 0.015, "heading_noise": 0.15, "speed_noise": 0.25, "blind_angle": 2}
CENTRE = BLIND | {"dimensions": 3, "n": 120, "centre_pull": 0.16, "blind_angle": 2.5}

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
MORSE_GALLERY = [(0.9, 0.5), (0.5, 0.5), (0.5, 0.9)]  # repulsion and its range


def flattened(run):
    """Unbroken tracks that end centred across any periodic edge; in 3D, seen along the last frame's thinnest axis."""
    last = run.positions[-1]
    if run.box:
        turns = np.angle(np.exp(2j * np.pi * last / run.box).mean(axis=0)) / (2 * np.pi)
        last = nearest_image(last - turns * run.box, run.box)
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


def draw_gallery(file):
    examples = [(first_example(pattern, crossings, params, note), note) for pattern, crossings, note, params in GALLERY]
    for repulsion, reach in MORSE_GALLERY:
        params = {"repulsion": repulsion, "repulsion_range": reach}
        examples.append((simulate(MORSE, params, 12_000, keep=200, every=5), ""))
    figure = plt.figure(figsize=(11, 10.5), layout="constrained")
    for part, (run, note) in zip(figure.subfigures(5, 3).flat, examples, strict=True):
        result = classify(run)
        moment, tracks = part.subplots(1, 2)
        draw_moment(moment, run, PATTERN_COLOURS[result.pattern])
        draw_tracks(tracks, run)
        part.suptitle(in_words(KINDS[result.pattern, result.variant]) + note)
    figure.savefig(file, dpi=100)


if __name__ == "__main__":
    draw_gallery(Path(__file__).parents[2] / "docs/images/patterns.png")
