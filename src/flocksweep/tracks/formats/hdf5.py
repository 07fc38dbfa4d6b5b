"""The HDF5 files of SLEAP, DeepLabCut and idtracker.ai."""

import json
import pickletools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.arrays import read_named
from flocksweep.tracks.formats.columns import deeplabcut_columns
from flocksweep.tracks.formats.parts import centroid, chosen_parts
from flocksweep.tracks.formats.table import rows_of
from flocksweep.tracks.options import Options, from_extra
from flocksweep.tracks.recording import Tracks
from flocksweep.tracks.rows import Rows, labelled

_SLEAP_AXES = ["track", "xy", "node", "frame"]


def read_hdf5(path: Path, options: Options) -> Iterator[Rows | Tracks]:
    h5py = from_extra("h5py", f"{path}: reading HDF5")
    try:
        with h5py.File(path, "r") as file:
            tables = [group for group in file.values() if "pandas_type" in group.attrs]
            if "tracks" in file and "node_names" in file:
                yield from _sleap(file, path, options)
            elif "tracks_json" in file:
                raise InputError(f"{path}: this is a SLEAP project; export it with File > Export Analysis HDF5")
            elif tables:
                yield _deeplabcut(tables[0], path, options)
            else:
                arrays = {name: each for name, each in file.items() if isinstance(each, h5py.Dataset)}
                yield _with_idtrackerai_notes(read_named(arrays, path, options), file.attrs)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the HDF5 file is damaged, cut short or of an unknown layout ({error})") from None


def _texts(values: Iterable[Any]) -> list[str]:
    return [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values]


def _with_idtrackerai_notes(content: Rows | Tracks, notes: Any) -> Rows | Tracks:
    if isinstance(content, Rows):
        return content
    labels, fps = _texts(notes.get("identities_labels", [])), float(notes.get("frames_per_second", 0))
    ids = tuple(labels) if len(labels) == len(content.ids) else content.ids
    return replace(content, ids=ids, clock=content.clock.at_rate(fps) if fps > 0 else content.clock)


def _sleap(file: Any, path: Path, options: Options) -> Iterator[Rows]:
    """A track at a time, since the array has room for every fragment in every frame."""
    tracks, nodes = file["tracks"], _texts(file["node_names"])
    axes = json.loads(tracks.attrs["dims"]) if "dims" in tracks.attrs else _SLEAP_AXES
    if "dims" not in tracks.attrs and tracks.shape[1:3] == (len(nodes), 2) != (2, 2):  # saved untransposed
        axes = ["frame", "node", "xy", "track"]
    order = [[axis for axis in axes if axis != "track"].index(axis) for axis in ("node", "frame", "xy")]
    parts = [nodes.index(part) for part in chosen_parts(nodes, options.part, str(path))]
    for track, name in enumerate(_texts(file["track_names"]) or ["track"]):
        points = tracks[tuple(track if axis == "track" else slice(None) for axis in axes)]
        x, y = centroid(points.transpose(order)[parts]).T
        cells = pd.DataFrame({"line": np.arange(len(x)), "frame": np.arange(len(x), dtype=float), "x": x, "y": y})
        rows = Rows(str(path), cells.assign(id=labelled(np.zeros(len(x), int), [name])), row_word="frame")
        yield rows if track == 0 else rows.only(rows.placed)  # the first keeps the recording's length


def _deeplabcut(group: Any, path: Path, options: Options) -> Rows:
    """pandas' two layouts, read without pandas, which would unpickle their labels."""
    if "table" in group:
        table = group["table"]
        blocks = [name for name in table.dtype.names if name.startswith("values_block")]
        labels = [label for block in blocks for label in _spelt_out(table.attrs[f"{block}_kind"])]
        frames, values = table["index"], [table[block] for block in blocks]
    else:
        blocks = [f"block{number}" for number in range(group.attrs["nblocks"])]
        labels = [label for block in blocks for label in _levels(group, f"{block}_items")]
        frames, values = group["axis1"][()], [group[f"{block}_values"][()] for block in blocks]
    if not labels or any(len(label) not in (3, 4) for label in labels):
        raise InputError(f"{path}: this pandas table is not DeepLabCut's; save it with to_parquet or to_csv")
    names, columns = deeplabcut_columns(labels, options, str(path))
    cells = pd.DataFrame(np.hstack(values), columns=names[1:], copy=False).assign(**{names[0]: frames})
    return rows_of(cells.set_axis(cells.index + 1), columns, path, options)


def _levels(group: Any, key: str) -> Iterator[tuple[str, ...]]:
    levels = range(group.attrs.get(f"{key}_nlevels", 0))
    texts = (np.array(_texts(group[f"{key}_level{level}"]))[group[f"{key}_label{level}"][()]] for level in levels)
    return zip(*(each.tolist() for each in texts), strict=True)


def _spelt_out(pickled: bytes) -> Iterator[tuple[str, ...]]:
    """The tuples of text in a pickle, found by listing its opcodes. None of them is run."""
    words: list[str] = []
    remembered: dict[Any, str] = {}
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name in ("UNICODE", "STRING"):
            words.append(str(argument))
        elif opcode.name == "GET":
            words.append(remembered[argument])
        elif opcode.name == "PUT" and words:
            remembered[argument] = words[-1]
        elif opcode.name == "TUPLE":
            yield tuple(words)
            words = []
