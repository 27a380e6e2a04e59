"""The sequences of Sites that a compiled rule can loop over, measure and index.

A group is a Site and some links. It lists nothing: its members are computed as they are needed.
"""

import operator
from typing import Any

from numba import int64, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_model,
)

from ecoabm._jit.primitives import INLINE, inline
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.neighbors import (
    degree,
    nth_neighbor,
    slot_count,
    slot_site,
    slot_weight,
    split,
)
from ecoabm.dynamics.sites.engines.base import NO_RADIUS
from ecoabm.dynamics.sites.engines.compiled_site import (
    Implementation,
    SiteType,
    World,
    make_site,
    pack,
    per_site,
)
from ecoabm.lattices.links import Complete
from ecoabm.lattices.slots import VOID


class GroupType(types.SimpleIterableType):
    """The members are the ``size`` places from ``base + size * source``, for each source of
    ``origin`` in ``links``."""

    #: For the compiler's messages.
    advice = "look at the .species of each of these Sites"

    def __init__(self, site: SiteType, links: Any, weighted: bool) -> None:
        self.site, self.links, self.weighted = site, links, weighted
        super().__init__("sequence of Sites", GroupIteratorType(self))

    @property
    def key(self) -> Any:
        return self.site, self.links, self.weighted

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Group", (self.site, self.links, int(self.weighted))


class GroupIteratorType(types.SimpleIteratorType):
    def __init__(self, group: GroupType) -> None:
        self.group = group
        item = types.Tuple([group.site, types.float64]) if group.weighted else group.site
        super().__init__("iterator over Sites", item)

    @property
    def key(self) -> Any:
        return self.group


@register_model(GroupType)
class _GroupModel(models.StructModel):
    def __init__(self, manager: Any, kind: GroupType) -> None:
        numbers = [(name, int64) for name in ("origin", "base", "size")]
        super().__init__(manager, kind, [("site", kind.site), ("links", kind.links), *numbers])

    def traverse(self, builder: Any) -> list[Any]:
        return []


@register_model(GroupIteratorType)
class _GroupIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: GroupIteratorType) -> None:
        members = [("group", kind.group), ("cursor", types.EphemeralPointer(int64))]
        super().__init__(manager, kind, members)


for _member in ("site", "links", "origin", "base", "size"):
    make_attribute_wrapper(GroupType, _member, f"_{_member}")


def _maker(weighted: bool) -> Any:
    @intrinsic
    def make(typing_context: Any, site: Any, links: Any, origin: Any, base: Any, size: Any) -> Any:
        return GroupType(site, links, weighted)(site, links, int64, int64, int64), pack

    return make


_group, _weighted_group = _maker(False), _maker(True)


@overload_method(SiteType, "neighbors", jit_options=INLINE, strict=False)
def _neighbors(site: Any) -> Implementation:
    return lambda site: _group(site, site._world.links, site.index, 0, per_site(site._world))


@overload_method(SiteType, "weighted_neighbors", jit_options=INLINE)
def _weighted_neighbors(site: Any) -> Implementation:
    def weighted_neighbors(site: Any) -> Any:
        return _weighted_group(site, site._world.links, site.index, 0, per_site(site._world))

    return weighted_neighbors


@overload_method(SiteType, "nearby", jit_options=INLINE, strict=False)
def _nearby(site: Any) -> Implementation:
    if site.world.types[World._fields.index("nearby")] == types.none:
        raise Unsupported(NO_RADIUS)
    return lambda site: _group(site, site._world.nearby, site.index, 0, per_site(site._world))


@overload_method(SiteType, "residents", jit_options=INLINE)
def _residents(site: Any) -> Implementation:
    def residents(site: Any) -> Any:
        own = site.compartment
        return _group(site, Complete(per_site(site._world)), own, site._place - own, 1)

    return residents


def _is_sequence(kind: Any) -> bool:
    return isinstance(kind, GroupType) and not kind.weighted


@overload(len, jit_options=INLINE, strict=False)
def _length(group: Any) -> Implementation | None:
    if _is_sequence(group):
        return lambda group: degree(group._links, group._origin) * group._size
    return None


@overload(bool, jit_options=INLINE, strict=False)
def _any(group: Any) -> Implementation | None:
    return (lambda group: _next_member(group, 0)[2] > 0) if _is_sequence(group) else None


@overload(operator.getitem, jit_options=INLINE)
def _item(group: Any, position: Any) -> Implementation | None:
    if not (_is_sequence(group) and isinstance(position, types.Integer)):
        return None

    def item(group: Any, position: Any) -> Any:
        from_start = int64(position) + (len(group) if position < 0 else 0)
        nth, member = split(from_start, group._size)
        source = VOID if from_start < 0 else nth_neighbor(group._links, group._origin, nth)
        if source == VOID:
            raise IndexError("there is no Site at that index")
        place = group._base + source * group._size + member
        return make_site(group._site._world, group._site._words, place)

    return item


@lower_builtin("getiter", GroupType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cursor = cgutils.alloca_once_value(builder, context.get_constant(int64, 0))
    return pack(context, builder, signature, [arguments[0], cursor])


@inline
def _next_member(group: Any, cursor: int) -> tuple[Any, float, int]:
    """The first member from ``cursor`` on, its weight, and the next cursor (-1 at the end)."""
    site, links, origin, size = group._site, group._links, group._origin, group._size
    slot, member = split(cursor, size)
    while slot < slot_count(links, origin):
        source = slot_site(links, origin, slot)
        if source != VOID:
            found = make_site(site._world, site._words, group._base + source * size + member)
            return found, slot_weight(links, origin, slot), slot * size + member + 1
        slot += 1
    return site, 0.0, -1


@lower_builtin("iternext", GroupIteratorType)
@iternext_impl(RefType.NEW)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    kind = signature.args[0]
    iterator = context.make_helper(builder, kind, value=arguments[0])
    function = types.Dispatcher(_next_member)
    call = function.get_call_type(context.typing_context, (kind.group, int64), {})
    found = context.get_function(function, call)(
        builder, [iterator.group, builder.load(iterator.cursor)]
    )
    site, weight, cursor = cgutils.unpack_tuple(builder, found, 3)
    valid = builder.icmp_signed(">=", cursor, cursor.type(0))
    result.set_valid(valid)
    with builder.if_then(valid):
        builder.store(cursor, iterator.cursor)
        if kind.group.weighted:
            site = context.make_tuple(builder, kind.yield_type, [site, weight])
        result.yield_(site)
