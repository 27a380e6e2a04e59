"""Refusal of work that cannot fit in memory, before it starts."""

import psutil

from ecoabm._support import cgroups

#: A message names no limit where the machine's own memory is short.
_NO_LIMIT = ""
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
        remainders = _available_by_limit()
        tightest_limit = min(remainders, key=remainders.__getitem__)
        raise TooLargeError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is available{tightest_limit}; {advice}"
        )


def available() -> int:
    """Return the bytes that this process can still use, within every limit that is set on it."""
    return max(0, min(_available_by_limit().values()))


def _available_by_limit() -> dict[str, int]:
    """Return the bytes that each limit leaves, by the words for it in a message."""
    remainders = {_NO_LIMIT: int(psutil.virtual_memory().available)}
    process = psutil.Process()
    usage = process.memory_info()

    in_groups = cgroups.available(usage.rss)
    if in_groups is not None:
        remainders[" within the limit of this job or container"] = in_groups

    # Windows has no such limits, and macOS does not enforce them.
    if hasattr(process, "rlimit"):
        ulimits = [("-v", psutil.RLIMIT_AS, usage.vms), ("-d", psutil.RLIMIT_DATA, usage.data)]
        for flag, resource, in_use in ulimits:
            limit, _ = process.rlimit(resource)
            if limit != psutil.RLIM_INFINITY:
                remainders[f" within the limit of `ulimit {flag}`"] = limit - in_use
    return remainders
