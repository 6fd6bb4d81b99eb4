"""Memory checks that reject a computation before it allocates more than is available."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from dualsieve._runtime.errors import InvalidInput

#: An allocation of up to this size is accepted without reading the memory limit.
_MAX_UNCHECKED_BYTES = 2**26


def get_memory_limit() -> float:
    """Return the minimum in bytes of physical memory, the cgroup limits and ``RLIMIT_AS``, where each is known."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    limits += _get_cgroup_limits()
    with suppress(ImportError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            limits.append(limit)
    return min(limits)


@cache
def _get_cgroup_limits() -> tuple[int, ...]:
    """Return the cgroup limits. They are cached, because reading them takes longer than many solves."""
    return tuple(iter_cgroup_limits(Path("/")))


def iter_cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's cgroups (v1 or v2) and of their ancestors."""
    directories = [root / "sys/fs/cgroup"]
    with suppress(ValueError, OSError):
        directories += _iter_cgroup_directories(root)
    for directory in directories:
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(ValueError, OSError):  # cgroup v2 reports "max" if there is no limit.
                yield int((directory / name).read_bytes())
        with suppress(OSError):  # cgroup v1 also reports limits of ancestors that a container cannot see.
            if match := re.search(rb"hierarchical_memory_limit (\d+)", (directory / "memory.stat").read_bytes()):
                yield int(match[1])


def _iter_cgroup_directories(root: Path) -> Iterator[Path]:
    """Yield the mounted directories of this process's cgroup and its ancestors.

    See cgroups(7), proc_pid_mountinfo(5).
    """
    groups = {}
    for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(path)
    for line in os.fsdecode((root / "proc/self/mountinfo").read_bytes()).splitlines():
        mount, _, filesystem_fields = line.partition(" - ")
        filesystem_type, *_, options = filesystem_fields.split(" ")
        if filesystem_type not in groups or (filesystem_type == "cgroup" and "memory" not in options.split(",")):
            continue
        # These are fields 4 and 5 in proc_pid_mountinfo(5).
        mount_root, mount_point = map(_decode_octal_escapes, mount.split(" ")[3:5])
        group = groups[filesystem_type]
        relative_path = (
            group.relative_to(mount_root)
            if group.is_relative_to(mount_root) and ".." not in group.parts
            else PurePosixPath()
        )
        for ancestor in (relative_path, *relative_path.parents):
            yield root / mount_point.lstrip("/") / ancestor


def _decode_octal_escapes(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def require_memory(byte_count: float, description: str) -> None:
    """Raise ``InvalidInput`` if ``byte_count`` exceeds the memory limit of this process."""
    if byte_count > _MAX_UNCHECKED_BYTES and byte_count > get_memory_limit():
        raise InvalidInput(
            f"{description} is too large: it needs about {byte_count / 1e9:,.1f} GB of memory, "
            f"and the limit here is {get_memory_limit() / 1e9:,.1f} GB"
        )
