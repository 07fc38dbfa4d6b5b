"""Tables in text files: find the header and the separator, and keep each row's line number."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import (
    Columns,
    ambiguous,
    count_known,
    deeplabcut_columns,
    find_columns,
    time_unit,
)
from flocksweep.tracks.formats.interface import NotTracksError, Options, Rows
from flocksweep.tracks.formats.table import TEXT_ROLES, decimal_marks, is_missing, rows_of

_SEPARATORS = ",;\t| "
_LINES_SEARCHED = 100
_MOST_SUBHEADINGS = 3  # TrackMate writes two more names and a unit under each heading
_FRAME_RATE = re.compile(r"(?i)#\s*(?:frame[ _]?rate|fps)\W+(\d+\.?\d*)")  # as Jülich's pedestrian files state it


@dataclass(frozen=True)
class Header:
    """The line that names the columns, counted from one, with its separator and its names."""

    line: int
    separator: str
    names: list[str]


def read_delimited(path: Path, first: str, rest: Iterator[str], options: Options) -> Iterator[Rows]:
    """Yield the rows of a CSV, TSV or similar file, whose text is `first` and then the blocks of `rest`."""
    if not first.strip():
        raise NotTracksError(f"{path}: the file is empty")
    if first.lstrip()[0] in "{<":
        raise NotTracksError(f"{path}: this looks like JSON or XML; export the tracks as CSV, with frame, id, x, y")
    lines = first.split("\n", _LINES_SEARCHED)[:_LINES_SEARCHED]
    header, columns = _deeplabcut_header(lines, options, path) or _plain_header(lines, options, path)
    if "time" in columns.roles and not columns.time_unit:
        columns = replace(columns, time_unit=_unit_below(columns.roles["time"], header, lines))
    rate = _FRAME_RATE.search("\n".join(lines[: header.line]))
    fps = float(rate[1]) if rate else None
    textual = [columns.roles.get(role) for role in TEXT_ROLES]
    numeric = [name for name in columns.used if name not in textual]

    text: str | None = "".join(first.split("\n", header.line)[header.line :])
    while text is not None:
        while text.count('"') % 2:  # a quoted cell may hold a line break
            more = next(rest, "")
            if not more:
                break
            text += more
        cells = read_cells(text, header, columns, path)
        if options.decimal:
            marks = dict.fromkeys(numeric, options.decimal)
        else:
            marks = decimal_marks(cells[numeric], columns.coordinates, header.separator, path)
        yield replace(rows_of(cells, columns, path, options, "line", marks), fps=fps)
        header = replace(header, line=header.line + text.count("\n"))
        text = next(rest, None)


def _unit_below(name: str, header: Header, lines: list[str]) -> str:
    """The unit of time that a row of units gives for a column, or an empty string."""
    for line in lines[header.line : header.line + _MOST_SUBHEADINGS]:
        cell = dict(zip(header.names, _split(line, header.separator), strict=False)).get(name, "")
        if not re.search(r"\d", cell) and time_unit(cell):
            return time_unit(cell)
    return ""


def _deeplabcut_header(lines: list[str], options: Options, path: Path) -> tuple[Header, Columns] | None:
    """Three or four lines, which begin with scorer, perhaps individuals, bodyparts and coords."""
    starts = [re.findall(r'^[\s"]*(\w*)"? *([,;\t|]?)', line.lower())[0] for line in lines]
    first_words = [word for word, _ in starts]
    if "scorer" not in first_words or "coords" not in first_words:
        return None
    top = first_words.index("scorer")
    bottom = first_words.index("coords")
    _, separator = starts[bottom]
    if not separator:
        return None
    rows = [_split(line, separator) for line in lines[top : bottom + 1]]
    levels = [row[1:] for row in rows if any(row)]
    if len(levels) not in (3, 4) or len({len(level) for level in levels}) > 1:
        raise InputError(f"{path}, line {top + 1}: DeepLabCut's header needs 3 or 4 lines with as many cells in each")
    names, columns = deeplabcut_columns(list(zip(*levels, strict=True)), options, str(path))
    return Header(bottom + 1, separator, names), columns


def _plain_header(lines: list[str], options: Options, path: Path) -> tuple[Header, Columns]:
    """The line and separator that give the most known names, so that titles and comments are passed over."""
    candidates = [
        Header(number, separator, _split(line.lstrip("#% "), separator))
        for number, line in enumerate(lines, start=1)
        for separator in _SEPARATORS
        if re.search(r"[^\W\deE]", line) and (separator in line or separator == ",") and not _is_data(line)
    ]
    header = max(candidates, key=lambda header: _header_score(header, lines, options.columns), default=None)
    has_known_names = header is not None and _header_score(header, lines, {})[0]
    position_roles = ("lon", "lat") if "lon" in options.columns else ("x", "y")
    choices = [options.columns.get(role, "") for role in position_roles]
    if not has_known_names and all(choice.isdecimal() for choice in choices):
        header = _numbered_header(lines, [int(choice) for choice in choices]) or header
    if header is None or (not count_known(header.names, options.columns) and _mostly_numbers(header.names)):
        raise NotTracksError(
            f"{path}, line 1: no header; add a first line that names the columns, such as frame,id,x,y, or give "
            "their numbers, as in --column frame=1 --column id=2 --column x=3 --column y=4"
        )
    if _has_row_names(header, lines):
        header = replace(header, names=["", *header.names])
    return header, find_columns(header.names, options, f"{path}, line {max(header.line, 1)}")


def _has_row_names(header: Header, lines: list[str]) -> bool:
    """R's write.table begins each row with its number in quotes, and gives that column no name."""
    below = [line for line in lines[header.line :] if line.strip()][:5]
    return bool(below) and all(
        re.match(r'"\d+"', line) and len(_split(line, header.separator)) == len(header.names) + 1 for line in below
    )


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(_is_data(cell) for cell in cells if cell) >= len(cells)


