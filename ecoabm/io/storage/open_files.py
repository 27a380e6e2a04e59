"""Removing files that another program may have open, which Windows does not allow."""

from collections.abc import Sequence
from pathlib import Path


def require_closed(paths: Sequence[Path]) -> None:
    """Raise PermissionError if one of the files cannot be removed because it is open."""
    for path in paths:
        try:
            # This changes nothing, but Windows refuses it as it would refuse a removal.
            path.rename(path)
        except FileNotFoundError:
            continue
        except PermissionError as error:
            reason = "it cannot be replaced; close it in any program that has it open"
            raise PermissionError(error.errno, reason, str(path)) from None


def remove(paths: Sequence[Path]) -> None:
    """Remove those of the files that exist, in order, or none if one of them is open.

    Raises:
        PermissionError: Another program has one of them open.
    """
    require_closed(paths)
    for path in paths:
        path.unlink(missing_ok=True)
