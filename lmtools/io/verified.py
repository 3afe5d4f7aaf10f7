"""Checksums of large files that are tested once, so that a mapped model opens at once whatever its size."""

import os
from contextlib import suppress
from pathlib import Path

from lmtools.io.outputs.record import file_checksum

#: A smaller file is read in a hundredth of a second.
LARGE_BYTES = 1 << 24


def has_checksum(path: Path, checksum: int) -> bool:
    """A large file that passed is trusted until the system says that it has changed."""
    mark = _mark(path, checksum)
    if mark and os.path.exists(mark):  # noqa: PTH110 (Path.exists raises in a folder that is closed to us)
        return True
    if file_checksum(path) != checksum:
        return False
    with suppress(OSError):
        if mark:
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
    return True


def _mark(path: Path, checksum: int) -> Path | None:
    """An empty file in the user's cache. No program can set back the time of change in its name."""
    status = path.stat()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if status.st_size < LARGE_BYTES or not cache.is_absolute():
        return None
    name = f"{status.st_dev}-{status.st_ino}-{status.st_size}-{status.st_ctime_ns}-{int(checksum)}"
    return cache / "lmtools/verified" / name
