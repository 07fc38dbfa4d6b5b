"""Batches, blocks and parts.

A batch is a folder of runs that were planned together, with an index that says which points and code they have. A
block is a range of replicates across a range of a batch's points. It is one job, and the file that it writes is a part.
"""

import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from flocksweep.engine.parameters import Parameters
from flocksweep.store.code_version import CodeVersion, point_key, resolved
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import FORMAT_VERSION, as_seen_from, check_format, read_raw_metadata, relative_path
from flocksweep.study.design import Coordinates
from flocksweep.study.methods import present_versions
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.files import write_json
from flocksweep.support.hashing import digest
from flocksweep.support.schema import checked

BATCH_PATTERN = "[0-9a-f]{16}-[0-9a-f]{8}"  # the schedule's key, and the batch's own name
BLOCK_PATTERN = r"replicates_\d+-\d+_points_\d+-\d+"
INDEX = "index.json"
NO_POINT = ""  # the key of a stored point that the present model cannot have
_NAME_LENGTH = 25
_PARQUET_END = b"PAR1"


class Block(NamedTuple):
    """Some replicates of some of a batch's points."""

    replicates: range
    points: range

    @property
    def name(self) -> str:
        """The name of its part, without the ending."""
        return f"replicates_{self.replicates[0]}-{self.replicates[-1]}_points_{self.points[0]}-{self.points[-1]}"

    @classmethod
    def named(cls, name: str) -> "Block":
        """Give the block that has this name."""
        first, last, first_point, last_point = map(int, re.findall(r"\d+", name))
        return cls(range(first, last + 1), range(first_point, last_point + 1))

    @property
    def span(self) -> slice:
        """Its points, as a slice of the batch's."""
        return slice(self.points.start, self.points.stop)

    @property
    def runs(self) -> int:
        """The number of its runs."""
        return len(self.replicates) * len(self.points)

    def file_in(self, folder: Path) -> Path:
        """Give the path of its part in a batch's folder."""
        return folder / f"{self.name}.parquet"


@dataclass(eq=False)
class Batch:
    """What a batch's index says."""

    folder: Path
    model: str
    files: list[str]  # the user's files that the study names, as seen from the results folder
    keys: list[str]  # of the points that its blocks count
    points: list[int]  # their numbers in the study that was run
    code: CodeVersion | None  # None for the formats before 3, whose record of it cannot be compared
    package_version: str = field(default_factory=lambda: version("flocksweep"))
    planned: float = field(default_factory=time.time)
    places: list[Coordinates] | None = None  # the points themselves, where a round chose them
    parameters: dict[str, list[Any]] = field(default_factory=dict)  # a value for each point, or one for all
    not_default: list[str] = field(default_factory=list)  # the parameters that any point sets
    package_digest: str = ""
    versions: dict[str, str] = field(default_factory=lambda: dict(present_versions()))
    format_version: int = FORMAT_VERSION

    @property
    def study(self) -> str:
        """The name of the study that it was planned for."""
        return self.folder.parents[1].name

    def record_parameters(self, points: Sequence[Parameters]) -> None:
        """Keep the values behind the keys, by which the runs can be found after the model has gained a parameter."""
        values = [resolved(point) for point in points]
        for name in values[0] if values else ():
            column = [of_point[name] for of_point in values]
            self.parameters[name] = column if column.count(column[0]) < len(column) else column[:1]
        self.not_default = sorted({name for point in points for name in point.changed()})

    def write_index(self) -> None:
        """Write what the batch's jobs and later plans read."""
        assert self.code
        index = {name: value for name, value in vars(self).items() if name != "folder"}
        write_json(self.folder / INDEX, index | {"code": self.code._asdict()})

    def match_keys_to(self, kind: type[Parameters]) -> None:
        """Work the keys out again if the model has gained or lost a parameter. A new one is taken at its default."""
        if self.parameters.keys() == kind.model_fields.keys():
            return
        if not set(self.not_default) <= kind.model_fields.keys():
            self.keys = [NO_POINT] * len(self.keys)
            return
        columns = {name: values for name, values in self.parameters.items() if name in kind.model_fields}
        for point in range(len(self.keys)):
            given = {name: values[point % len(values)] for name, values in columns.items()}
            try:
                self.keys[point] = point_key(checked(kind, given))
            except InputError:
                self.keys[point] = NO_POINT


class Part(NamedTuple):
    """The file of one block."""

    batch: Batch
    block: Block

    @property
    def file(self) -> Path:
        """Its path."""
        return self.block.file_in(self.batch.folder)


class PartRecord(NamedTuple):
    """What the job of a study with custom code has noted in its part's metadata."""

    files_read: Mapping[str, str]  # hashes, by the path from the results folder
    raised: Sequence[int]  # the places among the part's runs of those in which the model raised an error

    @classmethod
    def of(
        cls, study: Study, points: list[int], raised: list[bool], results: Path, read_elsewhere: Mapping[str, str]
    ) -> "PartRecord":
        """Make the record of runs at these points. `read_elsewhere` has what other processes read for them."""
        code = study.custom_code
        code.note_named_files(value for point in points for _, value in study.parameters_at(point))
        files_read = code.files_read() | dict(read_elsewhere)
        return cls(
            {relative_path(Path(file), results): hashed for file, hashed in files_read.items()},
            [place for place, has_raised in enumerate(raised) if has_raised],
        )

    @classmethod
    def read(cls, file: Path) -> "PartRecord":
        """Read the record of this part."""
        about = read_raw_metadata(file)
        return cls(about.get("files_read", {}), about.get("raised", []))


def part_files(folder: Path) -> list[Path]:
    """List the finished parts in a batch's folder."""
    return sorted(file for file in folder.glob("*.parquet") if re.fullmatch(BLOCK_PATTERN, file.stem))


def is_truncated(file: Path) -> bool:
    """Tell whether a part lacks its end, as after a power cut."""
    with file.open("rb") as part:
        size = part.seek(0, os.SEEK_END)
        part.seek(max(size - len(_PARQUET_END), 0))
        return part.read() != _PARQUET_END


def named_files(study: Study, layout: Layout) -> list[str]:
    """List the study's references to files of the user's, as seen from the results folder."""
    seen = as_seen_from(study, layout.root)
    return [text for text in (seen["model"], seen["start"] or "", *seen["measures"]) if ".py" in text]


def unused_prefix(layout: Layout, schedule: str) -> str:
    """Give a beginning for the names of a schedule's coming batches, which no present batch has."""
    taken = {folder.name[:-4] for folder in layout.batches(f"{schedule}-*") if part_files(folder)}
    prefixes = (f"{schedule}-{number:04x}" for number in count())
    return next(prefix for prefix in prefixes if prefix not in taken)


def unused_folder(layout: Layout, study: str, prefix: str, *contents: object) -> Path:
    """Give a batch's folder that has no parts, so that no job can ever replace a finished one."""
    name = digest(*contents)
    while True:
        folder = layout.batch(study, (prefix + name)[:_NAME_LENGTH])
        if not part_files(folder):
            return folder
        name = digest(name)


def read_batch(folder: Path) -> Batch:
    """Read a batch's index, of format 2 or later."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
        check_format(folder / INDEX, index["format_version"])
        if index["format_version"] == 2:
            del index["maker"]
            return Batch(folder, code=None, **index)
        return Batch(folder, **index | {"code": CodeVersion(**index["code"])})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / INDEX} is missing or damaged") from None
