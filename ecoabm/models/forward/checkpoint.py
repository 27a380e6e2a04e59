"""The whole state of a forward model as arrays and JSON. docs/formats.md describes the file."""

import io
from collections.abc import Iterable
from functools import partial
from typing import IO, Any

from ecoabm.io.storage import archive
from ecoabm.models import parts
from ecoabm.models.forward import stopping

KIND, FORMAT_VERSION = "checkpoint", 1


def write(model: Any, file: IO[bytes]) -> None:
    """Store an `EcoModel`, or raise TypeError naming the part that is not plain data."""
    attributes = model._added_attributes()
    contents = {
        # The lattice comes first, since communities refer to it.
        "lattice": model.lattice,
        "dynamics": model.dynamics,
        "class": parts.name_of(type(model)),
        "stop": model._stop and parts.name_of(model._stop),
        "run": model._export(),
        "observers": [parts.StoredObserver(observer) for observer in model.observers],
        "attributes": attributes,
    }
    other = partial(parts.split, home=model.lattice, observers=model.observers)
    try:
        archive.Writer(other).write(file, KIND, FORMAT_VERSION, contents)
    except TypeError as error:
        suspects = {
            "its lattice": model.lattice,
            "its dynamics": model.dynamics,
            **{f"its observer {o.observer.name!r}": o for o in contents["observers"]},
            **{f"its attribute {name!r}": value for name, value in attributes.items()},
        }
        culprit = next((name for name, part in suspects.items() if not _fits(part, other)), "it")
        raise TypeError(
            f"this {type(model).__name__} cannot be saved because of {culprit}: {error}. A "
            "checkpoint holds numbers, text, arrays, tables, graphs and collections of them"
        ) from None


def _fits(part: Any, other: Any) -> bool:
    try:
        archive.Writer(other).write(io.BytesIO(), KIND, FORMAT_VERSION, part)
    except TypeError:
        return False
    return True


def read(base: type, file: IO[bytes], what: str, using: Iterable[Any], backend: str | None) -> Any:
    """The model in ``file``, whose class is ``base`` or a subclass."""
    builder = parts.Builder(using)
    try:
        contents = archive.read(file, what, KIND, FORMAT_VERSION, builder.builders())
        model = object.__new__(builder.find(contents["class"], base))
        observers = contents["observers"]
        stop = contents["stop"] and _condition(contents["stop"], builder)
        run = contents["run"]
        model._restore(contents["lattice"], contents["dynamics"], observers, stop, run, backend)
        vars(model).update(contents["attributes"])
    except (KeyError, IndexError, AttributeError) as error:
        raise ValueError(f"{what} is a damaged checkpoint: {error!r}") from error
    except ValueError as error:
        if str(error).startswith(what):
            raise
        raise ValueError(f"{what} cannot be loaded: {error}") from error
    return model


def _condition(name: str, builder: parts.Builder) -> stopping.Condition:
    found = stopping.BUILT_IN.get(name) or builder.given(name)
    if found is None:
        raise ValueError(f"it stops on the function {name}; pass that in using=[...]")
    return found
