"""A stand-in for a model or a function that lived in a notebook, so that its saved results open without it."""

from collections.abc import Mapping
from typing import Any, NoReturn, get_args

from pydantic import create_model

from flocksweep.engine.model import Model
from flocksweep.engine.parameters import Parameters, parameter, read_as_sides
from flocksweep.support.errors import InputError

_TYPES: dict[str, Any] = {"int": int, "float": float | None, "bool": bool, "str": str, "any": Any}


def model_not_saved(*_: Any) -> NoReturn:
    """Stand for the step of a model that was not saved."""
    raise InputError(
        "this needs the model, which was made in Python and is not saved with the results; "
        "define it again, and open them by flocksweep.load(folder, model=MODEL)"
    )


def start_not_saved(*_: Any) -> NoReturn:
    """Stand for a start that was not saved."""
    raise InputError(
        "this needs the start, which was a function and is not saved with the results; "
        "define it again, and open them by flocksweep.load(folder, start=function)"
    )


def measure_not_saved(*_: Any) -> NoReturn:
    """Stand for a measure that was not saved. A replay leaves such a measure out."""
    raise InputError("this measure was a function, and is not saved with the results")


def _type_name(annotation: Any) -> str:
    if annotation in (int, bool, str):
        return str(annotation.__name__)
    return "float" if annotation is float or get_args(annotation) == (float, type(None)) else "any"


def describe_model(model: Model, example: Parameters) -> dict[str, Any]:
    """Give, as plain data, what tables and figures need to know of a model. `example` gives the defaults."""
    kind, values = model.parameters, example.model_dump(mode="json")
    return {
        "name": model.name,
        "parameters": [  # a list, since their order counts
            {
                "name": name,
                "type": _type_name(field.annotation),
                "default": values[name],
                "symbol": kind.symbol(name),
                "meaning": field.description or "",
            }
            for name, field in kind.model_fields.items()
        ],
        "other_sides": list(kind.other_sides()),
        "measures": list(model.measures),
        "custom_measures": list(model.own_measures),
        "has_outcomes": model.outcomes is not None,
        "ending": model.ending,
    }


def stand_in(description: Mapping[str, Any]) -> Model:
    """Make a model that has the described parameters and measures, and asks for the real one if it is run."""
    fields: dict[str, Any] = {
        each["name"]: (_TYPES[each["type"]], parameter(each["default"], each["symbol"], each["meaning"]))
        for each in description["parameters"]
    }
    kind = create_model("Parameters", __base__=Parameters, **fields)
    return Model(
        name=description["name"],
        parameters=read_as_sides(kind, description["other_sides"]),
        start=model_not_saved,
        stepper=model_not_saved,
        measures=tuple(description["measures"]),
        own_measures=dict.fromkeys(description["custom_measures"], measure_not_saved),
        outcomes=model_not_saved if description["has_outcomes"] else None,
        ending=tuple(description["ending"]) if description["ending"] else None,
    )
