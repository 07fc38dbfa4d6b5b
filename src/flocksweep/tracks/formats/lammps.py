"""The text dumps of LAMMPS, styles atom and custom, with their box."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import AXES, Columns, find_columns
from flocksweep.tracks.formats.delimited import Header, read_cells
from flocksweep.tracks.formats.interface import Options, Rows
from flocksweep.tracks.formats.table import rows_of
from flocksweep.tracks.recording import Bounds
from flocksweep.trajectory import Floats

_ATOMS_IN_A_BLOCK = 100_000
# The suffixes of x: wrapped, unwrapped, and each of those as a fraction of the box.
_FORMS = ("", "u", "s", "su")


@dataclass(frozen=True)
class _Snapshot:
    step: int
    bounds: Bounds
    header: Header
    atoms: list[str]


def read_lammps(path: Path, first: str, rest: Iterator[str], options: Options) -> Iterator[Rows]:
    """Yield the rows of a dump, whose text is `first` and then the blocks of `rest`."""
    batch: list[_Snapshot] = []
    atoms = 0
    lines = (line for block in chain([first], rest) for line in block.splitlines())
    for snapshot in snapshots(lines, path):
        if batch and (atoms > _ATOMS_IN_A_BLOCK or snapshot.header.names != batch[0].header.names):
            yield _rows(batch, path, options)
            batch = []
            atoms = 0
        batch.append(snapshot)
        atoms += len(snapshot.atoms)
    if atoms:
        yield _rows(batch, path, options)


def snapshots(text: Iterator[str], path: Path) -> Iterator[_Snapshot]:
    """Yield each step of a dump with its box, its header and the lines of its atoms."""
    lines = enumerate(text, start=1)
    step = count = bounds = None
    for number, line in lines:
        item = " ".join(line.split())
        try:
            if item == "ITEM: TIMESTEP":
                step = int(next(lines)[1])
            elif item == "ITEM: NUMBER OF ATOMS":
                count = int(next(lines)[1])
            elif item in ("ITEM: UNITS", "ITEM: TIME"):
                next(lines)
            elif item.startswith("ITEM: BOX BOUNDS"):
                bounds = _bounds(item.split()[3:], [next(lines)[1].split() for _ in range(3)])
            elif item.startswith("ITEM: ATOMS") and step is not None and count is not None and bounds:
                atoms = [atom for _, atom in islice(lines, count)]
                if len(atoms) < count or any(atom.startswith("ITEM") for atom in atoms):
                    raise ValueError(f"fewer than the {count} atoms of step {step} follow")
                yield _Snapshot(step, bounds, Header(number, " ", item.split()[2:]), atoms)
            elif item:
                raise ValueError(f"'{item[:40]}' is out of place in a dump of atoms")
        except (ValueError, IndexError, StopIteration) as error:
            cause = str(error) or "the file ends here"
            raise InputError(f"{path}, line {number}: the LAMMPS dump cannot be read: {cause}") from None


def _bounds(flags: list[str], lines: list[list[str]]) -> Bounds:
    if "abc" in flags or any(len(line) > 2 and float(line[2]) for line in lines):
        raise ValueError("its box is tilted; write id, xu, yu and zu to a CSV table instead")
    low, high = (tuple(float(line[end]) for line in lines) for end in (0, 1))
    return Bounds(low, high, tuple(flag for flag in flags if flag not in ("xy", "xz", "yz")) or ("pp",) * 3)


def _columns(header: Header, path: Path, options: Options) -> Columns:
    """The usual roles, and for each axis 'wraps x' and so on: a column that tells how often an atom has wrapped."""
    form = next((form for form in _FORMS if f"x{form}" in header.names), "")
    axes = {axis: axis + form for axis in AXES if axis + form in header.names}
    options = replace(options, columns={**axes, **options.columns})
    columns = find_columns(header.names, options, f"{path}, line {header.line}")
    wraps = {}
    for axis in AXES:
        names = [name for name in (f"i{axis}", f"{axis}u", f"{axis}su") if name in header.names]
        if names and columns.roles.get(axis) in (axis, f"{axis}s"):
            wraps[f"wraps {axis}"] = names[0]
    return replace(columns, roles=columns.roles | wraps)


def _rows(batch: list[_Snapshot], path: Path, options: Options) -> Rows:
    header = batch[0].header
    counts = [len(snapshot.atoms) for snapshot in batch]
    columns = _columns(header, path, options)
    # Blank lines stand for the items between snapshots, so that each atom keeps its line number.
    lines: list[str] = []
    for snapshot in batch:
        lines += [""] * (snapshot.header.line - header.line - len(lines)) + snapshot.atoms
    cells = read_cells("\n".join(lines), header, columns, path)
    if len(cells) != sum(counts):
        raise InputError(f"{path}: the LAMMPS dump has blank lines among the atoms after line {header.line}")
    rows = rows_of(cells, columns, path, options, "line")
    found = {"frame": np.repeat([float(snapshot.step) for snapshot in batch], counts)}
    for number, axis in enumerate(rows.vector()):
        low = np.repeat([snapshot.bounds.low[number] for snapshot in batch], counts)
        side = np.repeat([snapshot.bounds.high[number] for snapshot in batch], counts) - low
        found[axis] = _as_lengths(rows, axis, low, side)
        if columns.roles[axis] in (f"{axis}u", f"{axis}su"):
            found[f"shift {axis}"] = np.zeros(len(rows))
        elif columns.roles.get(f"wraps {axis}") == f"i{axis}":
            found[f"shift {axis}"] = side * rows[f"wraps {axis}"]
        elif f"wraps {axis}" in rows:
            found[f"shift {axis}"] = _as_lengths(rows, f"wraps {axis}", low, side) - found[axis]
    steady = all(snapshot.bounds == batch[0].bounds for snapshot in batch)
    return replace(rows.with_cells(**found), bounds=replace(batch[0].bounds, steady=steady))


def _as_lengths(rows: Rows, role: str, low: Floats, side: Floats) -> Floats:
    is_scaled = re.fullmatch("[xyz]su?", rows.names[role])
    return low + side * rows[role] if is_scaled else rows[role]
