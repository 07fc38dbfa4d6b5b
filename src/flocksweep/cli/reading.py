"""The options that say how to read a recording, which `classify` and `fit` share."""

from typing import Annotated

from typer import Option

from flocksweep.support.errors import InputError

Fps = Annotated[float | None, Option(help="Frames a second, to give times in seconds.")]
Box = Annotated[
    str | None,
    Option(metavar="SIDES", help="The periodic box: one side, or X,Y for a rectangle; 0 for an axis with no wrap."),
]
Walls = Annotated[
    str | None,
    Option(metavar="SHAPE", help="circle:X,Y,RADIUS or rectangle:X0,Y0,X1,Y1; the shape alone is fitted."),
]
Column = Annotated[
    list[str] | None,
    Option(metavar="ROLE=NAME", help="The name or number of the column for frame, time, id, x, y, z, lon or lat."),
]
Part = Annotated[str | None, Option(metavar="NAME", help="The body part to follow. By default, the centroid.")]
Likelihood = Annotated[float | None, Option(help="DeepLabCut's points below this are gaps. By default 0.1.")]
Missing = Annotated[float | None, Option(help="A value of x and y that marks a gap, such as -1.")]
KeepJumps = Annotated[bool, Option("--keep-jumps", help="Keep positions reached by impossible jumps.")]
DayFirst = Annotated[bool | None, Option("--day-first/--month-first", help="How to read a date such as 03/05/2024.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="'.' or ',', where 1,234 could be either.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A code page such as cp1251 or shift_jis.")]


def sides(text: str | None) -> float | tuple[float, ...] | None:
    """Read the option --box."""
    if text is None:
        return None
    try:
        lengths = tuple(float(side) for side in text.split(","))
    except ValueError:
        raise InputError(f"--box takes one side, or one for each axis as in 128,32, not '{text}'") from None
    return lengths if len(lengths) > 1 else lengths[0]


def roles(choices: list[str]) -> dict[str, str]:
    """Read the options --column."""
    columns = {}
    for choice in choices:
        if "=" not in choice:
            raise InputError(f"--column takes ROLE=NAME, as in --column x=head_x, not '{choice}'")
        role, _, name = choice.partition("=")
        columns[role.strip()] = name.strip()
    return columns
