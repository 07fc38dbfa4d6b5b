"""Where to keep what can be made again, even when the install and the home folder are read-only."""

import os
import tempfile
from functools import cache
from pathlib import Path


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_home() -> Path:
    """The user's cache folder, or a private temporary one if that cannot be written."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
    if _writable(usual):
        return usual
    if not hasattr(os, "getuid"):  # Windows, where each user has a temporary folder of their own
        return Path(tempfile.gettempdir())
    spare = Path(tempfile.gettempdir()) / f"flocksweep-{os.getuid()}"
    spare.mkdir(mode=0o700, exist_ok=True)
    # Compiled code is loaded from here, so a folder that somebody else made will not do.
    return spare if spare.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp(prefix="flocksweep-"))
