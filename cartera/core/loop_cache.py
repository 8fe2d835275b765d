"""Where compiled loops are kept. It does not import numba, which takes a second.

The temporary folder is never used: numba unpickles what it finds, and other users can write there.
"""

import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def fallback_folder() -> Path | None:
    """For an installation where numba can write to none of its own folders."""
    return _writable(Path(os.environ.get("CARTERA_HOME") or "~/.cartera", "compiled"))


def cache_folder() -> Path | None:
    """The first that can be written of numba's folders, in its order, and ours."""
    user = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME", "~/.cache")
    folders = [Path(__file__).parents[1] / "__pycache__", Path(user, "numba")]
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(given).absolute())
    return next(filter(None, map(_writable, folders)), None) or fallback_folder()


def _writable(folder: Path) -> Path | None:
    with suppress(OSError, RuntimeError):  # The second is for a user who has no home.
        folder = folder.expanduser().absolute()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    return None
