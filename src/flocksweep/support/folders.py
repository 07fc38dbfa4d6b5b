"""Which folders will take files, and where to keep what can be made again if the home folder will not."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def why_unwritable(folder: Path) -> str | None:
    """Found out without making it."""
    nearest = next(filter(os.path.exists, (folder, *folder.absolute().parents)))
    if not nearest.is_dir():
        return f"{nearest} is a file"
    return None if os.access(nearest, os.W_OK | os.X_OK) else f"{nearest} is read-only"


@cache
def cache_home() -> Path:
    """The user's cache folder, or a private temporary one if that cannot be written."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    with suppress(OSError):
        if not why_unwritable(usual):
            usual.mkdir(parents=True, exist_ok=True)
            return usual
    if not hasattr(os, "getuid"):  # Windows, where each user has a temporary folder of their own
        return Path(tempfile.gettempdir())
    spare = Path(tempfile.gettempdir()) / f"flocksweep-{os.getuid()}"
    spare.mkdir(mode=0o700, exist_ok=True)
    # Compiled code is loaded from here, so a folder that somebody else made will not do.
    return spare if spare.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp(prefix="flocksweep-"))
