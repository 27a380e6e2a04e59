"""The account that a reader keeps of how it read a file, and the doubts that it raises.

A reader is decorated with `keeps_account`. While it runs, any function that it calls may `record`
an entry, add a `note` or raise a `doubt`. It ends by handing `current_account()` to its result.

The usual entries are ``columns`` (name: role), ``ignored`` (names), ``status`` (code: ``count`` and
``meaning``), ``window``, ``times``, ``notes`` and ``warnings``. Any other is shown as well.
"""

import copy
import functools
import inspect
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import MappingProxyType
from typing import Any, ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_ENTRIES: ContextVar[dict[str, Any] | None] = ContextVar("account", default=None)
#: The paths of the files that the running reader was given.
_PATHS: ContextVar[tuple[str, ...]] = ContextVar("paths", default=())


class ReadingWarning(UserWarning):
    """A field file was read in one of several possible ways, and does not say which is right."""


def keeps_account(reader: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Give each call of a reader an account of its own, which starts empty."""

    @functools.wraps(reader)
    def read(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        token = _ENTRIES.set({})
        paths_token = _PATHS.set(_file_paths([*args, *kwargs.values()]))
        try:
            return reader(*args, **kwargs)
        finally:
            _ENTRIES.reset(token)
            _PATHS.reset(paths_token)

    return read


def record(**entries: Any) -> None:
    """Set entries of the running reader's account. A mapping adds to one that is there."""
    account = _open_account()
    for key, value in entries.items():
        if isinstance(value, Mapping) and isinstance(account.get(key), Mapping):
            account[key] = {**account[key], **value}
        else:
            account[key] = value


def note(text: str) -> None:
    """Add a choice that the file settles to the account's ``notes``."""
    _add_once("notes", text)


def doubt(text: str) -> None:
    """Warn once of what the file does not settle, and add it to the account's ``warnings``.

    Args:
        text: The cause, what was done about it, and the option that settles it.
    """
    if _add_once("warnings", text):
        warnings.warn(text, ReadingWarning, stacklevel=_level_of_user())


def alert(text: str) -> None:
    """Warn once of a defect that is not in doubt, and add it to the account's ``warnings``."""
    if _add_once("warnings", text):
        warnings.warn(text, UserWarning, stacklevel=_level_of_user())


def current_account() -> dict[str, Any]:
    """Return a copy of the running reader's account so far."""
    return plain_account(_open_account())


def plain_account(account: Mapping[str, Any] | None) -> dict[str, Any]:
    """Copy an account into the values that JSON has.

    Raises:
        TypeError: It is not a mapping.
    """
    if account is None:
        return {}
    if not isinstance(account, Mapping):
        raise TypeError(f"account must be a mapping, got {type(account).__name__}")
    return _plain(account)


def account_view(account: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a read-only mapping through which the account cannot be changed."""
    return MappingProxyType(copy.deepcopy(dict(account)))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    return str(value)


def _open_account() -> dict[str, Any]:
    """Return the running reader's entries. Outside a reader, what is added to them is lost."""
    account = _ENTRIES.get()
    return {} if account is None else account


def _add_once(key: str, text: str) -> bool:
    """Add a sentence to a list in the account, and return whether it is new there."""
    # A report may be shared, so its sentences name files without their folders.
    for path in _PATHS.get():
        text = text.replace(path, Path(path).name)
    texts = _open_account().setdefault(key, [])
    is_new = text not in texts
    if is_new:
        texts.append(text)
    return is_new


def _file_paths(arguments: Iterable[Any]) -> tuple[str, ...]:
    """Return each argument that names a file, as it was given and as `Path` writes it."""
    paths = [str(value) for value in arguments if isinstance(value, str | os.PathLike)]
    files = list(filter(os.path.isfile, paths))
    spellings = {*files, *(str(Path(file)) for file in files)}
    return tuple(sorted(spellings, key=len, reverse=True))


def _level_of_user() -> int:
    """Return the ``stacklevel`` at which the caller's warning points to code outside ecoabm."""
    level = 0
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("ecoabm."):
        frame = frame.f_back
        level += 1
    return level
