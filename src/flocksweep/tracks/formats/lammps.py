"""The text dumps of LAMMPS, styles atom and custom, with their box."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import Columns, find_columns
from flocksweep.tracks.formats.delimited import Header, read_cells
from flocksweep.tracks.formats.interface import Options, Rows
from flocksweep.tracks.formats.table import rows_of
from flocksweep.tracks.recording import Bounds

_ATOMS_IN_A_BLOCK = 100_000
_FORMS = ("", "u", "s", "su")  # of x: wrapped, unwrapped, and both as fractions of the box


@dataclass(frozen=True)
class _Snapshot:
    step: int
    bounds: Bounds
    header: Header
    atoms: list[str]


def read_lammps(path: Path, first: str, rest: Iterator[str], options: Options) -> Iterator[Rows]:
    batch: list[_Snapshot] = []
    atoms = 0
    for snapshot in _snapshots(chain.from_iterable(map(str.splitlines, chain([first], rest))), path):
        if batch and (atoms > _ATOMS_IN_A_BLOCK or snapshot.header.names != batch[0].header.names):
            yield _rows(batch, path, options)
            batch, atoms = [], 0
        batch.append(snapshot)
        atoms += len(snapshot.atoms)
    if atoms:
        yield _rows(batch, path, options)


def _snapshots(text: Iterator[str], path: Path) -> Iterator[_Snapshot]:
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
    form = next((form for form in _FORMS if f"x{form}" in header.names), "")
    axes = {axis: axis + form for axis in "xyz" if axis + form in header.names}
    options = replace(options, columns={**axes, **options.columns})
    return find_columns(header.names, options, f"{path}, line {header.line}")


def _rows(batch: list[_Snapshot], path: Path, options: Options) -> Rows:
    header, counts = batch[0].header, [len(snapshot.atoms) for snapshot in batch]
    columns = _columns(header, path, options)
    # Blank lines stand for the items between snapshots, so that each atom keeps its line number.
    lines: list[str] = []
    for snapshot in batch:
        lines += [""] * (snapshot.header.line - header.line - len(lines)) + snapshot.atoms
    cells = read_cells("\n".join(lines), header, columns, path)
    if len(cells) != sum(counts):
        raise InputError(f"{path}: the LAMMPS dump has blank lines among the atoms after line {header.line}")
    rows = rows_of(cells, columns, path, options, "line")
    found: dict[str, np.ndarray | pd.Categorical] = {"frame": np.repeat([float(each.step) for each in batch], counts)}
    for axis, role in enumerate(rows.vector()):
        if columns.roles[role] in (f"{role}s", f"{role}su"):
            low, high = np.repeat([(each.bounds.low[axis], each.bounds.high[axis]) for each in batch], counts, 0).T
            found[role] = low + (high - low) * rows[role]
    steady = all(each.bounds == batch[0].bounds for each in batch)
    return replace(rows.with_cells(**found), bounds=replace(batch[0].bounds, steady=steady))
