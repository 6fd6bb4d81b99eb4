"""File identity, independent of the path or descriptor used to access the file."""

import os
import stat
import sys
from contextlib import suppress
from typing import Any, NamedTuple


class FileIdentity(NamedTuple):
    """A snapshot that stays valid after the file is closed or renamed, or the working directory changes."""

    #: The name for error messages.
    name: str
    real_path: str | None
    #: (device, inode, modification time). The modification time detects inode reuse.
    key: tuple[int, int, int] | None

    def is_same_file(self, other: "FileIdentity") -> bool:
        """Return whether ``other`` has this file's path, its recorded key, or the key that its path has now."""
        current_key = self.real_path and get_file_identity(self.real_path).key
        return bool(other.key and other.key in (self.key, current_key)) or (
            self.real_path is not None and self.real_path == other.real_path
        )


def get_file_identity(file: Any) -> FileIdentity:
    """Return the identity of a path, an open file, or "-" (standard input).

    Pipes, devices and other objects match no file.
    """
    if isinstance(file, FileIdentity):
        return file
    if isinstance(file, str) and file == "-":
        return get_file_identity(sys.stdin)._replace(name="standard input")
    is_path = isinstance(file, str | os.PathLike)
    name = os.fspath(file) if is_path else str(getattr(file, "name", "the open file"))
    with suppress(OSError, ValueError, AttributeError):
        if is_path and not os.path.exists(name):
            return FileIdentity(name, os.path.realpath(name), None)
        status = os.stat(name) if is_path else os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            has_path = os.path.exists(name) and os.path.samestat(status, os.stat(name))
            key = (status.st_dev, status.st_ino, status.st_mtime_ns)
            return FileIdentity(name, os.path.realpath(name) if has_path else None, key)
    return FileIdentity(name, None, None)
