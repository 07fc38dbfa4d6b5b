"""`flocksweep fit`: a model's parameters from a recording, or why the model does not fit."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, echo

from flocksweep.cli import reading
from flocksweep.support.errors import InputError
from flocksweep.support.files import why_unwritable


def fit(
    files: Annotated[
        list[Path], Argument(help="One recording: a file, a folder, or a file for each animal.", readable=False)
    ],
    model: Annotated[str, Option(metavar="NAME", help="A shipped model, or a .py file.")],
    unknown: Annotated[
        list[str], Option(metavar="NAME=LOW:HIGH", help="A parameter to find. Add :log for a logarithmic range.")
    ],
    param: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A parameter that is known.")] = None,
    jitter: Annotated[
        str | None, Option(metavar="SIZE", help="The tracker's error, or LOW:HIGH. By default it is unknown.")
    ] = None,
    steps_per_frame: Annotated[int, Option(help="The model's steps between two frames.")] = 1,
    runs: Annotated[int, Option(help="How many runs to make.")] = 2048,
    window: Annotated[int | None, Option(metavar="FRAMES", help="The frames of each run. By default 240.")] = None,
    warmup: Annotated[int | None, Option(metavar="STEPS", help="The longest warm-up of a run.")] = None,
    start: Annotated[
        str | None, Option(help="recording, random, ordered or mine.py:ring. By default, random or ordered.")
    ] = None,
    seed: Annotated[int, Option(help="Decides the runs' random numbers.")] = 0,
    cores: Annotated[int | None, Option(help="How many to use. By default, all.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="By default, results/tracks/RECORDING_fit_MODEL.")
    ] = None,
    fps: reading.Fps = None,
    box: reading.Box = None,
    walls: reading.Walls = None,
    column: reading.Column = None,
    part: reading.Part = None,
    likelihood: reading.Likelihood = None,
    missing: reading.Missing = None,
    keep_jumps: reading.KeepJumps = False,
    day_first: reading.DayFirst = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
) -> None:
    """Find a model's parameters from a recording, or say why the model does not fit.

    \b
    flocksweep fit tracks.csv --box 40 --model local_attraction --param radius=4 --unknown inertia=0.2:4
    """
    # Imported here, so that --help does not wait for pandas and numba.
    from flocksweep.models import find_model
    from flocksweep.run import fitting
    from flocksweep.study.axes import canonical
    from flocksweep.tracks import read_tracks

    keys: dict[str, Any] = {
        "params": {name: canonical(text, (name,)) for name, text in _pairs("--param", param or [], "radius=4")},
        "unknown": {name: _range(name, text) for name, text in _pairs("--unknown", unknown, "inertia=0.2:4")},
        "jitter": jitter.split(":") if jitter and ":" in jitter else jitter,
    }
    out = out or Path("results", "tracks", f"{files[0].resolve().stem}_fit_{find_model(model).name}")
    if obstacle := why_unwritable(out):
        raise InputError(f"cannot write to {out}, since {obstacle}; choose another folder with --out")
    tracks = read_tracks(
        files,
        fps=fps,
        box=reading.sides(box),
        walls=walls,
        columns=reading.roles(column or []),
        part=part,
        likelihood=likelihood,
        missing=missing,
        keep_jumps=keep_jumps,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
    )
    keys |= {"steps_per_frame": steps_per_frame, "runs": runs, "window": window, "warmup": warmup, "start": start}
    made = fitting.fit(tracks, model, **keys, seed=seed, cores=cores)
    echo(repr(made))
    made.save(out)
    echo(f"wrote the verdict, the tables and the figure to {out}")


def _pairs(option: str, given: list[str], example: str) -> list[tuple[str, str]]:
    pairs: dict[str, str] = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option} takes a name and a value, as in {option} {example}, not '{text}'")
        if name in pairs:
            raise InputError(f"{option} {name} is given twice")
        pairs[name] = value
    return list(pairs.items())


def _range(name: str, text: str) -> dict[str, Any]:
    low, *rest = text.split(":")
    if not rest or rest[1:] not in ([], ["log"]):
        raise InputError(f"--unknown takes a range, as in {name}=0.2:4 or {name}=0.01:1:log, not '{name}={text}'")
    return {"from": low, "to": rest[0], "log": len(rest) > 1}
