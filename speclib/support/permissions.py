"""Giving a new file the access of its folder, or of the file that it replaces."""

import os
import stat
from contextlib import suppress
from pathlib import Path


def file_mode_in(folder: Path) -> int:
    """Whoever may read or write the folder may do so with its files."""
    return folder.stat().st_mode & 0o666


def share_like(folder: Path, path: Path) -> None:
    """Let the folder decide who may use something new, and not the umask of whoever made it."""
    model = folder.stat()
    _give(path, model, stat.S_IMODE(model.st_mode) if path.is_dir() else file_mode_in(folder))


def keep_access(replaced: os.stat_result, path: Path) -> None:
    _give(path, replaced, replaced.st_mode & 0o777)


def _give(path: Path, model: os.stat_result, mode: int) -> None:
    # On Windows, what is new inherits its folder's access list.
    if os.name != "posix":
        return
    # Only root can give a file away, and some network shares have neither owners nor modes.
    with suppress(OSError):
        os.chown(path, model.st_uid if os.geteuid() == 0 else -1, model.st_gid)
    with suppress(OSError):
        path.chmod(mode)
