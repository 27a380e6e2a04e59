"""`Site` in compiled code: a place, the model's arrays and a generator, passed by value.

A *place* is the position of an individual in the labels: its site times the deme size, plus its
compartment. Every method is inlined, so that a rule compiles to the loop one would write by hand.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import int64, types, uint64
from numba.core.imputils import impl_ret_borrowed
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
)

from ecoabm._jit.draws import randint, uniform
from ecoabm._jit.primitives import INLINE, likely
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations.plans import describe
from ecoabm.backends.neighbors import random_source, split
from ecoabm.community.labels import LABEL_LIMIT
from ecoabm.dynamics.sites.engines.base import BAD_LABEL
from ecoabm.lattices.links import Links
from ecoabm.lattices.slots import VOID

Implementation = Callable[..., Any]

#: Positions in `SiteArrays.counters`.
UPDATES = 0
NEXT_LABEL = 1


class SiteArrays(NamedTuple):
    """All that the sites of one model share.

    Attributes:
        labels: The species at each place.
        counters: The number of updates made, and the label of the next new species.
        links: The neighbours of each site.
        nearby: The links behind `Site.nearby`, if the rule has an interaction radius.
        deme_size: The places on each site; None if the rule has no demes.
    """

    labels: np.ndarray
    counters: np.ndarray
    links: Links
    nearby: Links | None
    deme_size: int | None


class SiteType(types.Type):
    """Numba's type for a Site. ``arrays`` is the type of its `SiteArrays`."""

    #: For the compiler: two Sites are one object in Python exactly when they are equal.
    is_identified_by_value = True
    #: For the compiler's messages, on an operation and on an attribute that a Site lacks.
    advice = "use a Site's .species"
    attribute_advice = "see help(ecoabm.Site). For a position, index an array field by site.index"

    def __init__(self, arrays: Any) -> None:
        self.arrays = arrays
        super().__init__("Site")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Site", (self.arrays,)

    @property
    def key(self) -> Any:
        return self.arrays


@register_model(SiteType)
class _SiteModel(models.StructModel):
    def __init__(self, manager: Any, kind: SiteType) -> None:
        members = [
            ("arrays", kind.arrays),
            ("rng_state", types.CPointer(uint64)),
            ("place", int64),
        ]
        super().__init__(manager, kind, members)

    def traverse(self, builder: Any) -> list[Any]:
        # The engine owns the arrays, so passing a Site around counts no references.
        return []


make_attribute_wrapper(SiteType, "arrays", "_arrays")
make_attribute_wrapper(SiteType, "rng_state", "_rng_state")
make_attribute_wrapper(SiteType, "place", "_place")


def pack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Generate code that builds a struct of the returned type from the arguments, in order."""
    value = context.get_constant_undef(signature.return_type)
    for position, argument in enumerate(arguments):
        value = builder.insert_value(value, argument, position)
    return impl_ret_borrowed(context, builder, signature.return_type, value)


@intrinsic
def make_site(typing_context: Any, arrays: Any, rng_state: Any, place: Any) -> Any:
    """Return the Site of ``arrays.labels[place]``, which draws from ``rng_state``."""
    return SiteType(arrays)(arrays, rng_state, int64), pack


@intrinsic
def deme_size_of(typing_context: Any, arrays: Any) -> Any:
    """Return the deme size. Without demes it is the constant 1, so arithmetic on it folds away."""
    position = SiteArrays._fields.index("deme_size")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if arrays.types[position] == types.none:
            return context.get_constant(int64, 1)
        return builder.extract_value(arguments[0], position)

    return int64(arrays), generate


@overload_attribute(SiteType, "index", jit_options=INLINE)
def _index(site: Any) -> Implementation:
    def index(site: Any) -> int:
        return split(site._place, deme_size_of(site._arrays))[0]

    return index


@overload_attribute(SiteType, "compartment", jit_options=INLINE)
def _compartment(site: Any) -> Implementation:
    def compartment(site: Any) -> int:
        return split(site._place, deme_size_of(site._arrays))[1]

    return compartment


@overload_attribute(SiteType, "species", jit_options=INLINE)
def _species(site: Any) -> Implementation:
    def species(site: Any) -> int:
        return site._arrays.labels[uint64(site._place)]

    return species


@overload_method(SiteType, "become", jit_options=INLINE)
def _become(site: Any, label: Any) -> Implementation:
    if not isinstance(label, types.Integer | types.Boolean):
        raise Unsupported(f"become() takes a whole number as the label, not {describe(label)}")

    def become(site: Any, label: Any) -> None:
        counters = site._arrays.counters
        species = int64(label)
        # As unsigned numbers, negative labels are large, so one comparison finds both cases.
        if not likely(uint64(species) < uint64(counters[NEXT_LABEL])):
            if uint64(species) >= uint64(LABEL_LIMIT):
                raise ValueError(BAD_LABEL)
            counters[NEXT_LABEL] = species + 1
        site._arrays.labels[uint64(site._place)] = species

    return become


@overload_method(SiteType, "random", jit_options=INLINE)
def _random(site: Any) -> Implementation:
    def random(site: Any) -> float:
        return uniform(site._rng_state)

    return random


@overload_method(SiteType, "new_species", jit_options=INLINE)
def _new_species(site: Any) -> Implementation:
    def new_species(site: Any) -> int:
        label = site._arrays.counters[NEXT_LABEL]
        if label >= LABEL_LIMIT:
            raise ValueError(BAD_LABEL)
        site._arrays.counters[NEXT_LABEL] = label + 1
        return label

    return new_species


@overload_method(SiteType, "random_neighbor", jit_options=INLINE)
def _random_neighbor(site: Any) -> Implementation:
    def random_neighbor(site: Any) -> Any:
        arrays = site._arrays
        deme_size = deme_size_of(arrays)
        source = random_source(arrays.links, site.index, site._rng_state)
        place = site._place
        if likely(source != VOID):
            place = source * deme_size
            if deme_size > 1:
                place += randint(site._rng_state, deme_size)
        return make_site(arrays, site._rng_state, place)

    return random_neighbor


@overload_method(SiteType, "random_resident", jit_options=INLINE)
def _random_resident(site: Any) -> Implementation:
    def random_resident(site: Any) -> Any:
        deme_size = deme_size_of(site._arrays)
        place = site._place
        if deme_size > 1:
            own_compartment = site.compartment
            compartment = randint(site._rng_state, deme_size - 1)
            compartment += int64(compartment >= own_compartment)  # Skip the individual itself.
            place += compartment - own_compartment
        return make_site(site._arrays, site._rng_state, place)

    return random_resident


@overload(operator.eq, jit_options=INLINE, strict=False)
def _equal(a: Any, b: Any) -> Implementation | None:
    if isinstance(a, SiteType) and isinstance(b, SiteType):
        return lambda a, b: a._place == b._place
    return None


@overload(operator.ne, jit_options=INLINE, strict=False)
def _unequal(a: Any, b: Any) -> Implementation | None:
    if isinstance(a, SiteType) and isinstance(b, SiteType):
        return lambda a, b: not a == b  # noqa: SIM201 - this defines !=
    return None
