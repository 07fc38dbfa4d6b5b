"""The `flocksweep` program."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import flocksweep
from flocksweep.cli.classify import classify
from flocksweep.cli.clean import clean
from flocksweep.cli.fit import fit
from flocksweep.cli.init import init
from flocksweep.cli.models import models
from flocksweep.cli.replay import replay
from flocksweep.cli.run import PASS_THROUGH, run
from flocksweep.support.errors import InputError
from flocksweep.support.files import cache_home, why_unwritable
from flocksweep.support.system import write_any_character

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(init)
app.command(context_settings=PASS_THROUGH)(run)
app.command()(models)
app.command()(replay)
app.command()(classify)
app.command()(fit)
app.command()(clean)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"flocksweep {flocksweep.__version__}")
        raise typer.Exit


def _share_cache_home() -> None:
    """Snakemake fails if it cannot write to the home folder, and matplotlib warns and lists the fonts anew."""
    os.environ["XDG_CACHE_HOME"] = str(cache_home())
    if why_unwritable(Path(os.environ.get("XDG_CONFIG_HOME") or "~/.config", "matplotlib").expanduser()):
        os.environ.setdefault("MPLCONFIGDIR", str(cache_home() / "matplotlib"))


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Parameter studies of collective motion, with the patterns named automatically."""
    _share_cache_home()


def main() -> None:
    """Run the program. Bad input ends it with one line and exit code 2."""
    write_any_character()
    try:
        app()
    except InputError as error:
        print(f"flocksweep: {error}", file=sys.stderr)
        sys.exit(2)
