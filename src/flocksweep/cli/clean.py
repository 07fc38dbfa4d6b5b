"""`flocksweep clean`: the only thing that deletes finished runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, confirm, echo

from flocksweep.cli.run import config_file
from flocksweep.support import shipped
from flocksweep.support.errors import InputError

if TYPE_CHECKING:
    from flocksweep.store.layout import Layout


def clean(
    results: Annotated[str, Argument(help="A results folder, or a config that names one.")] = "results",
    everything: Annotated[bool, Option("--all", help="Delete the runs that are in use too.")] = False,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", "-n", help="Only show what would be freed.")] = False,
) -> None:
    """Delete the stored runs that no study uses any more, after showing them and asking.

    Tables, figures and reports stay.
    """
    from flocksweep.store.cleaning import delete, parts_in_use, unused_by_study

    layout, wanted = _layout_and_wanted_parts(results)
    unused = unused_by_study(layout, set() if everything else parts_in_use(layout) | wanted)
    if not unused:
        echo(f"Nothing to free in {layout.root}: no stored run is unused.")
        return
    width = max(5, *map(len, unused))
    echo(f"{'study':<{width}} {'runs':>11} {'size':>10}")
    for name, its in unused.items():
        echo(f"{name:<{width}} {its.runs:>11,} {_in_words(its.size):>10}")
    runs = sum(its.runs for its in unused.values())
    size = _in_words(sum(its.size for its in unused.values()))
    echo(f"Deleting these {runs:,} {'stored' if everything else 'unused'} runs from {layout.root} would free {size}.")
    if dry_run or not (yes or confirm("Delete them?")):
        echo("Nothing was deleted.")
        return
    try:
        delete(layout, (file for its in unused.values() for file in its.files))
    except OSError as error:
        raise InputError(f"cannot delete {error.filename} ({error.strerror})") from None
    echo(f"Freed {size}.")


def _layout_and_wanted_parts(results: str) -> tuple["Layout", set[Path]]:
    """A config also protects the parts that it would use if it were run now."""
    from flocksweep.store.layout import Layout
    from flocksweep.study.loading import load_config
    from flocksweep.workflow.plan import Plan

    layout, wanted = Layout(results), set[Path]()
    if not layout.root.is_dir() and (layout.root.suffix or layout.root.is_file() or results in shipped.studies()):
        plan = Plan(load_config([config_file(results)]))
        layout, wanted = (
            plan.layout,
            {part.file for inventory in plan.inventories.values() for part in inventory.finished},
        )
    if not (layout.configs.is_dir() or layout.batches()):
        raise InputError(f"{layout.root} is not a results folder; name one, or a config")
    return layout, wanted


def _in_words(size: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:,.1f} kB"
