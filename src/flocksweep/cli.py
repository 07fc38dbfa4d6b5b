"""The `flocksweep` program."""

import sys

import typer

from flocksweep.commands.classify import classify
from flocksweep.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(classify)


@app.callback()
def _about() -> None:
    """Parameter studies of collective motion, with the patterns named automatically."""


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"flocksweep: {error}", file=sys.stderr)
        sys.exit(2)
