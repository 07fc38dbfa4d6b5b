"""`flocksweep models`: the models and their parameters."""

from typing import Annotated

from typer import Argument, echo


def models(
    name: Annotated[str | None, Argument(help="One model, or your own model's .py file. By default, all.")] = None,
) -> None:
    """List the models and their parameters."""
    from flocksweep.models import model_names

    echo("\n\n".join(map(_described, [name] if name else model_names())))


def _as_typed(value: object) -> str:
    if value is None:
        return "null"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _described(name: str) -> str:
    from flocksweep.models import find_model, module_of

    model, about = find_model(name), module_of(name).__doc__ or ""
    rows = [("parameter", "symbol", "default", "meaning")]
    defaults = model.parameters().model_dump()
    for key, field in model.parameters.model_fields.items():
        words = model.parameters.choices_of(key)
        meaning = (field.description or "") + (f" [{', '.join(words)}]" if words else "")
        rows.append((key, model.parameters.symbol(key), _as_typed(defaults[key]), meaning))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    title = ": ".join([model.name, *about.splitlines()[:1]])
    return "\n".join([title, *table, f"  measures: {', '.join(['alignment', *model.measures, *model.own_measures])}"])
