"""`flocksweep classify`: measures and patterns over time for recorded tracks."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flocksweep.cli import reading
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
    fps: reading.Fps = None,
    radius: Annotated[float | None, Option(help="The distance that links a group, in the file's units.")] = None,
    box: reading.Box = None,
    walls: reading.Walls = None,
    span: Annotated[
        int | None, Option(metavar="FRAMES", help="Frames to a heading. By default, as few as jitter allows.")
    ] = None,
    column: reading.Column = None,
    part: reading.Part = None,
    likelihood: reading.Likelihood = None,
    missing: reading.Missing = None,
    keep_jumps: reading.KeepJumps = False,
    day_first: reading.DayFirst = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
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
    columns = reading.roles(column or [])
    options = Options(
        fps, reading.sides(box), walls, columns, part, likelihood, missing, keep_jumps, day_first, decimal, encoding
    )
    classify_all(files, options, out, {"window": window, "radius": radius, "span": span})
