"""A recording's timeline in a few lines of text."""

import pandas as pd

from flocksweep.labels import in_words
from flocksweep.tracks.recording import clock_of
from flocksweep.tracks.timeline import Timeline

TOO_SHORT = "too_short_to_tell"
_MOST_SPELLS_LISTED = 12


def spells(windows: pd.DataFrame) -> pd.DataFrame:
    """Successive windows with the same label, joined."""
    labelled = windows.assign(pattern=windows["pattern"].mask(windows["too_short"], TOO_SHORT))
    changes = (labelled["pattern"] != labelled["pattern"].shift()).cumsum()
    firsts = dict.fromkeys(["pattern", "first_frame", "start"], "first")
    lasts = dict.fromkeys(["last_frame", "end"], "last")
    return labelled.groupby(changes).agg(firsts | lasts | {"reason": _shared}).reset_index(drop=True)


def _shared(reasons: "pd.Series[str]") -> str:
    return reasons.iloc[0] if reasons.nunique() == 1 else ""


def summarise(timeline: Timeline, name: str) -> str:
    """Size, gaps, mean measures and the patterns over time."""
    frames, animals, dimensions = timeline.trajectory.positions.shape
    means = timeline.frames.mean()
    size = f"{_count(frames, 'frame')}{_duration(timeline)}, {_count(animals, 'animal')} in {dimensions}D"
    lines = [
        f"{name}: {size}, {1 - means['tracked'] / animals:.1%} of positions missing",
        f"alignment {means['alignment']:.3f}",
        f"rotation  {means['rotation']:.3f}",
    ]
    if timeline.span > 1:
        lines.append(f"headings are taken across {timeline.span} frames, to see past tracking jitter")
    return "\n".join([*lines, *_patterns(timeline)])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _duration(timeline: Timeline) -> str:
    clock = clock_of(timeline.trajectory)
    return "" if clock.unit in ("", "frames") else f" ({len(timeline.frames) * clock.interval:.5g} {clock.unit})"


def _patterns(timeline: Timeline) -> list[str]:
    if len(timeline.frames) == 1:
        return ["pattern   cannot be named from a single frame: it takes motion over time"]
    joined, heading = spells(timeline.windows), f"patterns, in {_count(len(timeline.windows), 'window')}:"
    if len(joined) > _MOST_SPELLS_LISTED:
        lengths = (joined["end"] - joined["start"]).groupby(joined["pattern"]).sum().sort_values(ascending=False)
        shares = (lengths / lengths.sum()).items()
        return [heading, *(f"  {share:4.0%} of the time  {in_words(pattern)}" for pattern, share in shares)]
    ranges = [f"frames {spell.first_frame}-{spell.last_frame}" for spell in joined.itertuples()]
    width = max(map(len, ranges))
    labels = map(_label, joined["pattern"], joined["reason"])
    return [heading, *(f"  {frames:{width}}  {label}" for frames, label in zip(ranges, labels, strict=True))]


def _label(pattern: str, reason: str) -> str:
    return in_words(pattern) + (f". {reason}" if reason and pattern in (TOO_SHORT, "unsettled") else "")
