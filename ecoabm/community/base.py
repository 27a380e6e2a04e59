"""The class Community, and what the other packages may ask of one."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm._support.account import account_view, plain_account
from ecoabm.community.labels import as_labels
from ecoabm.community.layouts import HEAD_COUNTS, LABELS, StateLayout
from ecoabm.community.site_values import empty_where_masked, in_site_order
from ecoabm.lattices import Lattice


class Community:
    """A read-only copy of the species on a lattice.

    Args:
        lattice: The sites.
        state: Species labels in the lattice's shape, with a further last axis where a site holds
            a deme of several individuals. Labels are whole numbers, and 0 is empty. On a graph,
            a Series or a mapping is matched by node. A masked place is empty, with a warning
            if it is habitat.
        head_counts: Whether ``state`` holds the number of individuals on each site, not labels.
        time: When it was taken, in the model's time; None for a stationary sample or a census.
        names: The name of the species behind each label.
        dropped: For field data, how many records were left out, by reason.
        account: For field data, how the file was read.
        variables: Further arrays by name, such as a trait. Each holds numbers or booleans in the
            shape of ``state``.

    Raises:
        TypeError: ``lattice`` is not a Lattice, or ``variables`` is not a mapping from names.
        ValueError: An array has the wrong shape or the wrong kind of values, or a site that is
            not habitat is occupied.

    >>> from ecoabm import WellMixed
    >>> Community(WellMixed(4), [1, 1, 0, 7])
    Community(3 individuals of 2 species on WellMixed(4 sites))
    """

    #: The default serves objects that were pickled without an account.
    _account: Mapping[str, Any] = MappingProxyType({})

    _legend: Mapping[int, str] | None = None

    def __init__(
        self,
        lattice: Lattice,
        state: ArrayLike | Mapping[Any, Any],
        *,
        head_counts: bool = False,
        time: float | None = None,
        names: Mapping[int, str] | None = None,
        dropped: Mapping[str, int] | None = None,
        account: Mapping[str, Any] | None = None,
        variables: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
        self._lattice = lattice
        self._layout = HEAD_COUNTS if head_counts else LABELS
        self._state = _checked_state(state, lattice, self._layout)
        self._variables = _checked_variables(variables, lattice, self._state.shape, self._layout)
        self._time = time
        self._names = dict(names or {})
        self._dropped = dict(dropped or {})
        self._account = plain_account(account)
        self._freeze()

    @property
    def lattice(self) -> Lattice:
        """The sites."""
        return self._lattice

    @property
    def state(self) -> np.ndarray:
        """Labels or head counts, as a read-only array of 64-bit integers; 0 is empty."""
        return self._state.view()

    @property
    def variables(self) -> Mapping[str, np.ndarray]:
        """Further read-only arrays by name, each in the shape of `state`."""
        return MappingProxyType({name: array.view() for name, array in self._variables.items()})

    @property
    def head_counts(self) -> bool:
        """Whether `state` holds numbers of individuals, not labels."""
        return self._layout == HEAD_COUNTS

    @property
    def time(self) -> float | None:
        """The model's time at which it was taken; None for a stationary sample or a census."""
        return self._time

    @property
    def names(self) -> Mapping[int, str]:
        """Species names by label; empty for a simulation."""
        return MappingProxyType(self._names)

    @property
    def dropped(self) -> Mapping[str, int]:
        """The number of field records left out, by reason."""
        return MappingProxyType(self._dropped)

    @property
    def account(self) -> Mapping[str, Any]:
        """How the file was read, in plain JSON values; empty if there was no file."""
        return account_view(self._account)

    @property
    def individuals(self) -> int:
        """The number of individuals."""
        return self._layout.count_individuals(self._state)

    def _freeze(self) -> None:
        for array in (self._state, *self._variables.values()):
            array.flags.writeable = False

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        # Pickling and copying make arrays writeable again.
        vars(self).update(attributes)
        self._freeze()

    def __repr__(self) -> str:
        when = "" if self._time is None else f" at time {self._time:g}"
        return f"Community({self._layout.describe(self._state)} on {self._lattice!r}{when})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.communities import community_card

        return community_card(self)


def layout_of(community: Community) -> StateLayout:
    """Return what the numbers in a community's state mean."""
    return community._layout


def legend_of(community: Community) -> Mapping[int, str] | None:
    """Return the names that the rule behind a community has for its labels, or None."""
    return community._legend


def occupants(community: Community) -> tuple[np.ndarray, np.ndarray]:
    """Return the flat site index and the label of every individual, in order of site.

    Raises:
        ValueError: The community does not hold species labels.
    """
    layout = community._layout
    layout.require_labels()
    table = layout.site_table(community.state, community.lattice.n_sites)
    return table["site"], table["species"]


def community_from_arrays(
    lattice: Lattice,
    layout: StateLayout,
    arrays: Mapping[str, np.ndarray],
    shape: tuple[int, ...],
    time: float | None,
    legend: Mapping[int, str] | None = None,
) -> Community:
    """Copy named arrays that are known to be valid, without the cost of checking them.

    Args:
        lattice: The sites.
        layout: What the state means. Its ``array_name`` says which of ``arrays`` is the state.
        arrays: The state as 64-bit integers, and any variables, as an engine hands them over.
        shape: The shape that every array is to have.
        time: The model's time.
        legend: The rule's names for its labels. Only figures use them.
    """
    copies = {}
    for name, array in arrays.items():
        copies[name] = copy = array.reshape(shape).copy()
        copy.setflags(write=False)
    community = Community.__new__(Community)
    community._lattice = lattice
    community._layout = layout
    community._state = copies.pop(layout.array_name)
    community._variables = copies
    community._time = time
    community._legend = legend
    community._names = {}
    community._dropped = {}
    return community


def _checked_state(state: Any, lattice: Lattice, layout: StateLayout) -> np.ndarray:
    ordered = in_site_order("state", state, lattice)
    values = as_labels("state", empty_where_masked("state", ordered, lattice), layout.name)
    has_demes = layout.allows_demes and values.shape[:-1] == lattice.shape
    if not values.size or not (values.shape == lattice.shape or has_demes):
        raise ValueError(
            f"state must have the lattice's shape {lattice.shape}, or that and an axis for "
            f"demes; got {values.shape}"
        )
    if lattice.habitat is not None and values[~lattice.habitat].any():
        raise ValueError("state must be 0 (empty) on every site that is not habitat")
    return values


def _checked_variables(
    variables: Mapping[str, ArrayLike] | None,
    lattice: Lattice,
    shape: tuple[int, ...],
    layout: StateLayout,
) -> dict[str, np.ndarray]:
    if variables is None:
        return {}
    checks.instance("variables", variables, Mapping, "{'height': heights}")
    checked = {}
    for name, values in variables.items():
        if not isinstance(name, str):
            raise TypeError(f"each variable needs text as its name, got {name!r}")
        if name == layout.array_name:
            raise ValueError(f"{name!r} names the {layout.name}; give the variable another name")
        if np.ma.is_masked(values):
            raise ValueError(f"the variable {name!r} has masked values; fill them, as with NaN")
        array = np.array(in_site_order(f"the variable {name!r}", values, lattice), order="C")
        if array.dtype.kind not in "biuf" or array.shape != shape:
            raise ValueError(
                f"the variable {name!r} must hold numbers or booleans in the shape of state, "
                f"{shape}; got {array.dtype} in the shape {array.shape}"
            )
        checked[name] = array
    return checked
