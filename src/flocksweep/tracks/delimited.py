"""Tables in text files: find the header and the separator, and keep each row's line number."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from flocksweep.errors import InputError
from flocksweep.text import read_text
from flocksweep.tracks.columns import Columns, count_known, find_columns
from flocksweep.tracks.numbers import decimal_marks, is_missing
from flocksweep.tracks.table import Table

_SEPARATORS = ",;\t| "
_LINES_SEARCHED = 100
_MOST_SUBHEADINGS = 3  # TrackMate writes two more names and a unit under each heading


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]


def read_delimited(path: Path, chosen: Mapping[str, str], encoding: str | None, decimal: str | None) -> Table:
    """The table in a CSV, TSV or similar file, its cells still as text."""
    text = read_text(path, encoding)
    header = _find_header(text, chosen, path)
    columns = find_columns(header.names, chosen, f"{path}, line {header.line}")
    cells = _without_headings(_cells(text, header, columns, path), columns)
    numeric = cells[[name for name in columns.used if name != columns.roles.get("id")]]
    decimals = dict.fromkeys(numeric, decimal) if decimal else decimal_marks(numeric, header.separator, path)
    return Table(path, cells, columns, decimals)


def _find_header(text: str, chosen: Mapping[str, str], path: Path) -> Header:
    """The line and separator that give the most known names, so that titles and comments are passed over."""
    lines = text.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if text.lstrip()[0] in "{<":
        raise InputError(f"{path}: this looks like JSON or XML; export the tracks as CSV, with frame, id, x, y")
    candidates = [
        Header(number, separator, _split(line.lstrip("#% "), separator))
        for number, line in enumerate(lines, start=1)
        for separator in _SEPARATORS
        if re.search("[^\\W\\deE]", line) and (separator in line or separator == ",") and not _is_data(line)
    ]
    if not candidates:
        raise InputError(f"{path}, line 1: no header; add a first line that names the columns, such as frame,id,x,y")
    return max(candidates, key=lambda header: _likeness(header, lines, chosen))


def _is_data(line: str) -> bool:
    return not re.search(r"[^\W\d]", re.sub(r"(?i)nan?|inf|(?<=[\d.])e", "", line))


def _likeness(header: Header, lines: list[str], chosen: Mapping[str, str]) -> tuple[bool, int, bool, int]:
    # A title may mention x and y, but the rows below do not share its separator.
    below = [line for line in lines[header.line :] if line.strip()][:5]
    fits = not below or any(len(_split(line, header.separator)) == len(header.names) > 1 for line in below)
    known = count_known(header.names, chosen)
    return known > 1 and (fits or header.separator != " "), known, fits, -_SEPARATORS.index(header.separator)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        return [name.strip() for name in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _cells(text: str, header: Header, columns: Columns, path: Path) -> pd.DataFrame:
    """The used columns below the header, trimmed, and indexed by line."""
    width = len(header.names)
    below = "".join(text.split("\n", header.line)[header.line :])
    # Only plain comments go: '#N/A' or an id such as '#3' may begin a row.
    comment = rf"(?m)^(#[# ].*|#[^{header.separator}\n]*$|```$)"
    body = re.sub(comment, "", below) if "#" in below or "`" in below else below
    # A first row of our own fixes the width, with one spare cell for a separator at the end of a line.
    ruler = header.separator.join("0" * (width + 1))
    try:
        cells = pd.read_csv(
            io.BytesIO(f"{ruler}\n{body}".encode()),
            sep=r"\s+" if header.separator == " " else header.separator,
            header=None,
            dtype="string[pyarrow]",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise _explain(str(error), header, path) from None
    cells = cells.set_axis(cells.index + header.line).iloc[1:].fillna("")
    if (overlong := cells[width].str.strip() != "").any():
        raise _too_many_cells(overlong.idxmax(), header, path)
    return pd.DataFrame({name: cells[header.names.index(name)].str.strip() for name in columns.used})


def _explain(complaint: str, header: Header, path: Path) -> InputError:
    if match := re.search(r"fields in line (\d+)", complaint):
        return _too_many_cells(header.line + int(match[1]) - 1, header, path)
    if match := re.search(r"inside string starting at row (\d+)", complaint):
        return InputError(f"{path}, line {header.line + int(match[1])}: a quotation mark is never closed")
    return InputError(f"{path}: not a table: {complaint.strip()}")


def _too_many_cells(line: int, header: Header, path: Path) -> InputError:
    hint = "; decimal commas need semicolons between the cells" if header.separator == "," else ""
    return InputError(f"{path}, line {line}: more cells than the header's {len(header.names)}{hint}")


def _without_headings(cells: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """Drop empty rows, the header where joined files repeat it, and rows of units below it."""
    x, y = columns.coordinates[:2]
    cells = cells[(cells != "").any(axis=1) & (cells[x] != x)]
    top = cells.head(_MOST_SUBHEADINGS)
    wordy = ~is_missing(top[x]) & ~is_missing(top[y])
    for name in cells:
        wordy &= ~top[name].str.match(r"[-+.,]*\d")
    return cells.iloc[int(wordy.astype(bool).cummin().sum()) :]
