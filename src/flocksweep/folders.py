"""Whether a folder will take files, found out without making it."""

import os
from pathlib import Path


def why_unwritable(folder: Path) -> str | None:
    nearest = next(filter(os.path.exists, (folder, *folder.absolute().parents)))
    if not nearest.is_dir():
        return f"{nearest} is a file"
    return None if os.access(nearest, os.W_OK | os.X_OK) else f"{nearest} is read-only"
