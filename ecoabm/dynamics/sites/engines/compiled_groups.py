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
    SiteArrays,
    SiteType,
    deme_size_of,
    make_site,
    pack,
)
from ecoabm.lattices.links import Complete
from ecoabm.lattices.slots import VOID

#: The cursor of a loop that has passed the last member.
_END = -1


class GroupType(types.SimpleIterableType):
    """Numba's type for a group. If ``weighted``, a loop over it gives pairs of Site and weight.

    For each source of ``origin`` in ``links``, the members are the ``size`` places that start at
    ``base + size * source``.
    """

    #: For the compiler's messages.
    advice = "look at the .species of each of these Sites"

    def __init__(self, site: SiteType, links: Any, weighted: bool) -> None:
        self.site = site
        self.links = links
        self.weighted = weighted
        super().__init__("sequence of Sites", GroupIteratorType(self))

    @property
    def key(self) -> Any:
        return self.site, self.links, self.weighted

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Group", (self.site, self.links, int(self.weighted))


class GroupIteratorType(types.SimpleIteratorType):
    """Numba's type for a loop over a group."""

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
        members = [
            ("site", kind.site),
            ("links", kind.links),
            ("origin", int64),
            ("base", int64),
            ("size", int64),
        ]
        super().__init__(manager, kind, members)

    def traverse(self, builder: Any) -> list[Any]:
        return []


@register_model(GroupIteratorType)
class _GroupIteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: GroupIteratorType) -> None:
        members = [("group", kind.group), ("cursor", types.EphemeralPointer(int64))]
        super().__init__(manager, kind, members)


for _member in ("site", "links", "origin", "base", "size"):
    make_attribute_wrapper(GroupType, _member, f"_{_member}")


def _group_constructor(weighted: bool) -> Any:
    """Return a function for compiled code that makes a group from its members, in order."""

    @intrinsic
    def make(typing_context: Any, site: Any, links: Any, origin: Any, base: Any, size: Any) -> Any:
        return GroupType(site, links, weighted)(site, links, int64, int64, int64), pack

    return make


_group = _group_constructor(weighted=False)
_weighted_group = _group_constructor(weighted=True)


@overload_method(SiteType, "neighbors", jit_options=INLINE, strict=False)
def _neighbors(site: Any) -> Implementation:
    return lambda site: _group(site, site._arrays.links, site.index, 0, deme_size_of(site._arrays))


@overload_method(SiteType, "weighted_neighbors", jit_options=INLINE)
def _weighted_neighbors(site: Any) -> Implementation:
    def weighted_neighbors(site: Any) -> Any:
        return _weighted_group(site, site._arrays.links, site.index, 0, deme_size_of(site._arrays))

    return weighted_neighbors


@overload_method(SiteType, "nearby", jit_options=INLINE, strict=False)
def _nearby(site: Any) -> Implementation:
    if site.arrays.types[SiteArrays._fields.index("nearby")] == types.none:
        raise Unsupported(NO_RADIUS)
    return lambda site: _group(site, site._arrays.nearby, site.index, 0, deme_size_of(site._arrays))


@overload_method(SiteType, "residents", jit_options=INLINE)
def _residents(site: Any) -> Implementation:
    def residents(site: Any) -> Any:
        # The compartments of a deme are linked like the sites of a well-mixed community.
        compartments = Complete(deme_size_of(site._arrays))
        first_place = site._place - site.compartment
        return _group(site, compartments, site.compartment, first_place, 1)

    return residents


def _is_sequence(kind: Any) -> bool:
    return isinstance(kind, GroupType) and not kind.weighted


@overload(len, jit_options=INLINE, strict=False)
def _length(group: Any) -> Implementation | None:
    if _is_sequence(group):
        return lambda group: degree(group._links, group._origin) * group._size
    return None


@overload(bool, jit_options=INLINE, strict=False)
def _has_members(group: Any) -> Implementation | None:
    if not _is_sequence(group):
        return None

    def has_members(group: Any) -> bool:
        _, _, next_cursor = _next_member(group, 0)
        return next_cursor != _END

    return has_members


@overload(operator.getitem, jit_options=INLINE)
def _item(group: Any, position: Any) -> Implementation | None:
    if not (_is_sequence(group) and isinstance(position, types.Integer)):
        return None

    def item(group: Any, position: Any) -> Any:
        from_start = int64(position)
        if position < 0:
            from_start += len(group)
        nth_source, member = split(from_start, group._size)
        source = VOID
        if from_start >= 0:
            source = nth_neighbor(group._links, group._origin, nth_source)
        if source == VOID:
            raise IndexError("there is no Site at that index")
        place = group._base + source * group._size + member
        return make_site(group._site._arrays, group._site._rng_state, place)

    return item


@lower_builtin("getiter", GroupType)
def _iterate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cursor = cgutils.alloca_once_value(builder, context.get_constant(int64, 0))
    return pack(context, builder, signature, [arguments[0], cursor])


@inline
def _next_member(group: Any, cursor: int) -> tuple[Any, float, int]:
    """Return the first member from ``cursor`` on, its weight, and the next cursor or `_END`."""
    site = group._site
    links = group._links
    origin = group._origin
    size = group._size
    slot, member = split(cursor, size)
    while slot < slot_count(links, origin):
        source = slot_site(links, origin, slot)
        if source != VOID:
            place = group._base + source * size + member
            found = make_site(site._arrays, site._rng_state, place)
            return found, slot_weight(links, origin, slot), slot * size + member + 1
        slot += 1
    return site, 0.0, _END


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
    valid = builder.icmp_signed(">", cursor, cursor.type(_END))
    result.set_valid(valid)
    with builder.if_then(valid):
        builder.store(cursor, iterator.cursor)
        if kind.group.weighted:
            site = context.make_tuple(builder, kind.yield_type, [site, weight])
        result.yield_(site)
