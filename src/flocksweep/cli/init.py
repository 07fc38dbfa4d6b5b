"""`flocksweep init`: a config, and perhaps a model, to start from."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from flocksweep.support import shipped
from flocksweep.support.errors import InputError, did_you_mean

_EXAMPLES = {"step": "nearest", "pair": "informed"} | {file.stem: file.stem for file in shipped.EXAMPLES.glob("*.py")}


def init(
    file: Annotated[Path, Argument(help="The file to write. A .py file gets a model.", readable=False)] = Path(
        "my.yaml"
    ),
    model: Annotated[
        str | None,
        Option(metavar="FORM", help="Write a model too: step (any Python), pair (compiled), or an example's name."),
    ] = None,
) -> None:
    """Write a commented starter config, or a model of your own with its config."""
    if model and model.endswith(".py"):
        file, model = Path(model), None
    texts = {file: shipped.STARTER.read_text("utf-8")}
    if model or file.suffix == ".py":
        if not (example := _EXAMPLES.get((model or "step").lower())):
            raise InputError(f"--model: there is no '{model}'; {did_you_mean(model, sorted(_EXAMPLES))}")
        code, file = file.with_suffix(".py"), file.with_suffix(".yaml") if file.suffix == ".py" else file
        config, source = ((shipped.EXAMPLES / f"{example}.{ending}").read_text("utf-8") for ending in ("yaml", "py"))
        texts = {code: source, file: config.replace(f"{example}.py", code.name)}
    for taken in filter(Path.exists, texts):
        raise InputError(f"{taken} exists, and is left as it is; name a new file: flocksweep init FILE")
    try:
        if not file.parent.exists():
            file.parent.mkdir(parents=True)
        for path, text in texts.items():
            with path.open("xb") as new:
                new.write(text.encode())
    except OSError as error:
        raise InputError(f"{file}: cannot write there ({error.strerror})") from None
    echo(f"Wrote {' and '.join(map(str, texts))}. Run it with: flocksweep run {shlex.quote(str(file))}")
