"""Refusal of work that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

#: Where Linux states a container's memory limit, under cgroups v2 and v1.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
#: A request of up to this many bytes is granted without asking the system.
_ALWAYS_FITS = 50e6


class TooLargeError(MemoryError, ValueError):
    """The input asks for more memory than there is."""


def require(n_bytes: float, what: str, advice: str = "use a smaller lattice") -> None:
    """Check that ``n_bytes`` more bytes are available.

    Args:
        n_bytes: The memory that the work would need.
        what: The work, as the subject of the message.
        advice: What the user can do instead.

    Raises:
        TooLargeError: Less memory is available.
    """
    if n_bytes <= _ALWAYS_FITS:
        return
    free = available()
    if n_bytes > free:
        raise TooLargeError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is available; {advice}"
        )


def available() -> int:
    """Return the bytes that this process can still use, within a container's limit if any."""
    free = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        try:
            limit = int(Path(path).read_text())
        except (OSError, ValueError):
            continue  # There is no such file, or it says "max".
        in_use = psutil.Process().memory_info().rss
        free = min(free, limit - in_use)
    return int(free)
