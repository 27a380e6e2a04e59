"""The memory that Linux's control groups leave to this process.

Containers and job schedulers such as SLURM put a process in a group, which lies in other groups.
Each may have a limit, which all the processes in it and in the groups below it share.
"""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

#: Where Linux describes this process.
_PROCESS = Path("/proc/self")


class _Version(NamedTuple):
    """The names that one version of control groups uses."""

    limit_file: str
    usage_file: str
    #: The entries of ``memory.stat`` that count as used, but are given up when memory is short.
    caches: tuple[str, ...]


#: By the type of the file system.
_VERSIONS = {
    "cgroup": _Version(
        limit_file="memory.limit_in_bytes",
        usage_file="memory.usage_in_bytes",
        caches=("total_active_file", "total_inactive_file"),
    ),
    "cgroup2": _Version(
        limit_file="memory.max",
        usage_file="memory.current",
        caches=("active_file", "inactive_file", "slab_reclaimable"),
    ),
}


def available(own_usage: int) -> int | None:
    """Return the fewest bytes that any group of this process has left, or None without a limit.

    Args:
        own_usage: The bytes that this process uses, for a group that does not state its usage.
    """
    remainders = []
    for folder, version in _groups():
        statistics = _read_statistics(folder / "memory.stat")
        # Version 1 also states the least limit of the groups above, which a container may hide.
        limit = statistics.get("hierarchical_memory_limit")
        if limit is None:
            limit = _read_number(folder / version.limit_file)
        if limit is None:
            continue
        usage = _read_number(folder / version.usage_file)
        if usage is None:
            usage = own_usage
        else:
            usage -= sum(statistics.get(name, 0) for name in version.caches)
        remainders.append(limit - usage)
    return min(remainders, default=None)


def _groups() -> Iterator[tuple[Path, _Version]]:
    """Yield the folder of each group that holds this process, as far up as it is mounted."""
    own_groups = _own_groups()
    for file_system, top_group, mount_point in _mounts():
        version = _VERSIONS[file_system]
        yield mount_point, version
        own_group = own_groups.get(file_system, top_group)
        if ".." in own_group.parts or not own_group.is_relative_to(top_group):
            continue
        folder = mount_point
        for name in own_group.relative_to(top_group).parts:
            folder = folder / name
            yield folder, version


def _own_groups() -> dict[str, PurePosixPath]:
    """Return the innermost group of this process, by the type of the file system."""
    groups = {}
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, _, description = line.partition(":")
        controllers, _, group = description.partition(":")
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    return groups


def _mounts() -> Iterator[tuple[str, PurePosixPath, Path]]:
    """Yield the type, the top group and the folder of each mount that can limit memory."""
    for line in _read(_PROCESS / "mountinfo").splitlines():
        # The manual page proc_pid_mountinfo(5) describes the fields.
        mount, _, source = line.partition(" - ")
        file_system = source.split(" ")[0]
        options = source.split(" ")[-1]
        is_memory_of_version_1 = file_system == "cgroup" and "memory" in options.split(",")
        if is_memory_of_version_1 or file_system == "cgroup2":
            top_group, mount_point = mount.split(" ")[3:5]
            yield file_system, PurePosixPath(_unescape(top_group)), Path(_unescape(mount_point))


def _unescape(path: str) -> str:
    """Undo the octal escapes of ``mountinfo``, as for a space."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _read_statistics(path: Path) -> dict[str, int]:
    entries = re.findall(r"^(\w+) (\d+)$", _read(path), flags=re.MULTILINE)
    return {name: int(value) for name, value in entries}


def _read_number(path: Path) -> int | None:
    """Return the number in a file, or None if there is no such file or it says "max"."""
    text = _read(path).strip()
    return int(text) if text.isdecimal() else None


def _read(path: Path) -> str:
    """Return the text of a file, or no text where the system lacks or hides it."""
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""
