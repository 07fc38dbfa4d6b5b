"""`flocksweep replay`: one row of a study, as a trajectory and a movie."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, echo

from flocksweep.support.errors import InputError
from flocksweep.support.system import quoted

if TYPE_CHECKING:
    from flocksweep.run.replay import Replay, StoredStudy


def replay(
    study: Annotated[Path, Argument(help="A study's folder, such as results/inertia_scan.", readable=False)],
    keys: Annotated[
        list[str] | None, Argument(metavar="[KEY=VALUE]...", help="The row, as in: inertia=3.2 replicate=7")
    ] = None,
    row: Annotated[int | None, Option(metavar="N", help="The row's number, from 0, in place of its keys.")] = None,
    whole: Annotated[bool, Option("--whole", help="Keep all the row's steps, not only the measured window.")] = False,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="Where the files go. By default, STUDY/replays/row_N.")
    ] = None,
) -> None:
    """Replay one row of a study, to its trajectory and a movie.

    Only the study's tables are needed. The exit code is 1 if the replay differs from the stored row.
    """
    from flocksweep.run.replay import StoredStudy
    from flocksweep.study.runs import find_row

    if keys and row is not None:
        raise InputError("give either KEY=VALUE pairs or --row, not both")
    stored = StoredStudy(study.parent if study.suffix == ".parquet" and study.is_file() else study)
    row = find_row(stored.study, _pairs(keys or [])) if row is None else row
    again = stored.replay(row, whole)
    echo(f"{stored.name}, row {row}: {' '.join(f'{key}={value}' for key, value in again.keys.items())}")
    out = out or stored.folder / "replays" / f"row_{row}"
    try:
        _write(again, out, stored, row)
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}); choose another folder with --out") from None
    changes = [f"  {name}: stored {old}, now {new}" for name, (old, new) in again.differences.items()]
    if again.is_only_relabelled:
        echo(f"The replay equals the stored row in every measure. The {again.labeller} has changed since:")
        echo("\n".join(changes))
        return
    if changes:
        echo("The replay DIFFERS from the stored row: the code has changed, or this processor rounds otherwise.")
        echo("\n".join(changes))
        raise Exit(1)
    shown = {name: again.values[name] for name in ("alignment", "pattern") if name in again.values}
    echo(f"The replay equals the stored row: {', '.join(f'{name} {value}' for name, value in shown.items())}.")


def _pairs(words: list[str]) -> dict[str, str]:
    pairs = {}
    for word in words:
        key, equals, value = (part.strip() for part in word.partition("="))
        if not (key and equals):
            raise InputError(f"'{word}' is not KEY=VALUE, as in replicate=7; for a row's number, use --row")
        if key in pairs:
            raise InputError(f"{key} is given twice")
        pairs[key] = value
    return pairs


def _write(again: "Replay", out: Path, stored: "StoredStudy", row: int) -> None:
    import numpy as np

    from flocksweep.plotting.labels import settings_text
    from flocksweep.plotting.movies import write_movie
    from flocksweep.plotting.pictures import appearance_in_study
    from flocksweep.plotting.style import literal
    from flocksweep.support.files import replacing

    run = again.trajectory
    for name, array in (("positions", run.positions), ("headings", run.headings)):
        with replacing(out / f"{name}.npy") as partial, partial.open("wb") as file:
            np.save(file, array, allow_pickle=False)
    space = "with no periodic box"
    if run.box:
        sides = ",".join(f"{side:g}" for side in np.atleast_1d(run.box))
        space = f"in a periodic box (--box {sides})"
    echo(f"Wrote positions.npy and headings.npy, of shape {run.positions.shape}, {space}")
    if again.values["unstable"]:
        (out / "movie.mp4").unlink(missing_ok=True)
        echo(f"to {quoted(out)}. The run went unstable, so there is no movie.")
        return
    title = f"{literal(stored.name)}\n{settings_text(stored.study, again.keys, brief=True)}"
    write_movie(out / "movie.mp4", run, title, appearance_in_study(stored.study, row, run))
    echo(f"and movie.mp4 to {quoted(out)}")
