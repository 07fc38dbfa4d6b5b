"""A recording's timeline in a few lines of text, or in one row of a table."""

import pandas as pd

from flocksweep.patterns.labels import PATTERNS, in_words, variant_in_words
from flocksweep.tracks.recording import SECONDS_IN, Recording, clock_of
from flocksweep.tracks.timeline import MEASURES, Timeline

TOO_SHORT = "too_short_to_tell"
_MOST_BOUTS_LISTED = 12


def bouts(windows: pd.DataFrame) -> pd.DataFrame:
    """Join successive windows that have the same label."""
    labelled = windows.assign(pattern=windows["pattern"].mask(windows["too_short"], TOO_SHORT))
    label = labelled["pattern"] + labelled["variant"]
    changes = (label != label.shift()).cumsum()
    firsts = dict.fromkeys(["pattern", "variant", "first_frame", "start"], "first")
    lasts = dict.fromkeys(["last_frame", "end"], "last")
    return labelled.groupby(changes).agg(firsts | lasts | {"reason": _shared_reason}).reset_index(drop=True)


def _shared_reason(reasons: "pd.Series[str]") -> str:
    return reasons.iloc[0] if reasons.nunique() == 1 else ""


def label_in_words(pattern: str, variant: str) -> str:
    """Write a pattern and its variant as text, such as 'aligned group (split)'."""
    return in_words(pattern) + (f" ({variant_in_words(variant)})" if variant else "")


def shares(timeline: Timeline) -> "pd.Series[float]":
    """Return the share of the time under each pattern and variant, the largest first."""
    joined = bouts(timeline.windows)
    lengths = (joined["end"] - joined["start"]).groupby([joined["pattern"], joined["variant"]]).sum()
    return (lengths / lengths.sum()).sort_values(ascending=False, kind="stable")


def as_row(timeline: Timeline) -> dict[str, object]:
    """Return a recording's row in the comparison: its size, mean measures, commonest pattern and each one's share."""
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
    """Describe a recording: its size and gaps, what was assumed, its mean measures, and its patterns over time."""
    frames, _, dimensions = timeline.trajectory.positions.shape
    means = timeline.frames.mean()
    unit = clock_of(timeline.trajectory).unit
    length = _count(frames, "frame")
    if unit not in ("", "frames"):
        per_unit, shown = legible_unit(_duration(timeline), unit)
        length += f" ({_duration(timeline) / per_unit:.5g} {shown})"
    animals = _count(timeline.census.animals, "animal")
    lines = [
        f"{name}: {length}, {animals} in {dimensions}D, {timeline.missing:.1%} of positions missing",
        *_how_counted(timeline),
        *(f"assumed: {assumption}" for assumption in assumptions_of(timeline)),
        f"alignment {means['alignment']:.3f}",
        f"rotation  {means['rotation']:.3f}",
    ]
    if timeline.span > 1:
        lines.append(f"headings are taken across {timeline.span} frames, to see past tracking jitter")
    return "\n".join([*lines, *_patterns(timeline)])


def assumptions_of(timeline: Timeline) -> tuple[str, ...]:
    """Return all that was assumed in reading a recording and in dividing it into windows."""
    if isinstance(timeline.trajectory, Recording):
        return timeline.trajectory.assumptions + timeline.assumptions
    return timeline.assumptions


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _duration(timeline: Timeline) -> float:
    return float(timeline.windows["end"].iloc[-1] - timeline.windows["start"].iloc[0])


def legible_unit(duration: float, unit: str) -> tuple[float, str]:
    """Choose hours or days for a long recording. Return how many of `unit` make one, and its name."""
    for longer in ("d", "h"):
        if duration * SECONDS_IN.get(unit, 0) >= 3 * SECONDS_IN[longer]:
            return SECONDS_IN[longer] / SECONDS_IN[unit], longer
    return 1, unit


def _how_counted(timeline: Timeline) -> list[str]:
    count = timeline.census
    at_once = timeline.frames["tracked"].max()
    if count.reused:
        return [f"that is the most seen at once; {count.ids} ids pass from one animal to another"]
    if count.come_and_go:
        return [f"they come and go, up to {at_once} at once; each id counts as one"]
    if count.ids > count.animals:
        return [f"their tracks are in {count.ids} pieces, each with its own id"]
    if at_once < count.animals:
        return [f"at most {at_once} are seen at once; each id counts as one"]
    return []


def _patterns(timeline: Timeline) -> list[str]:
    if len(timeline.frames) == 1:
        return ["pattern   cannot be named from a single frame: it takes motion over time"]
    lines = [f"patterns, in {_count(len(timeline.windows), 'window')}:"]
    joined = bouts(timeline.windows)
    if len(joined) > _MOST_BOUTS_LISTED:
        for (pattern, variant), share in shares(timeline).items():
            lines.append(f"  {share:4.0%} of the time  {label_in_words(pattern, variant)}")
    else:
        ranges = [f"frames {bout.first_frame}-{bout.last_frame}" for bout in joined.itertuples()]
        width = max(len(frames) for frames in ranges)
        for frames, bout in zip(ranges, joined.itertuples(), strict=True):
            label = label_in_words(bout.pattern, bout.variant)
            if bout.reason and bout.pattern in (TOO_SHORT, "unsettled"):
                label += f". {bout.reason}"
            lines.append(f"  {frames:{width}}  {label}")
    return lines + _walls_hint(timeline)


def _walls_hint(timeline: Timeline) -> list[str]:
    doubtful = timeline.windows["reason"].str.contains("walls").sum()
    if timeline.trajectory.walls or not doubtful:
        return []
    return [f"in {_count(doubtful, 'window')} the label hangs on whether walls hold them together; if so, add --walls"]
