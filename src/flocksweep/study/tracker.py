"""The key `tracker`, which a fit gives its study: how each run begins, and how it is seen as the animals were."""

import base64
import zlib
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.support.schema import Settings
from flocksweep.trajectory import Floats, Trajectory, nearest_image

MOST_JITTER = 0.4  # of a run's median move between frames, unless the jitter's range is given
_WITHOUT_JITTER = 0.2  # this share of the runs has none, so that a clean recording is not at the edge of all runs
_WITHOUT_WARMUP = 0.1


class RecordedWindow(Settings):
    """Some consecutive frames of a recording: which tracks they show, and how they begin."""

    particles: list[int]  # the particle that stands for each track; the pieces of a broken track share one
    seen: str  # a bit for each frame and track, compressed
    positions: list[list[float]] | None = None  # of each particle in the first frame
    moves: list[list[float]] | None = None  # from there to the second

    @staticmethod
    def packed(seen: NDArray[np.bool_]) -> str:
        """Write an array of the shape (frames, tracks) as the text of `seen`."""
        return base64.b64encode(zlib.compress(np.packbits(seen).tobytes())).decode()

    def is_seen(self, frames: int) -> NDArray[np.bool_]:
        """Read `seen` back."""
        bits = np.frombuffer(zlib.decompress(base64.b64decode(self.seen)), np.uint8)
        return np.unpackbits(bits, count=frames * len(self.particles)).reshape(frames, -1).astype(bool)

    def start(self, params: Any, steps_per_frame: int) -> tuple[Floats, Floats]:
        """Give the first frame as the start of a run."""
        frame_time = steps_per_frame * getattr(params, "time_step", 1.0)
        return np.array(self.positions), np.array(self.moves) / frame_time

    def watch(self, run: Trajectory, jitter: float, random: np.random.Generator) -> Trajectory:
        """Give the tracks that the tracker would have made of a run: its positions, with jitter and gaps."""
        positions = run.positions.take(self.particles, axis=1)
        if jitter:
            positions += jitter * random.standard_normal(positions.shape, np.float32)
        positions[~self.is_seen(len(positions))] = np.nan
        return Trajectory(positions, box=run.box, walls=run.walls)


class Conditions(NamedTuple):
    """What is not known of a recording, and so is drawn for each run."""

    window: RecordedWindow
    is_ordered: bool  # at its start
    warmup: float  # as a share of the study's
    jitter: float  # as a share of its range


class Tracker(Settings):
    """What a fit's runs must know of its recording. A fit fills this in, and it is never typed."""

    windows: list[RecordedWindow]
    reach: float  # the unit of the bands of distance
    jitter: tuple[float, float] | None = None  # the range of its standard deviation along each axis
    start: Literal["random_or_ordered", "recording", "study"] = "random_or_ordered"

    def conditions(self, key: int) -> Conditions:
        """Draw the conditions of the run that has this random key."""
        window, order, warmup, jitter = np.random.default_rng([key, 2]).random(4).tolist()
        # Short warm-ups and slight jitter are drawn more often, because the summaries change fastest there.
        warmup = max((warmup - _WITHOUT_WARMUP) / (1 - _WITHOUT_WARMUP), 0) ** 3
        if self.jitter is None:
            jitter = max((jitter - _WITHOUT_JITTER) / (1 - _WITHOUT_JITTER), 0) ** 1.5
        return Conditions(self.windows[int(window * len(self.windows))], order < 0.5, warmup, jitter)

    def watch(self, run: Trajectory, key: int) -> tuple[Trajectory, float]:
        """Give the tracks that the tracker would have made of the run with this random key, and their jitter."""
        conditions = self.conditions(key)
        low, high = self.jitter or (0.0, MOST_JITTER * _median_move(run))
        jitter = low + (high - low) * conditions.jitter
        return conditions.window.watch(run, jitter, np.random.default_rng([key, 3])), jitter

    def in_words(self, warmup: int) -> str:
        """Say how the runs began and were seen, for the methods of a paper."""
        start = {
            "random_or_ordered": "the model's own start, in half of the runs with all headings made equal",
            "recording": "the first frame of a window of the recording",
            "study": "the start that we gave",
        }[self.start]
        jitter = f"up to {MOST_JITTER:.0%} of the median move between frames"
        if self.jitter:
            jitter = " to ".join(f"{end:g}" for end in sorted(set(self.jitter)))
        return (
            f"Each run began from {start}, and took a random warm-up of up to {warmup:,} steps. Its positions were "
            f"given the recording's gaps, and Gaussian errors with a standard deviation of {jitter}."
        )


def _median_move(run: Trajectory) -> float:
    """From a few pairs of frames. Particles that a model has removed are left out."""
    frames = np.arange(0, len(run) - 1, len(run) // 4)
    lengths = np.linalg.norm(nearest_image(run.positions[frames + 1] - run.positions[frames], run.box), axis=-1)
    lengths = lengths[np.isfinite(lengths)]
    return float(np.median(lengths)) if lengths.size else 0.0
