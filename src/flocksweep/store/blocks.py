"""A block is a range of replicates across a range of a batch's points. It is one job, and its file is a part."""

import os
import re
from pathlib import Path
from typing import NamedTuple

BLOCK_PATTERN = r"replicates_\d+-\d+_points_\d+-\d+"
_PARQUET_END = b"PAR1"


class Block(NamedTuple):
    replicates: range
    points: range

    @property
    def name(self) -> str:
        return f"replicates_{self.replicates[0]}-{self.replicates[-1]}_points_{self.points[0]}-{self.points[-1]}"

    @classmethod
    def named(cls, name: str) -> "Block":
        first, last, first_point, last_point = map(int, re.findall(r"\d+", name))
        return cls(range(first, last + 1), range(first_point, last_point + 1))

    @property
    def span(self) -> slice:
        return slice(self.points.start, self.points.stop)

    @property
    def runs(self) -> int:
        return len(self.replicates) * len(self.points)

    def file_in(self, folder: Path) -> Path:
        return folder / f"{self.name}.parquet"


def part_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("*.parquet") if re.fullmatch(BLOCK_PATTERN, file.stem))


def is_truncated(file: Path) -> bool:
    with file.open("rb") as part:
        part.seek(max(part.seek(0, os.SEEK_END) - len(_PARQUET_END), 0))
        return part.read() != _PARQUET_END
