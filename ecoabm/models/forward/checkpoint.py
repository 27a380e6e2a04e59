"""The whole state of a forward model as arrays and JSON. docs/formats.md describes the file."""

import io
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO, Any

from ecoabm.community import Community
from ecoabm.io.storage import archive
from ecoabm.lattices import Lattice, structure
from ecoabm.models import parts
from ecoabm.models.forward import stopping

KIND = "checkpoint"
#: The newest format. Beyond format 1, a community may have variables and a stem map polygons.
FORMAT_VERSION = 2

#: `parts.encode` for the objects of one model.
_Encoder = Callable[[Any], tuple[str, Any]]


class _NeedsFormat2Error(Exception):
    """A value was met that a release which reads only format 1 would get wrong."""


def write(model: Any, file: IO[bytes]) -> None:
    """Write the checkpoint of an `EcoModel` to an open file.

    Raises:
        TypeError: Some part of the model is not plain data. The message names it.
    """
    contents = {
        # The lattice comes first, since communities refer to it.
        "lattice": model.lattice,
        "dynamics": model.dynamics,
        "class": parts.name_of(type(model)),
        "stop": None if model._stop is None else parts.name_of(model._stop),
        "run": model._export(),
        "observers": [parts.StoredObserver(observer) for observer in model.observers],
        "attributes": model._added_attributes(),
    }
    encode = partial(parts.encode, model_lattice=model.lattice, observers=model.observers)
    try:
        _write_in_oldest_format(file, contents, encode)
    except TypeError as error:
        cause = _find_unstorable_part(contents, encode)
        raise TypeError(
            f"this {type(model).__name__} cannot be saved because of {cause}: {error}. A "
            "checkpoint holds numbers, text, arrays, tables, graphs and collections of them"
        ) from None


def _write_in_oldest_format(file: IO[bytes], contents: dict[str, Any], encode: _Encoder) -> None:
    """Write format 1 if it can hold ``contents``, so that older releases can open the file."""

    def encode_format_1(value: Any) -> tuple[str, Any]:
        if isinstance(value, Community) and value.variables:
            raise _NeedsFormat2Error
        if isinstance(value, Lattice) and structure.outline(value) is not None:
            raise _NeedsFormat2Error
        return encode(value)

    # A community may lie anywhere, as in an observer's attribute, and only encoding visits every
    # value. The writer encodes all before it writes, so a failed attempt leaves the file empty.
    try:
        archive.Writer(encode_format_1).write(file, KIND, 1, contents)
    except _NeedsFormat2Error:
        archive.Writer(encode).write(file, KIND, 2, contents)


def _find_unstorable_part(contents: dict[str, Any], encode: _Encoder) -> str:
    """Write each part of a model on its own, and return words for the first that fails."""
    candidates = {"its lattice": contents["lattice"], "its dynamics": contents["dynamics"]}
    for stored in contents["observers"]:
        candidates[f"its observer {stored.observer.name!r}"] = stored
    for name, value in contents["attributes"].items():
        candidates[f"its attribute {name!r}"] = value

    for description, part in candidates.items():
        try:
            archive.Writer(encode).write(io.BytesIO(), KIND, FORMAT_VERSION, part)
        except TypeError:
            return description
    return "it"


def read(base: type, file: IO[bytes], what: str, using: Iterable[Any], backend: str | None) -> Any:
    """Return the model that a checkpoint holds.

    Args:
        base: `EcoModel` or a subclass. The stored class must be this one, or extend it.
        file: The open file.
        what: The name of the file, for messages.
        using: The user's stop function, and classes to prefer to others of the same name.
        backend: The backend to go on with; None for the one that it was saved from.

    Raises:
        ValueError: The file is not a checkpoint, is damaged, has a newer format, or needs a class
            or function that cannot be found.
    """
    decoder = parts.Decoder(using)
    try:
        contents = archive.read(file, what, KIND, FORMAT_VERSION, decoder.builders())
        # A subclass's constructor is not called: its attributes are in the file.
        model = object.__new__(decoder.find_class(contents["class"], base))
        model._restore(
            observers=contents["observers"],
            stop=_find_stop_condition(contents["stop"], decoder),
            run=contents["run"],
            lattice=contents["lattice"],
            dynamics=contents["dynamics"],
            backend=backend,
        )
        vars(model).update(contents["attributes"])
    except (KeyError, IndexError, AttributeError) as error:
        raise ValueError(f"{what} is a damaged checkpoint: {error!r}") from error
    except ValueError as error:
        names_the_file = str(error).startswith(what)
        if names_the_file:
            raise
        raise ValueError(f"{what} cannot be loaded: {error}") from error
    return model


def _find_stop_condition(name: str | None, decoder: parts.Decoder) -> stopping.Condition | None:
    if not name:
        return None
    condition = stopping.BUILT_IN.get(name) or decoder.find_in_using(name)
    if condition is None:
        raise ValueError(f"it stops on the function {name}; pass that in using=[...]")
    return condition
