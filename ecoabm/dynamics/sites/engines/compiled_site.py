"""`Site` in compiled code: a place and a view of the world, passed by value.

Every method is inlined, so that a rule compiles to the loop one would write by hand.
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
from ecoabm._jit.primitives import INLINE
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations.plans import describe
from ecoabm.backends.neighbors import random_source, split
from ecoabm.community.labels import LABEL_LIMIT
from ecoabm.dynamics.sites.engines.base import BAD_LABEL
from ecoabm.lattices.links import Links
from ecoabm.lattices.slots import VOID

Implementation = Callable[..., Any]

#: Positions in `World.counters`.
UPDATES, NEXT_LABEL = 0, 1


class World(NamedTuple):
    """All that the sites of one model share."""

    labels: np.ndarray
    counters: np.ndarray
    links: Links
    nearby: Links | None
    deme_size: int | None


class SiteType(types.Type):
    #: For the compiler: two Sites are one object in Python exactly when they are equal.
    is_identified_by_value = True
    #: For the compiler's messages, on an operation and on an attribute that a Site lacks.
    advice = "use a Site's .species"
    attribute_advice = "see help(ecoabm.Site). For a position, index an array field by site.index"

    def __init__(self, world: Any) -> None:
        self.world = world
        super().__init__("Site")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Site", (self.world,)

    @property
    def key(self) -> Any:
        return self.world


@register_model(SiteType)
class _SiteModel(models.StructModel):
    def __init__(self, manager: Any, kind: SiteType) -> None:
        members = [("world", kind.world), ("words", types.CPointer(uint64)), ("place", int64)]
        super().__init__(manager, kind, members)

    def traverse(self, builder: Any) -> list[Any]:
        # The engine owns the arrays, so passing a Site around counts no references.
        return []


make_attribute_wrapper(SiteType, "world", "_world")
make_attribute_wrapper(SiteType, "words", "_words")
make_attribute_wrapper(SiteType, "place", "_place")


def pack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Code that builds a struct of the returned type from the arguments, in order."""
    value = context.get_constant_undef(signature.return_type)
    for position, argument in enumerate(arguments):
        value = builder.insert_value(value, argument, position)
    return impl_ret_borrowed(context, builder, signature.return_type, value)


@intrinsic
def make_site(typing_context: Any, world: Any, words: Any, place: Any) -> Any:
    """The Site of ``labels[place]``, drawing from the generator ``words``."""
    return SiteType(world)(world, words, int64), pack


@intrinsic
def per_site(typing_context: Any, world: Any) -> Any:
    """The deme size. Without demes it is the constant 1, and all arithmetic on it folds away."""
    position = World._fields.index("deme_size")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if world.types[position] == types.none:
            return context.get_constant(int64, 1)
        return builder.extract_value(arguments[0], position)

    return int64(world), generate


@overload_attribute(SiteType, "index", jit_options=INLINE)
def _index(site: Any) -> Implementation:
    def index(site: Any) -> int:
        return split(site._place, per_site(site._world))[0]

    return index


@overload_attribute(SiteType, "compartment", jit_options=INLINE)
def _compartment(site: Any) -> Implementation:
    def compartment(site: Any) -> int:
        return split(site._place, per_site(site._world))[1]

    return compartment


@overload_attribute(SiteType, "species", jit_options=INLINE)
def _species(site: Any) -> Implementation:
    def species(site: Any) -> int:
        return site._world.labels[uint64(site._place)]

    return species


@overload_method(SiteType, "become", jit_options=INLINE)
def _become(site: Any, label: Any) -> Implementation:
    if not isinstance(label, types.Integer | types.Boolean):
        raise Unsupported(f"become() takes a whole number as the label, not {describe(label)}")

    def become(site: Any, label: Any) -> None:
        world, whole = site._world, int64(label)
        # As unsigned numbers, negative labels are large, so one comparison finds both cases.
        if uint64(whole) >= uint64(world.counters[NEXT_LABEL]):
            if uint64(whole) >= uint64(LABEL_LIMIT):
                raise ValueError(BAD_LABEL)
            world.counters[NEXT_LABEL] = whole + 1
        world.labels[uint64(site._place)] = whole

    return become


@overload_method(SiteType, "random", jit_options=INLINE)
def _random(site: Any) -> Implementation:
    def random(site: Any) -> float:
        return uniform(site._words)

    return random


@overload_method(SiteType, "new_species", jit_options=INLINE)
def _new_species(site: Any) -> Implementation:
    def new_species(site: Any) -> int:
        label = site._world.counters[NEXT_LABEL]
        if label >= LABEL_LIMIT:
            raise ValueError(BAD_LABEL)
        site._world.counters[NEXT_LABEL] = label + 1
        return label

    return new_species


@overload_method(SiteType, "random_neighbor", jit_options=INLINE)
def _random_neighbor(site: Any) -> Implementation:
    def random_neighbor(site: Any) -> Any:
        world, size = site._world, per_site(site._world)
        source = random_source(world.links, site.index, site._words)
        place = site._place
        if source != VOID:
            place = source * size + (randint(site._words, size) if size > 1 else 0)
        return make_site(world, site._words, place)

    return random_neighbor


@overload_method(SiteType, "random_resident", jit_options=INLINE)
def _random_resident(site: Any) -> Implementation:
    def random_resident(site: Any) -> Any:
        size, place, own = per_site(site._world), site._place, site.compartment
        if size > 1:
            other = randint(site._words, size - 1)
            place += other + int64(other >= own) - own
        return make_site(site._world, site._words, place)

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
