"""Figures, recompressed for the page."""

from base64 import b64encode
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from flocksweep.support.errors import InputError

_SIDES = (2000, 1400, 1000, 700, 500)  # the longest, in pixels
_SHOWN = 0.6  # CSS pixels for each of the file's: the figures' 9 points become 15 pixels


class Picture(NamedTuple):
    address: str
    width: int
    height: int


def ever_smaller(path: Path) -> Iterator[Picture]:
    """The figure at less and less detail, always to be shown at the same size."""
    try:
        with Image.open(path) as file:
            image = file.convert("RGB")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error}); delete it and run the workflow again") from None
    width, height = (round(_SHOWN * side) for side in image.size)
    for side in _SIDES:
        image.thumbnail((side, side))
        image.save(data := BytesIO(), "webp", quality=85, method=1)
        yield Picture(f"data:image/webp;base64,{b64encode(data.getvalue()).decode()}", width, height)
