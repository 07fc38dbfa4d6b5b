"""The work of `flocksweep classify`: each recording in turn, and a table that compares them."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from typer import echo

from flocksweep.plotting.recordings import track_timeline
from flocksweep.plotting.style import save, styled
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing
from flocksweep.tracks.formats.interface import Options
from flocksweep.tracks.read import Source, read_recording, recordings_in
from flocksweep.tracks.recording import collected_warnings
from flocksweep.tracks.summary import as_row, assumptions_of, label_in_words, summarise
from flocksweep.tracks.timeline import Timeline, make_timeline

_INPUTS = ".inputs.json"  # in the output folder: the input that each set of outputs came from


def classify_all(paths: Sequence[Path], options: Options, out: Path, timeline_options: Mapping[str, Any]) -> None:
    """Classify each recording, print its summary and write its results. One that cannot be read stops no other.

    `timeline_options` holds the keywords of `make_timeline`.
    """
    sources = recordings_in(paths, options)
    several = len(sources) > 1
    rows = []
    for number, (source, stem) in enumerate(zip(sources, _stems(sources), strict=True), start=1):
        title = f"[{number}/{len(sources)}] {source.path}" if several else str(source.path)
        row: dict[str, object] = {"recording": stem, "path": source.path}
        if several:
            echo(title, err=True)
        try:
            with collected_warnings() as warnings:
                timeline = _timeline_with_progress(source, options, timeline_options, title)
        except InputError as error:
            if not several:
                raise
            echo(f"flocksweep: {error}\n", err=True)
            rows.append(row | {"error": str(error)})
            continue
        finally:
            for warning in warnings:
                echo(warning, err=True)
        _record_input(source, out, stem)
        written = _write(timeline, source.name, out, stem)
        echo(summarise(timeline, source.name))
        for path in written:
            echo(f"wrote {path}")
        if several:
            echo()
        notes = [*warnings, *(f"assumed: {assumption}" for assumption in assumptions_of(timeline))]
        rows.append(row | as_row(timeline) | {"warnings": " | ".join(notes), "error": ""})
    if several:
        _compare(rows, out)


def _stems(sources: list[Source]) -> list[str]:
    """What each recording's outputs are named after: its own name, or as much of its path as tells it apart."""
    paths = [Path(os.path.normpath(source.path.absolute())) for source in sources]
    stems = []
    for source in sources:
        has_suffix = source.path.is_file() and not source.path.suffix[1:].isdecimal()  # as dump.2000 has not
        stems.append(source.path.stem if has_suffix else source.name)
    for depth in range(1, max(len(path.parts) for path in paths)):
        counts = Counter(stem.casefold() for stem in stems)
        stems = [
            stem if counts[stem.casefold()] == 1 else "_".join(path.parts[1:][-depth:]).replace(".", "_")
            for stem, path in zip(stems, paths, strict=True)
        ]
    return stems


def _record_input(source: Source, out: Path, stem: str) -> None:
    """Note which input these outputs come from, and warn if they replace those of another input of the same name."""
    try:
        inputs = dict(json.loads((out / _INPUTS).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        inputs = {}
    path = str(source.path.resolve())
    if inputs.get(stem, path) != path and (out / f"{stem}_windows.csv").exists():
        advice = "to keep both, give them in one command, or choose another folder with --out"
        echo(f"{source.path}: its results replace those of {inputs[stem]}; {advice}", err=True)
    with _writing_to(out), replacing(out / _INPUTS) as unfinished:
        unfinished.write_text(json.dumps(inputs | {stem: path}, indent=1), encoding="utf-8")


def _timeline_with_progress(
    source: Source, options: Options, timeline_options: Mapping[str, Any], title: str
) -> Timeline:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(f"reading {title}", total=None)
        tracks = read_recording(source, options)
        progress.update(task, description=f"classifying {title}")
        return make_timeline(tracks, **timeline_options, progress=partial(progress.track, task_id=task))


@contextmanager
def _writing_to(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}); choose another folder with --out") from None


def _write_table(table: pd.DataFrame, path: Path) -> str:
    with _writing_to(path.parent), replacing(path) as unfinished:
        table.to_csv(unfinished, index=False)
    return str(path)


def _write(timeline: Timeline, name: str, out: Path, stem: str) -> list[str]:
    tables = {"windows": timeline.windows, "frames": timeline.frames}
    written = [_write_table(table, out / f"{stem}_{kind}.csv") for kind, table in tables.items()]
    with styled(), _writing_to(out):
        save(track_timeline(timeline, name), out / f"{stem}_timeline")
    return [*written, f"{out / stem}_timeline.png and .pdf"]


def _compare(rows: list[dict[str, object]], out: Path) -> None:
    """Print and write the table of all the recordings, and then fail if any could not be read."""
    table = pd.DataFrame(rows, columns=max((list(row) for row in rows), key=len))
    read = table[table["error"] == ""]
    if len(read):
        table = table.astype(dict.fromkeys(["frames", "animals", "ids"], "Int64"))
        shown = read[["recording", "frames", "animals", "missing", "alignment", "rotation"]]
        shown = shown.astype({"frames": int, "animals": int})
        shown["commonest pattern"] = [label_in_words(row.pattern, row.variant) for row in read.itertuples()]
        echo(shown.to_string(index=False, float_format="{:.3f}".format, formatters={"missing": "{:.1%}".format}))
    echo(f"wrote {_write_table(table, out / 'recordings.csv')}")
    if len(read) < len(table):
        raise InputError(f"{len(table) - len(read)} of {len(table)} recordings could not be read; the table says why")
