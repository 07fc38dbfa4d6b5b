"""The stored runs that no study uses any more."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from flocksweep.store.batches import Block, part_files
from flocksweep.store.layout import Layout
from flocksweep.store.selection import QUICK_LOOK, Selection

_LONGEST_WRITE = 24 * 3600  # seconds; a half-written file that is older belongs to no living job


class Unused(NamedTuple):
    """The runs of one study that can be deleted, and their files."""

    runs: int
    files: list[Path]

    @property
    def size(self) -> int:
        """The bytes of the files."""
        return sum(file.stat().st_size for file in self.files)


def parts_in_use(layout: Layout) -> set[Path]:
    """Find the parts that the last full run of each study wanted, whether it finished or not."""
    used = set[Path]()
    for study in filter(Path.is_dir, layout.root.iterdir()):
        files = list((layout.selections / study.name).glob("*.json"))
        used.update(layout.root / part for file in files for part in Selection.read(file).parts)
        has_full_run = any(not file.name.startswith(QUICK_LOOK) for file in files)
        if not has_full_run:  # then nothing says which parts it can do without
            used.update(part for batch in study.glob("parts/*") for part in part_files(batch))
    return used


def _unused_files(layout: Layout, batch: Path, used: set[Path], is_in_use: bool) -> Iterator[Path]:
    parts = [part for part in part_files(batch) if part not in used]
    logs = (layout.log("simulate", batch.parents[1].name, f"{batch.name}_{part.stem}") for part in parts)
    yield from (*parts, *filter(Path.exists, logs), *batch.glob("*.truncated"))
    yield from (file for file in batch.glob(".*.partial") if not is_in_use or _is_abandoned(file))
    if not is_in_use:
        yield from batch.glob("index.json")  # the last, since the parts cannot be read without it


def _is_abandoned(partial: Path) -> bool:
    return time.time() - partial.stat().st_mtime > _LONGEST_WRITE


def unused_by_study(layout: Layout, used: set[Path]) -> dict[str, Unused]:
    """Find for each study the files that are not `used`."""
    found: dict[str, Unused] = {}
    batches_in_use = {part.parent for part in used}
    for batch in layout.batches():
        if files := list(_unused_files(layout, batch, used, batch in batches_in_use)):
            runs = sum(Block.named(file.stem).runs for file in files if file.suffix == ".parquet")
            before = found.get(batch.parents[1].name, Unused(0, []))
            found[batch.parents[1].name] = Unused(before.runs + runs, before.files + files)
    return found


def delete(layout: Layout, files: Iterable[Path]) -> None:
    """Delete these files, and the batches' folders that are then empty."""
    for file in files:
        file.unlink(missing_ok=True)
    for batch in layout.batches():
        if not any(batch.iterdir()):
            batch.rmdir()
