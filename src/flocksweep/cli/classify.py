"""`flocksweep classify`: measures and patterns over time for recorded tracks."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flocksweep.support.errors import InputError


def classify(
    files: Annotated[
        list[Path], Argument(help="Files of tracks, or folders. A file for each animal is fine.", readable=False)
    ],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the tables and figures go.")] = Path("results/tracks"),
    window: Annotated[
        str | None,
        Option(metavar="FRAMES", help="Frames to a label, or a duration such as 10s. By default, a few circuits."),
    ] = None,
    fps: Annotated[float | None, Option(help="Frames a second, to give times in seconds.")] = None,
    radius: Annotated[float | None, Option(help="The distance that links a group, in the file's units.")] = None,
    box: Annotated[
        str | None,
        Option(metavar="SIDES", help="The periodic box: one side, or X,Y for a rectangle; 0 for an axis with no wrap."),
    ] = None,
    walls: Annotated[
        str | None,
        Option(metavar="SHAPE", help="circle:X,Y,RADIUS or rectangle:X0,Y0,X1,Y1; the shape alone is fitted."),
    ] = None,
    span: Annotated[
        int | None, Option(metavar="FRAMES", help="Frames to a heading. By default, as few as jitter allows.")
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="ROLE=NAME", help="The name or number of the column for frame, time, id, x, y, z, lon or lat."),
    ] = None,
    part: Annotated[
        str | None, Option(metavar="NAME", help="The body part to follow. By default, the centroid.")
    ] = None,
    likelihood: Annotated[float | None, Option(help="DeepLabCut's points below this are gaps. By default 0.1.")] = None,
    missing: Annotated[float | None, Option(help="A value of x and y that marks a gap, such as -1.")] = None,
    keep_jumps: Annotated[bool, Option("--keep-jumps", help="Keep positions reached by impossible jumps.")] = False,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read a date such as 03/05/2024.")
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="'.' or ',', where 1,234 could be either.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A code page such as cp1251 or shift_jis.")] = None,
) -> None:
    """Measure recorded tracks and name their patterns over time. Several recordings get a table that compares them.

    Reads tables (frame, id, x, y or time, x1, y1, x2, y2, ...), NumPy arrays, LAMMPS dumps, and the exports of TRex,
    DeepLabCut, SLEAP, idtracker.ai, AnimalTA and Movebank.
    """
    # Imported here, so that --help does not wait for pandas and numba.
    from flocksweep.cli.recordings import classify_all
    from flocksweep.tracks.formats.interface import Options

    if out.is_file() or (out.suffix in (".csv", ".parquet", ".png", ".pdf") and not out.is_dir()):
        raise InputError(f"--out takes a folder, since several files are written, but {out} names a file")
    columns = _roles(column or [])
    options = Options(
        fps, _sides(box), walls, columns, part, likelihood, missing, keep_jumps, day_first, decimal, encoding
    )
    classify_all(files, options, out, {"window": window, "radius": radius, "span": span})


def _sides(text: str | None) -> float | tuple[float, ...] | None:
    if text is None:
        return None
    try:
        sides = tuple(float(side) for side in text.split(","))
    except ValueError:
        raise InputError(f"--box takes one side, or one for each axis as in 128,32, not '{text}'") from None
    return sides if len(sides) > 1 else sides[0]


def _roles(choices: list[str]) -> dict[str, str]:
    columns = {}
    for choice in choices:
        if "=" not in choice:
            raise InputError(f"--column takes ROLE=NAME, as in --column x=head_x, not '{choice}'")
        role, _, name = choice.partition("=")
        columns[role.strip()] = name.strip()
    return columns
