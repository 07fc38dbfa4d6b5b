"""The summaries of a fit: their names, and what each means in words. This module does not import numba."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from flocksweep.patterns.description_names import DESCRIPTORS

SPANS = (1, 2)  # the frames to a move; jitter disturbs the longer move less
QUANTILES = (5, 25, 50, 75, 95)
LAGS = (1, 2, 3, 5, 10, 20)
RANKS = (1, 4)  # of the neighbours whose distance is measured
BANDS = (1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1, 3 / 2, 5 / 2)  # their outer edges, as multiples of the reach
SECTORS = 9  # of bearing, from straight ahead to straight behind
# Lengths and sizes are compared by their ratios, and plain numbers by their differences.
Scale = Literal["length", "size", "plain"]


class Summary(NamedTuple):
    """One number by which a recording is compared with runs."""

    topic: str  # of all the mismatches on one topic, only the worst is told
    lower: str  # what a lower value means, to follow "The animals"
    higher: str
    what: str  # the number itself; `{inner}` and `{edge}` stand for the edges of its band
    scale: Scale = "plain"
    band: tuple[float, float] = 0, 0

    def meaning(self, reach: float) -> str:
        """Say what the number is, with the distances that a fit of this reach uses."""
        inner, edge = (f"{float(f'{share * reach:.3g}'):g}" for share in self.band)
        return self.what.format(inner=inner, edge=edge)


def _quantiles(name: str, topic: str, words: tuple[str, str], what: str, scale: Scale) -> Iterator[tuple[str, Summary]]:
    for share in QUANTILES:
        which = "the median" if share == 50 else f"the {share}th percentile"
        when = "at times " if share in (5, 95) else ""
        lower, higher = (when + each for each in words)
        yield f"{name}_q{share}", Summary(topic, lower, higher, f"{which} of {what}", scale)


def _bands(name: str, topic: str, words: tuple[str, str], what: str) -> Iterator[tuple[str, Summary]]:
    for number, band in enumerate(pairwise((0, *BANDS)), 1):
        yield f"{name}_{number}", Summary(topic, *words, what, "size" if name == "count" else "plain", band)


def _sectors(name: str, topic: str, words: tuple[str, str], what: str) -> Iterator[tuple[str, Summary]]:
    for number in range(1, SECTORS + 1):
        yield f"{name}_{number}", Summary(topic, *words, what.format(angle=180 * number // SECTORS))


def _of_a_span(span: int) -> Iterator[tuple[str, Summary]]:
    over = "a frame" if span == 1 else f"{span} frames"
    words = "move more slowly", "move faster"
    what = "the move in a frame" if span == 1 else f"the mean move in {span} frames"
    yield from _quantiles(f"speed{span}", "speed", words, what, "length")
    words = "turn less sharply", "turn more sharply"
    yield from _quantiles(f"turn{span}", "turn_size", words, f"the turn in {over} (radians)", "size")
    words = "turn less of their own accord", "turn more of their own accord"
    what = f"the turn in {over} that neighbours do not explain"
    yield from _quantiles(f"free_turn{span}", "turn_size", words, what, "size")
    words = "turn less towards their neighbours", "turn more towards their neighbours"
    what = f"the turn in {over} towards those within"
    yield from _bands(f"attraction{span}", "attraction", words, what + " {edge}")
    yield from _sectors(f"view{span}", "attraction", words, what + " {angle}° of straight ahead")
    what = f"the correlation of the turn in {over} with the direction to those within {{angle}}° of straight ahead"
    yield from _sectors(f"view_fit{span}", "attraction", words, what)
    what = f"the share of the turn in {over} that is owed to those within {{angle}}° of straight ahead"
    yield from _sectors(f"view_share{span}", "attraction", words, what)
    words = "copy their neighbours' headings less", "copy their neighbours' headings more"
    what = f"the turn in {over} towards the heading of those within {{edge}}"
    yield from _bands(f"following{span}", "following", words, what)


def _of_paths() -> Iterator[tuple[str, Summary]]:
    words = "vary less in speed", "vary more in speed"
    yield "speed_spread", Summary("speed_variation", *words, "the standard deviation of speed over its mean", "size")
    words = "slow down more in turns", "slow down less in turns"
    yield "speed_in_turns", Summary("speed_in_turns", *words, "the correlation of speed with the size of the turn")
    words = "are slower when they are apart", "are faster when they are apart"
    yield "speed_when_apart", Summary("speed_when_apart", *words, "the correlation of speed with spacing")
    for lag in LAGS:
        later = "a frame later" if lag == 1 else f"{lag} frames later"
        words = "change their speed sooner", "keep their speed for longer"
        yield f"speed_memory_{lag}", Summary("speed_memory", *words, f"the correlation with the speed {later}")
        words = "keep their heading for longer", "change their heading sooner"
        what = f"one minus the mean cosine with the heading {later}"
        yield f"heading_change_{lag}", Summary("straightness", *words, what, "size")
        words = "stop turning one way sooner", "keep turning one way for longer"
        yield f"turn_memory_{lag}", Summary("turn_steadiness", *words, f"the correlation with the turn {later}")


def _of_places() -> Iterator[tuple[str, Summary]]:
    for rank in RANKS:
        what = f"the distance to the {'' if rank == 1 else f'{rank}th '}nearest neighbour"
        yield from _quantiles(
            f"distance{rank}", "spread", ("keep closer together", "keep further apart"), what, "length"
        )
    band = "of those from {inner} to {edge} away"
    words = "have fewer neighbours at some distances", "have more neighbours at some distances"
    yield from _bands("count", "spread", words, f"the mean number {band}")
    words = "align less with their neighbours", "align more with their neighbours"
    yield from _bands("alignment", "polar", words, f"the mean cosine with the headings {band}")
    words = "have more of their neighbours behind them", "have more of their neighbours ahead of them"
    yield from _bands("ahead", "bearing", words, f"the mean cosine of the bearing {band}")
    words = "move more side by side", "move more in single file"
    yield from _bands("file", "in_line", words, f"the excess squared cosine of the bearing {band}")
    words = "have fewer neighbours in some directions", "have more neighbours in some directions"
    yield from _sectors("bearing", "bearing", words, "the share in the sector that ends {angle}° from straight ahead")
    words = "keep closer to the wall", "keep further from the wall"
    yield from _quantiles("wall", "wall", words, "the distance to the wall", "length")
    words = "follow the wall less", "follow the wall more"
    yield "along_wall", Summary("along_wall", *words, "the squared part of the heading along the wall")


SUMMARIES = {
    **{name: summary for span in SPANS for name, summary in _of_a_span(span)},
    **dict(_of_paths()),
    **dict(_of_places()),
    **{
        name: Summary(each.quantity, each.lower, each.higher, f"the descriptor {name}")
        for name, each in DESCRIPTORS.items()
    },
}
# The summary by which a mismatch on a topic is told, if that summary is clearly off too.
PLAINEST = {
    "speed": "speed1_q50",
    "speed_variation": "speed_spread",
    "turn_size": "turn1_q50",
    "spread": "distance1_q50",
    "wall": "wall_q50",
    "attraction": f"attraction1_{BANDS.index(1) + 1}",
    "following": f"following1_{BANDS.index(1) + 1}",
}
