"""A batch is a folder of parts that were planned together, with an index that says what they hold."""

import json
import time
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import count
from pathlib import Path

from flocksweep.store.address import Maker
from flocksweep.store.blocks import part_files
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import FORMAT_VERSION, as_seen_from, check_format
from flocksweep.study.design import Coordinates
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.files import write_json
from flocksweep.support.hashing import digest

BATCH_PATTERN = "[0-9a-f]{16}-[0-9a-f]{8}"
_NAME_LENGTH = 25
_INDEX = "index.json"


@dataclass(eq=False)
class Batch:
    folder: Path
    model: str
    files: list[str]  # the user's that the study names, from the results folder
    keys: list[str]  # of the points that its blocks count
    points: list[int]  # their numbers in the study that was run
    maker: Maker | None  # format 1 did not record it
    package_version: str = field(default_factory=lambda: version("flocksweep"))
    planned: float = field(default_factory=time.time)
    places: list[Coordinates] | None = None  # the points themselves, where a round chose them

    @property
    def study(self) -> str:
        return self.folder.parents[1].name

    def write_index(self) -> None:
        assert self.maker
        index = {name: value for name, value in vars(self).items() if name != "folder"}
        write_json(self.folder / _INDEX, {"format_version": FORMAT_VERSION, **index, "maker": self.maker._asdict()})


def named_files(study: Study, layout: Layout) -> list[str]:
    seen = as_seen_from(study, layout.root)
    return [each for each in (seen["model"], seen["start"] or "", *seen["measures"]) if ".py" in each]


def unused_prefix(layout: Layout, course: str) -> str:
    """How the names of a course's coming batches can begin, as no present one does."""
    taken = {folder.name[:-4] for folder in layout.batches(f"{course}-*") if part_files(folder)}
    return next(prefix for number in count() if (prefix := f"{course}-{number:04x}") not in taken)


def unused_folder(layout: Layout, study: str, prefix: str, *contents: object) -> Path:
    """One without parts, so that no job can ever replace a finished one."""
    name = digest(*contents)
    while part_files(folder := layout.batch(study, (prefix + name)[:_NAME_LENGTH])):
        name = digest(name)
    return folder


def read_batch(folder: Path) -> Batch:
    try:
        index = json.loads((folder / _INDEX).read_bytes())
        check_format(folder / _INDEX, index.pop("format_version"))
        return Batch(folder, **index | {"maker": Maker(**index["maker"])})
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / _INDEX} is missing or damaged") from None
