"""A recording's timeline in a few lines of text, or in one row of a table."""

import pandas as pd

from flocksweep.patterns.labels import PATTERNS, in_words
from flocksweep.tracks.recording import SECONDS_IN, clock_of
from flocksweep.tracks.timeline import MEASURES, Timeline

TOO_SHORT = "too_short_to_tell"
_MOST_SPELLS_LISTED = 12


def spells(windows: pd.DataFrame) -> pd.DataFrame:
    """Successive windows with the same label, joined."""
    labelled = windows.assign(pattern=windows["pattern"].mask(windows["too_short"], TOO_SHORT))
    label = labelled["pattern"] + labelled["variant"]
    changes = (label != label.shift()).cumsum()
    firsts = dict.fromkeys(["pattern", "variant", "first_frame", "start"], "first")
    lasts = dict.fromkeys(["last_frame", "end"], "last")
    return labelled.groupby(changes).agg(firsts | lasts | {"reason": _shared}).reset_index(drop=True)


def _shared(reasons: "pd.Series[str]") -> str:
    return reasons.iloc[0] if reasons.nunique() == 1 else ""


def label_in_words(pattern: str, variant: str) -> str:
    return in_words(pattern) + (f" ({variant})" if variant else "")


def shares(timeline: Timeline) -> "pd.Series[float]":
    """The share of the time under each pattern and variant, the largest first."""
    joined = spells(timeline.windows)
    lengths = (joined["end"] - joined["start"]).groupby([joined["pattern"], joined["variant"]]).sum()
    return (lengths / lengths.sum()).sort_values(ascending=False, kind="stable")


def as_row(timeline: Timeline) -> dict[str, object]:
    """What sets a recording beside others: its size, mean measures, commonest pattern and each one's share."""
    labelled = shares(timeline)
    by_pattern = labelled.groupby(level="pattern").sum()
    return {
        "frames": len(timeline.frames),
        "duration": _duration(timeline),
        "unit": clock_of(timeline.trajectory).unit,
        "animals": timeline.census.animals,
        "ids": timeline.census.ids,
        "missing": timeline.missing,
        **timeline.frames[MEASURES].mean(),
        "pattern": by_pattern.idxmax(),
        "variant": labelled[by_pattern.idxmax()].idxmax(),
        **{f"share_{pattern}": by_pattern.get(pattern, 0.0) for pattern in (*PATTERNS, TOO_SHORT)},
    }


def summarise(timeline: Timeline, name: str) -> str:
    """Size, gaps, mean measures and the patterns over time."""
    frames, _, dimensions = timeline.trajectory.positions.shape
    means, unit = timeline.frames.mean(), clock_of(timeline.trajectory).unit
    per_unit, shown = legible_unit(_duration(timeline), unit)
    duration = "" if unit in ("", "frames") else f" ({_duration(timeline) / per_unit:.5g} {shown})"
    size = f"{_count(frames, 'frame')}{duration}, {_count(timeline.census.animals, 'animal')} in {dimensions}D"
    lines = [
        f"{name}: {size}, {timeline.missing:.1%} of positions missing",
        *_turnover(timeline),
        f"alignment {means['alignment']:.3f}",
        f"rotation  {means['rotation']:.3f}",
    ]
    if timeline.span > 1:
        lines.append(f"headings are taken across {timeline.span} frames, to see past tracking jitter")
    return "\n".join([*lines, *_patterns(timeline)])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _duration(timeline: Timeline) -> float:
    return float(timeline.windows["end"].iloc[-1] - timeline.windows["start"].iloc[0])


def legible_unit(duration: float, unit: str) -> tuple[float, str]:
    """Hours or days for a long recording: how many of `unit` make one, and its name."""
    for longer in ("d", "h"):
        if duration * SECONDS_IN.get(unit, 0) >= 3 * SECONDS_IN[longer]:
            return SECONDS_IN[longer] / SECONDS_IN[unit], longer
    return 1, unit


def _turnover(timeline: Timeline) -> list[str]:
    count = timeline.census
    if count.come_and_go:
        return [f"they come and go, up to {timeline.frames['tracked'].max()} at once; each id counts as one"]
    return [f"their tracks are in {count.ids} pieces, each with its own id"] if count.ids > count.animals else []


def _patterns(timeline: Timeline) -> list[str]:
    if len(timeline.frames) == 1:
        return ["pattern   cannot be named from a single frame: it takes motion over time"]
    joined, heading = spells(timeline.windows), f"patterns, in {_count(len(timeline.windows), 'window')}:"
    if len(joined) > _MOST_SPELLS_LISTED:
        listed = (f"  {share:4.0%} of the time  {label_in_words(*label)}" for label, share in shares(timeline).items())
        return [heading, *listed, *_walls_hint(timeline)]
    ranges = [f"frames {spell.first_frame}-{spell.last_frame}" for spell in joined.itertuples()]
    width = max(map(len, ranges))
    labels = map(_label, joined["pattern"], joined["variant"], joined["reason"])
    listed = (f"  {frames:{width}}  {label}" for frames, label in zip(ranges, labels, strict=True))
    return [heading, *listed, *_walls_hint(timeline)]


def _label(pattern: str, variant: str, reason: str) -> str:
    return label_in_words(pattern, variant) + (f". {reason}" if reason and pattern in (TOO_SHORT, "unsettled") else "")


def _walls_hint(timeline: Timeline) -> list[str]:
    if timeline.trajectory.walls or not (doubtful := timeline.windows["reason"].str.contains("walls").sum()):
        return []
    return [f"in {_count(doubtful, 'window')} the label hangs on whether walls hold them together; if so, add --walls"]
