"""`python -m tests.plotting.pictures` redraws docs/images/particles.png."""

from pathlib import Path
from runpy import run_path

import matplotlib.pyplot as plt
from PIL import Image

import flocksweep as fs

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "workflow/examples"


def counterflow_past_a_pillar():
    example = run_path(str(EXAMPLES / "counterflow.py"))
    plain = example["MODEL"]
    parameters = {**example["CORRIDOR"], "speed": 1.3, "diameter": 0.6, "repulsion": 4.0, "noise": 0.14}
    return fs.pair_model(
        example["sense"], example["steer"], parameters, traits=plain.traits, obstacles=lambda p: [fs.Circle((15, 3), 1)]
    )


def draw(file):
    discs = fs.simulate(EXAMPLES / "active_discs.py", {}, 14_000, keep=1)
    swarmalators = fs.simulate(EXAMPLES / "swarmalators.py", {"n": 300, "K": -0.1}, 4000, keep=1)
    long_box = {"n": 4096, "box": 128, "box_y": 32, "speed": 2, "noise": 2.3}
    bands = fs.simulate("vicsek", long_box, 5000, start="ordered", keep=1)
    people = fs.simulate(counterflow_past_a_pillar(), {}, 30_000, keep=1)
    panels = {
        "(a) active discs": (discs, {"hue": "heading", "diameter": 1}),
        "(b) swarmalators": (swarmalators, {"hue": "phase", "diameter": 0.08}),
        "(c) Vicsek's bands": (bands, {"hue": "heading"}),
        "(d) counterflow": (people, {"diameter": 0.6}),
    }
    figure, axes = plt.subplot_mosaic(
        "ab;cc;dd", figsize=(7, 7), height_ratios=[2.65, 1.55, 1.45], layout="constrained"
    )
    for ax, (title, (run, keys)) in zip(axes.values(), panels.items(), strict=True):
        run.plot(ax=ax, **keys)
        ax.set_title(title, loc="left", size=9)
    figure.savefig(file, dpi=120)
    Image.open(file).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(file, optimize=True)


if __name__ == "__main__":
    draw(ROOT / "docs/images/particles.png")
