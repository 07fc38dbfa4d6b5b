"""`flocksweep init`: a config, and perhaps a model, to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from flocksweep.support import shipped
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.system import quoted

_EXAMPLES = {"step": "nearest", "pair": "informed"} | {file.stem: file.stem for file in shipped.EXAMPLES.glob("*.py")}


def _example(name: str, file: Path) -> dict[Path, str]:
    """The text of an example's model and then of its config, by the files that they are to go to."""
    if name.lower() not in _EXAMPLES:
        raise InputError(f"--model: there is no '{name}'; {did_you_mean(name, sorted(_EXAMPLES))}")
    example = shipped.EXAMPLES / _EXAMPLES[name.lower()]
    model_file = file.with_suffix(".py")
    config_file = file.with_suffix(".yaml") if file.suffix == ".py" else file
    config = example.with_suffix(".yaml").read_text("utf-8").replace(f"{example.name}.py", model_file.name)
    return {model_file: example.with_suffix(".py").read_text("utf-8"), config_file: config}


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
    if model or file.suffix == ".py":
        texts = _example(model or "step", file)
        file = list(texts)[-1]
    else:
        texts = {file: shipped.STARTER.read_text("utf-8")}
    for path in texts:
        if path.exists():
            raise InputError(f"{path} exists, and is left as it is; name a new file: flocksweep init FILE")
    try:
        if not file.parent.exists():
            file.parent.mkdir(parents=True)
        for path, text in texts.items():
            with path.open("xb") as new:
                new.write(text.encode())
    except OSError as error:
        raise InputError(f"{file}: cannot write there ({error.strerror})") from None
    echo(f"Wrote {' and '.join(map(str, texts))}. Run it with: flocksweep run {quoted(file)}")
