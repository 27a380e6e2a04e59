"""Refusal of work that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 50e6


class TooLargeError(MemoryError, ValueError):
    """The input asks for more memory than there is."""


def require(n_bytes: float, what: str, advice: str = "use a smaller lattice") -> None:
    """Raise unless ``n_bytes`` more bytes are available for ``what``."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := available()):
        raise TooLargeError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is available; {advice}"
        )


def available() -> int:
    """Bytes that this process can still use, within a container's limit if there is one."""
    free = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        try:
            limit = int(Path(path).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, limit - psutil.Process().memory_info().rss)
    return int(free)