def _numbered_header(lines: list[str], coordinates: list[int]) -> Header | None:
    """Names from '1' up, placed above the first line that has numbers for its coordinates."""
    for number, line in enumerate(lines):
        if line.startswith(("# ", "%")):
            continue
        has_decimal_commas = re.search(r"\d,\d+ +-?\d", line)
        for separator in ";\t| " if has_decimal_commas else ";\t|, ":
            cells = _split(line, separator)
            if len(cells) > 1:
                if all(_is_data(cells[min(column, len(cells)) - 1]) for column in coordinates) and any(cells):
                    return Header(number, separator, [str(column + 1) for column in range(len(cells))])
                break
    return None


def _is_data(line: str) -> bool:
    """Whether text has no letters but those of numbers, such as 1e3, NaN and inf."""
    return not re.search(r"[^\W\d]", re.sub(r"(?i)nan?|inf|(?<=[\d.])e", "", line))


def _header_score(header: Header, lines: list[str], chosen: Mapping[str, str]) -> tuple[bool, int, bool, int]:
    """How much a line looks like the header, as a key to sort by."""
    # A title may mention x and y, but the rows below do not share its separator.
    below = [line for line in lines[header.line :] if line.strip()][:5]
    fits = not below or any(len(_split(line, header.separator)) == len(header.names) > 1 for line in below)
    fits = fits or _has_row_names(header, lines)
    known = count_known(header.names, chosen)
    return known > 1 and (fits or header.separator != " "), known, fits, -_SEPARATORS.index(header.separator)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        return [name.strip() for name in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def read_cells(text: str, header: Header, columns: Columns, path: Path) -> pd.DataFrame:
    """Return the used columns of the text below a header, trimmed and indexed by line."""
    # Only plain comments go: '#N/A' or an id such as '#3' may begin a row.
    comment = rf"(?m)^(#[# ].*|#[^{header.separator}\n]*$|```$)"
    body = re.sub(comment, "", text) if "#" in text or "`" in text else text
    used = set(columns.used)
    wanted = [place for place, name in enumerate(header.names) if name in used]
    cells = _tidy_cells(body, header, wanted)
    if cells is None:
        cells = _untidy_cells(body, header, path)
    found: dict[str, pd.Series] = {}
    for place in wanted:
        name = header.names[place]
        column = cells[place].str.strip()
        if name in found and not _same(found[name], column):
            role = next((role for role in columns.roles if columns.roles[role] == name), "a coordinate")
            raise ambiguous(role, [name, name], str(path))
        found.setdefault(name, column)
    return _without_headings(pd.DataFrame(found).set_axis(pd.RangeIndex(len(cells)) + header.line + 1), columns)


def _same(these: pd.Series, those: pd.Series) -> bool:
    """Whether two columns of one name agree, as when pandas writes the frame as its index too."""
    differ = (these != those) & (those != "")
    first, second = (pd.to_numeric(each[differ].astype(object), errors="coerce") for each in (these, those))
    return bool((first == second).all())


def _tidy_cells(body: str, header: Header, wanted: list[int]) -> pd.DataFrame | None:
    """Several times faster, where every line has all its cells and nothing is quoted."""
    if '"' in body or (header.separator == " " and ("  " in body or "\t" in body or "\n " in body)):
        return None
    names = [str(place) for place in range(len(header.names))]
    with suppress(pa.ArrowInvalid):
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**30),
            pyarrow.csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=[names[place] for place in wanted]
            ),
        )
        return table.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow")).set_axis(wanted, axis=1)
    return None


def _untidy_cells(body: str, header: Header, path: Path) -> pd.DataFrame:
    """Read with pandas, which copes with quotes, padding and short lines."""
    width = len(header.names)
    separator = re.escape(header.separator)
    if 2 * header.separator + "\n" in body + "\n":  # empty cells beyond the last
        body = re.sub(rf"(?m)(?<!{separator}){separator}+$", "", body)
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
    overlong = cells[width].str.strip() != ""
    if overlong.any():
        raise _too_many_cells(overlong.idxmax(), header, path)
    return cells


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
    x = columns.coordinates[0]
    cells = cells[(cells != "").any(axis=1) & (cells[x] != x)]
    top = cells.head(_MOST_SUBHEADINGS)
    is_heading = pd.Series(True, index=top.index)
    for name in columns.coordinates[:2]:
        is_heading &= ~is_missing(top[name])
    for name in cells:
        is_heading &= ~top[name].str.match(r"[-+.,]*\d")
    leading_headings = int(is_heading.astype(bool).cummin().sum())
    return cells.iloc[leading_headings:]
