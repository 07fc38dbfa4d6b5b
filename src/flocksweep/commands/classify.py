"""`flocksweep classify`: measures and patterns over time for recorded tracks."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, echo

from flocksweep.errors import InputError

if TYPE_CHECKING:
    from flocksweep.tracks.timeline import Timeline


def classify(
    file: Annotated[Path, Argument(help="A CSV, TSV, Parquet or .npy file of tracks.", readable=False)],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the tables and figure go.")] = Path("results/tracks"),
    window: Annotated[
        int | None, Option(metavar="FRAMES", help="Frames to a label. By default, enough for a few circuits.")
    ] = None,
    fps: Annotated[float | None, Option(help="Frames a second, to give times in seconds.")] = None,
    radius: Annotated[float | None, Option(help="The distance that links a group, in the file's units.")] = None,
    box: Annotated[float | None, Option(help="The side of the periodic box, if positions wrap around.")] = None,
    span: Annotated[
        int | None, Option(metavar="FRAMES", help="Frames to a heading. By default, as few as jitter allows.")
    ] = None,
    column: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME", help="Which column is frame, time, id, x, y or z. Repeatable.")
    ] = None,
    missing: Annotated[float | None, Option(help="A value of x and y that marks a gap, such as -1.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="'.' or ',', where 1,234 could be either.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A code page such as cp1251 or shift_jis.")] = None,
) -> None:
    """Measure recorded tracks and name their patterns over time.

    Reads long tables (frame, id, x, y and perhaps z), wide ones (time, x1, y1, x2, y2, ...) and arrays of
    frames x animals x axes.
    """
    # Imported here, so that --help does not wait for pandas and numba.
    from flocksweep.tracks import read_tracks
    from flocksweep.tracks.summary import summarise
    from flocksweep.tracks.timeline import follow

    if out.is_file() or (out.suffix in (".csv", ".parquet", ".png", ".pdf") and not out.is_dir()):
        raise InputError(f"--out takes a folder, since several files are written, but {out} names a file")
    columns = _roles(column or [])
    tracks = read_tracks(file, fps=fps, box=box, columns=columns, missing=missing, decimal=decimal, encoding=encoding)
    timeline = follow(tracks, window, radius=radius, span=span)
    try:
        written = _write(timeline, file, out)
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}); choose another folder with --out") from None
    echo("\n".join([summarise(timeline, file.name), *(f"wrote {name}" for name in written)]))


def _roles(choices: list[str]) -> dict[str, str]:
    for choice in choices:
        if "=" not in choice:
            raise InputError(f"--column takes ROLE=NAME, as in --column x=head_x, not '{choice}'")
    return {role.strip(): name.strip() for role, _, name in (choice.partition("=") for choice in choices)}


def _write(timeline: "Timeline", file: Path, out: Path) -> list[str]:
    from flocksweep.figures.style import save, use_style
    from flocksweep.figures.track_timeline import track_timeline
    from flocksweep.files import replacing

    tables = {out / f"{file.stem}_windows.csv": timeline.windows, out / f"{file.stem}_frames.csv": timeline.frames}
    for path, table in tables.items():
        with replacing(path) as partial:
            table.to_csv(partial, index=False)
    use_style()
    stem = out / f"{file.stem}_timeline"
    save(track_timeline(timeline, file.name), stem)
    return [*map(str, tables), f"{stem}.png and .pdf"]
