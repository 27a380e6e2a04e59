"""`Site` in compiled code: an index and a view of the world, passed by value.

Every method is inlined, so that a rule compiles to the loop one would write by hand.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import int64, types, uint64
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
)

from ecoabm.backends.compiled.chance import uniform
from ecoabm.backends.compiled.links import (
    degree,
    nth_neighbor,
    random_source,
    slot_count,
    slot_site,
)
from ecoabm.backends.compiled.primitives import INLINE, inline
from ecoabm.backends.engine import BAD_LABEL
from ecoabm.community import LABEL_LIMIT
from ecoabm.lattices.links import VOID, Links

Implementation = Callable[..., Any]

#: Positions in `World.counters`.
UPDATES, NEXT_LABEL = 0, 1


class World(NamedTuple):
    """All that the sites of one model share."""

    labels: np.ndarray
    counters: np.ndarray
    links: Links


class SiteType(types.Type):
    def __init__(self, world: Any) -> None:
        self.world = world
        super().__init__(f"Site[{world.types[2].instance_class.__name__}]")

    @property
    def key(self) -> Any:
        return self.world


class NeighborsType(types.SimpleIterableType):
    def __init__(self, site: SiteType) -> None:
        self.site = site
        super().__init__(f"neighbors of {site}", NeighborIteratorType(site))


class NeighborIteratorType(types.SimpleIteratorType):
    def __init__(self, site: SiteType) -> None:
        self.site = site
        super().__init__(f"iterator over neighbors of {site}", site)


@register_model(SiteType)
class _SiteModel(models.StructModel):
    def __init__(self, manager: Any, kind: SiteType) -> None:
        members = [("world", kind.world), ("words", types.CPointer(uint64)), ("index", int64)]
        super().__init__(manager, kind, members)

    def traverse(self, builder: Any) -> list[Any]:
        # The engine owns the arrays, so passing a Site around counts no references.
        return []


@register_model(NeighborsType)
class _NeighborsModel(models.StructModel):
    def __init__(self, manager: Any, kind: NeighborsType) -> None:
        super().__init__(manager, kind, [("site", kind.site)])


@register_model(NeighborIteratorType)
class _NeighborIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: NeighborIteratorType) -> None:
        members = [("site", kind.site), ("slot", types.EphemeralPointer(int64))]
        super().__init__(manager, kind, members)


make_attribute_wrapper(SiteType, "world", "_world")
make_attribute_wrapper(SiteType, "words", "_words")
make_attribute_wrapper(SiteType, "index", "index")
make_attribute_wrapper(NeighborsType, "site", "_site")


def _pack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Code that builds a struct of the returned type from the arguments, in order."""
    value = context.get_constant_undef(signature.return_type)
    for position, argument in enumerate(arguments):
        value = builder.insert_value(value, argument, position)
    return impl_ret_borrowed(context, builder, signature.return_type, value)


@intrinsic
def make_site(typing_context: Any, world: Any, words: Any, index: Any) -> Any:
    """The Site at ``index``, drawing from the generator ``words``."""
    return SiteType(world)(world, words, int64), _pack


@intrinsic
def _make_neighbors(typing_context: Any, site: Any) -> Any:
    return NeighborsType(site)(site), _pack


@overload_attribute(SiteType, "species", jit_options=INLINE)
def _species(site: Any) -> Implementation:
    def species(site: Any) -> int:
        return site._world.labels[uint64(site.index)]

    return species


@overload_method(SiteType, "become", jit_options=INLINE)
def _become(site: Any, label: Any) -> Implementation:
    if not isinstance(label, types.Integer | types.Boolean):
        raise TypingError(f"become() takes a whole number as the label, not {label}")

    def become(site: Any, label: Any) -> None:
        world, whole = site._world, int64(label)
        # As unsigned numbers, negative labels are large, so one comparison finds both cases.
        if uint64(whole) >= uint64(world.counters[NEXT_LABEL]):
            if uint64(whole) >= uint64(LABEL_LIMIT):
                raise ValueError(BAD_LABEL)
            world.counters[NEXT_LABEL] = whole + 1
        world.labels[uint64(site.index)] = whole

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
        source = random_source(site._world.links, site.index, site._words)
        return make_site(site._world, site._words, source)

    return random_neighbor


@overload_method(SiteType, "neighbors", jit_options=INLINE)
def _neighbors(site: Any) -> Implementation:
    def neighbors(site: Any) -> Any:
        return _make_neighbors(site)

    return neighbors


@overload(operator.eq, jit_options=INLINE, strict=False)
def _equal(a: Any, b: Any) -> Implementation | None:
    if isinstance(a, SiteType) and isinstance(b, SiteType):
        return lambda a, b: a.index == b.index
    return None


@overload(operator.ne, jit_options=INLINE, strict=False)
def _unequal(a: Any, b: Any) -> Implementation | None:
    if isinstance(a, SiteType) and isinstance(b, SiteType):
        return lambda a, b: not a == b  # noqa: SIM201 - this defines !=
    return None


@overload(len, jit_options=INLINE, strict=False)
def _length(sites: Any) -> Implementation | None:
    if isinstance(sites, NeighborsType):
        return lambda sites: degree(sites._site._world.links, sites._site.index)
    return None


@overload(bool, jit_options=INLINE, strict=False)
def _any(sites: Any) -> Implementation | None:
    return (lambda sites: len(sites) > 0) if isinstance(sites, NeighborsType) else None


@overload(operator.getitem, jit_options=INLINE)
def _item(sites: Any, position: Any) -> Implementation | None:
    if not (isinstance(sites, NeighborsType) and isinstance(position, types.Integer)):
        return None

    def item(sites: Any, position: Any) -> Any:
        site = sites._site
        from_start = int64(position) + (len(sites) if position < 0 else 0)
        found = nth_neighbor(site._world.links, site.index, from_start)
        if found == VOID:
            raise IndexError("the site has no neighbour at that index")
        return make_site(site._world, site._words, found)

    return item


@lower_builtin("getiter", NeighborsType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    slot = cgutils.alloca_once_value(builder, context.get_constant(int64, 0))
    return _pack(context, builder, signature, [builder.extract_value(arguments[0], 0), slot])


@inline
def _next_neighbor(site: Any, slot: int) -> tuple[Any, int]:
    """The first neighbour from ``slot`` on, and the slot after it; -1 for that at the end."""
    links = site._world.links
    while slot < slot_count(links, site.index):
        found = slot_site(links, site.index, slot)
        slot += 1
        if found != VOID:
            return make_site(site._world, site._words, found), slot
    return site, -1


@lower_builtin("iternext", NeighborIteratorType)
@iternext_impl(RefType.NEW)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    kind = signature.args[0]
    iterator = context.make_helper(builder, kind, value=arguments[0])
    function = types.Dispatcher(_next_neighbor)
    step = function.get_call_type(context.typing_context, (kind.site, int64), {})
    pair = context.get_function(function, step)(
        builder, [iterator.site, builder.load(iterator.slot)]
    )
    slot = builder.extract_value(pair, 1)
    valid = builder.icmp_signed(">=", slot, slot.type(0))
    result.set_valid(valid)
    with builder.if_then(valid):
        builder.store(slot, iterator.slot)
        result.yield_(builder.extract_value(pair, 0))
