"""The contact sheet against which the classifier is checked: its runs, its pictures and the confusion matrix.

python -m tests.patterns.sheet draw FOLDER    # pages that show numbered runs and nothing else
python -m tests.patterns.sheet score          # compare the classifier with labels.csv
"""

import argparse
import csv
import json
from collections import Counter, defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from flocksweep import classify, simulate
from flocksweep.patterns.labels import PATTERNS
from flocksweep.support.shipped import EXAMPLES
from tests.patterns.pictures import MODELS, draw_box, draw_moment, draw_tracks

LABELS = Path(__file__).with_name("labels.csv")
MODEL_FILES = {file.name: file for folder in (EXAMPLES, MODELS) for file in folder.glob("*.py")}
COLUMNS, ROWS = 2, 10
MOMENTS = 3


def read_labels():
    with LABELS.open(newline="") as file:
        return list(csv.DictReader(file))


def replay(row):
    model = MODEL_FILES.get(row["model"], row["model"])
    start = row["start"] or None
    steps, seed, frames, every = (int(row[name]) for name in ("steps", "seed", "frames", "every"))
    return simulate(model, json.loads(row["params"]), steps, seed=seed, keep=frames, every=every, start=start)


def last_x(run):
    """Runs are chaotic, so this one number tells whether other arithmetic has made a different run of it."""
    return f"{run.positions[-1, 0, 0]:.3f}"


def draw(folder):
    """Each run is a strip: its first, middle and last moments, and three members' tracks over its last 200 frames.

    In a 2D box, the first picture shows the whole box in the last frame instead.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rows = read_labels()
    for page, first in enumerate(range(0, len(rows), COLUMNS * ROWS)):
        figure, axes = plt.subplots(ROWS, COLUMNS * (MOMENTS + 1), figsize=(1.5 * COLUMNS * (MOMENTS + 1), 1.3 * ROWS))
        for strip, row in zip(axes.reshape(-1, MOMENTS + 1), rows[first:], strict=False):
            run = replay(row)
            for panel, end in zip(strip, np.linspace(5, len(run), MOMENTS, dtype=int), strict=False):
                draw_moment(panel, run[:end])
            if run.box and run.positions.shape[2] == 2:
                strip[0].clear()
                draw_box(strip[0], run)
            draw_tracks(strip[-1], run[-200:])
            title = f"{row['seed']}: {run.positions.shape[2]}D"
            strip[0].text(0, 1, title, transform=strip[0].transAxes, va="top", color="darkred", weight="bold")
        figure.subplots_adjust(0, 0, 1, 1, 0.02, 0.02)
        figure.savefig(folder / f"sheet_{page}.png", dpi=100)
        plt.close(figure)


def agrees(row, result):
    """A variant counts only where one is labelled. The pictures do not show which way all go along a closed file."""
    return row["label"] == result.pattern and (not row["variant"] or result.variant in row["variant"].split("|"))


def score(radius):
    rows, results = [], []
    for row in read_labels():
        run = replay(row)
        if last_x(run) == row["last_x"]:
            rows.append(row)
            results.append(classify(run, radius))
        else:
            print(f"seed {row['seed']} is left out: here it does not replay as the run that was labelled")
    if not rows:
        raise SystemExit("no run replays as it was labelled; draw the sheet and label it afresh")
    pairs = Counter((row["label"], result.pattern) for row, result in zip(rows, results, strict=True))
    print("| looks like \\ classified as |", " | ".join(pattern.replace("_", " ") for pattern in PATTERNS), "|")
    print("|---" * (len(PATTERNS) + 1) + "|")
    for label in PATTERNS:
        print(f"| `{label}` |", " | ".join(str(pairs[label, pattern] or "") for pattern in PATTERNS), "|")
    agreement = defaultdict(list)
    for row, result in zip(rows, results, strict=True):
        clarity = "clear runs" if row["clear"] == "yes" else "doubtful runs"
        for name in "all runs", clarity, row["set"], f"{row['set']}, {clarity}", row["model"]:
            agreement[name].append(agrees(row, result))
    for name, agree in agreement.items():
        print(f"{name}: {sum(agree)} of {len(agree)} agree ({np.mean(agree):.1%})")
    for row, result in zip(rows, results, strict=True):
        if not agrees(row, result):
            print(f"seed {row['seed']}, {row['label']} {row['variant']} (clear: {row['clear']}): {result.reason}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("draw").add_argument("folder", type=Path)
    commands.add_parser("score").add_argument("--radius", type=float)
    arguments = parser.parse_args()
    draw(arguments.folder) if arguments.command == "draw" else score(arguments.radius)
