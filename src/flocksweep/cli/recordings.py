"""The work of `flocksweep classify`: each recording in turn, and a table that compares them."""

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
from flocksweep.tracks.summary import as_row, label_in_words, summarise
from flocksweep.tracks.timeline import Timeline, follow


def classify_all(paths: Sequence[Path], options: Options, out: Path, following: Mapping[str, Any]) -> None:
    """One recording that cannot be read does not stop the others. `following` holds the keywords of `follow`."""
    sources, rows = recordings_in(paths, options), []
    for number, (source, stem) in enumerate(zip(sources, _stems(sources), strict=True), start=1):
        title = f"[{number}/{len(sources)}] {source.path}" if len(sources) > 1 else str(source.path)
        row: dict[str, object] = {"recording": stem, "path": source.path}
        if len(sources) > 1:
            echo(title, err=True)
        try:
            with collected_warnings() as warnings:
                timeline = _followed(source, options, following, title)
        except InputError as error:
            if len(sources) == 1:
                raise
            echo(f"flocksweep: {error}\n", err=True)
            rows.append(row | {"error": str(error)})
            continue
        finally:
            for warning in warnings:
                echo(warning, err=True)
        name = source.path.resolve().name if source.path.is_dir() else source.path.name
        written = _write(timeline, name, out, stem)
        echo("\n".join([summarise(timeline, name), *(f"wrote {each}" for each in written), *[""] * (len(sources) > 1)]))
        rows.append(row | as_row(timeline) | {"warnings": " | ".join(warnings), "error": ""})
    if len(sources) > 1:
        _compare(rows, out)


def _stems(sources: list[Source]) -> list[str]:
    """What each recording's outputs are named after: its own name, or as much of its path as tells it apart."""
    paths = [Path(os.path.normpath(source.path.absolute())) for source in sources]
    stems = [path.stem if path.is_file() else path.name for path in paths]
    for depth in range(1, max(len(path.parts) for path in paths)):
        counts = Counter(stem.casefold() for stem in stems)
        stems = [
            stem if counts[stem.casefold()] == 1 else "_".join(path.parts[1:][-depth:]).replace(".", "_")
            for stem, path in zip(stems, paths, strict=True)
        ]
    return stems


def _followed(source: Source, options: Options, following: Mapping[str, Any], title: str) -> Timeline:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(f"reading {title}", total=None)
        tracks = read_recording(source, options)
        progress.update(task, description=f"classifying {title}")
        return follow(tracks, **following, progress=partial(progress.track, task_id=task))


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
    table = pd.DataFrame(rows, columns=max((list(row) for row in rows), key=len))
    read = table[table["error"] == ""]
    if len(read):
        table = table.astype(dict.fromkeys(["frames", "animals", "ids"], "Int64"))
        shown = read[["recording", "frames", "animals", "missing", "alignment", "rotation"]]
        shown = shown.astype({"frames": int, "animals": int})
        shown["commonest pattern"] = list(map(label_in_words, read["pattern"], read["variant"]))
        echo(shown.to_string(index=False, float_format="{:.3f}".format, formatters={"missing": "{:.1%}".format}))
    echo(f"wrote {_write_table(table, out / 'recordings.csv')}")
    if len(read) < len(table):
        raise InputError(f"{len(table) - len(read)} of {len(table)} recordings could not be read; the table says why")
