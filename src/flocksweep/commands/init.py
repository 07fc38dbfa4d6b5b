"""`flocksweep init`: a config to start from."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, echo

from flocksweep import shipped
from flocksweep.errors import InputError


def init(file: Annotated[Path, Argument(help="The file to write.", readable=False)] = Path("my.yaml")) -> None:
    """Write a commented starter config."""
    try:
        if not file.parent.exists():
            file.parent.mkdir(parents=True)
        with file.open("xb") as new:
            new.write(shipped.STARTER.read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists, and is left as it is; name a new file: flocksweep init FILE") from None
    except OSError as error:
        raise InputError(f"{file}: cannot write there ({error.strerror})") from None
    echo(f"Wrote {file}. Run it with: flocksweep run {shlex.quote(str(file))}")
