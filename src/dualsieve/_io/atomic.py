"""Output path validation and atomic file replacement."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from zipfile import ZipFile

from dualsieve._io.file_identity import get_file_identity
from dualsieve._io.template_marker import has_template_marker
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import escape_control_characters

PathLike = str | os.PathLike[str]
#: Maximum bytes read per zip member of an existing workbook. The template marker is on the short first sheet.
_MAX_MEMBER_BYTES = 2**26


def check_output_path(path: PathLike, *inputs: object) -> None:
    """Raise ``InvalidInput`` if ``path`` is one of ``inputs``, a template, read-only or otherwise not writable.

    ``path`` may be "-" for standard output. ``inputs`` are anything that ``get_file_identity`` accepts.
    """
    is_stdout = os.fspath(path) == "-"
    target = get_file_identity(sys.stdout if is_stdout else path)
    name = "standard output" if is_stdout else escape_control_characters(os.fspath(path))
    for input_identity in map(get_file_identity, inputs):
        if input_identity.is_same_file(target):
            raise InvalidInput(
                f"{name}: will not write over {escape_control_characters(input_identity.name)}, which is the same file"
            )
    if not is_stdout and (cause := _find_write_error(path)):
        raise InvalidInput(f"{name}: cannot be written: {cause}")


def _find_write_error(path: PathLike) -> str | None:
    """Return the first reason why ``path`` must not be written, or ``None``."""
    directory = os.path.dirname(os.path.realpath(path))
    is_descriptor = _find_descriptor(path) is not None
    modified_paths = [path] if _is_device(path) else filter(os.path.exists, [path, directory])
    causes = {
        "it is a directory": os.path.isdir(path),
        "the file descriptor is not open": is_descriptor and not os.path.exists(path),
        "its directory does not exist": not os.path.isdir(directory),
        # os.access is always true for root.
        "it is read-only": os.path.isfile(path) and not os.stat(path).st_mode & 0o222,
        "it is a dualsieve template, which may hold input data; choose another name": _is_template(path),
        "permission denied": not is_descriptor and not all(os.access(entry, os.W_OK) for entry in modified_paths),
    }
    return next(filter(causes.get, causes), None)


@contextmanager
def write_atomically(path: PathLike) -> Iterator[Path]:
    """Yield a path to write, whose content replaces ``path`` on success. A descriptor or device is written in place."""
    check_output_path(path)
    try:
        if (descriptor := _find_descriptor(path)) is not None:
            # Reopening /dev/fd/N would truncate the file and lose the descriptor's offset and O_APPEND flag.
            with tempfile.TemporaryDirectory() as directory, open(descriptor, "wb", closefd=False) as stream:
                yield (spool_path := Path(directory, "output"))
                with spool_path.open("rb") as content:
                    shutil.copyfileobj(content, stream)
        elif _is_device(path):
            yield Path(path)
        else:
            yield from _replace_file(Path(os.path.realpath(path)))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InvalidInput(
            f"{escape_control_characters(os.fspath(path))}: cannot be written: {error.strerror or error}"
        ) from None


def _replace_file(target: Path) -> Iterator[Path]:
    """Yield a temporary path, then rename it to ``target``.

    If ``target`` exists, the temporary file has mode 0o600 until it receives the owner, group and mode of ``target``.
    """
    # The suffix is truncated, so that a long target name does not exceed the file name limit.
    temporary_path = target.with_name(f".{secrets.token_hex(6)}.{target.name[-40:]}")
    previous_stat = target.stat() if target.exists() else None
    temporary_path.touch(0o600 if previous_stat else 0o666, exist_ok=False)
    try:
        yield temporary_path
        with temporary_path.open("rb+") as stream:
            os.fsync(stream.fileno())
        if previous_stat:
            with suppress(OSError, AttributeError):  # Only root can change the owner, and Windows has no chown.
                os.chown(temporary_path, -1, previous_stat.st_gid)
                os.chown(temporary_path, previous_stat.st_uid, -1)
            # If the group could not be preserved, the new group gets no permissions.
            temporary_path.chmod(
                previous_stat.st_mode & (0o777 if temporary_path.stat().st_gid == previous_stat.st_gid else 0o707)
            )
        temporary_path.replace(target)
    finally:
        temporary_path.unlink(missing_ok=True)


def _find_descriptor(path: PathLike) -> int | None:
    """Return N if ``path`` is /dev/fd/N or a chain of symbolic links to it (such as /dev/stdout), else ``None``."""
    link = Path(path)
    for _ in range(40):  # Linux's limit on nested symbolic links.
        if link.name.isdecimal() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
            return int(link.name)
        if not os.path.islink(link):
            break
        link = link.parent / link.readlink()
    return None


def _is_device(path: PathLike) -> bool:
    """Return whether ``path`` exists and is not a regular file, as for a device or a named pipe."""
    return os.path.exists(path) and not os.path.isfile(path)


def _is_template(path: PathLike) -> bool:
    if os.path.isfile(path):
        with suppress(Exception), ZipFile(path) as archive:  # Each compression method has its own exceptions.
            return has_template_marker(archive, _MAX_MEMBER_BYTES)
    return False
