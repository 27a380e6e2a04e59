"""The base class of lattices: a subclass says who neighbours whom, and the rest is derived."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import Links, Table

#: Flat indices, and sums of two of them, must fit in a signed 64-bit integer.
_MAX_SITES = 2**62


class Lattice(ABC):
    """Sites, with positions and neighbours.

    Sites are numbered from 0 in the row-major order of ``shape``. A subclass passes its shape to
    this constructor and writes `neighbors`; `positions` and `weights` are optional. A lattice
    does not change once it is made.

    Args:
        shape: The number of sites, or the shape of the array that holds their species.
        habitat: Booleans of that shape. A site that is False, or masked, stays empty and
            neighbours no one.

    Raises:
        TypeError: A side of ``shape`` is not a number.
        ValueError: ``shape`` has no sides, a side that is not a whole number of at least 1, or
            2**62 sites or more; or ``habitat`` has another shape, other values or no True.

    >>> class Stream(Lattice):
    ...     def neighbors(self, index):
    ...         return [index - 1] if index > 0 else []
    >>> Stream(5).n_sites
    5
    """

    shape: tuple[int, ...]
    habitat: np.ndarray | None = None
    #: Individuals per site where that varies, which only the coalescent supports.
    density: np.ndarray | None = None
    #: "closed", "periodic" or "infinite".
    boundary: str = "closed"
    #: The unit of positions, for the axes of figures.
    unit: str = "lattice units"
    #: For sites picked out of a regular lattice: the area of each, and the sides of any torus.
    _site_area: float | None = None
    _period: np.ndarray | None = None
    #: The attributes that the constructor sets from `_arguments`, which need not be stored.
    _DERIVED: tuple[str, ...] = ("shape", "habitat")

    def __init__(self, shape: int | Sequence[int], *, habitat: ArrayLike | None = None) -> None:
        sides: Any = shape
        if np.ndim(shape) == 0:
            sides = (shape,)
        self.shape = tuple(checks.whole("each side of shape", side, minimum=1) for side in sides)
        if math.prod(self.shape) >= _MAX_SITES:
            raise ValueError(f"a lattice has fewer than 2**62 sites, got the shape {self.shape}")
        if not self.shape:
            raise ValueError("shape must have at least one side")
        if habitat is not None:
            self.habitat = as_mask("habitat", habitat, self.shape)

    @abstractmethod
    def neighbors(self, index: int) -> Sequence[int] | np.ndarray:
        """Return the sites from which offspring can reach a site.

        Args:
            index: The flat index of a site.

        Returns:
            The flat indices of its neighbours, which may be none.
        """

    def weights(self, index: int) -> Sequence[float] | np.ndarray | None:
        """Return the relative probability with which each neighbour is drawn.

        Args:
            index: The flat index of a site.

        Returns:
            A non-negative number for each of `neighbors`, or None if all are equally likely.
        """
        return None

    def positions(self) -> np.ndarray | None:
        """Return the coordinates of the sites.

        Returns:
            One row per site, in the lattice's ``unit``. With None, distance is counted in links.
        """
        return None

    @property
    def n_sites(self) -> int:
        """The number of sites, habitat or not."""
        return math.prod(self.shape)

    @property
    def window(self) -> np.ndarray | None:
        """The box that the sites fill, a row of (low, high) per axis; None without positions."""
        points = self._points()
        if points is None:
            return None
        return np.column_stack([points.min(axis=0), points.max(axis=0)])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_sites} sites)"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.lattices import lattice_card

        return lattice_card(self)

    # The members below are private so that they cannot clash with a subclass's own. Other
    # packages reach them through the functions of `structure` and `arguments`.

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments with which the built-in constructor makes this lattice again."""
        return {"shape": self.shape, "habitat": self.habitat}

    def _habitat_sites(self) -> np.ndarray:
        if self.habitat is None:
            return np.arange(self.n_sites)
        return np.flatnonzero(self.habitat)

    @cached_property
    def _n_habitat(self) -> int:
        if self.habitat is None:
            return self.n_sites
        return int(np.count_nonzero(self.habitat))

    def _check_index(self, index: int) -> None:
        if not 0 <= index < self.n_sites:
            raise IndexError(f"site {index} is not among the sites 0 to {self.n_sites - 1}")

    def _points(self) -> np.ndarray | None:
        """Return `positions`, checked, as a two-dimensional array of floats."""
        positions = self.positions()
        if positions is None:
            return None
        points = np.asarray(positions, dtype=float)
        if points.ndim == 1:
            points = points[:, None]
        if points.ndim != 2 or len(points) != self.n_sites or not np.isfinite(points).all():
            raise ValueError(
                f"{type(self).__name__}.positions() must give a row of finite coordinates for "
                f"each of the {self.n_sites} sites; got an array of shape {points.shape}"
            )
        return points

    def _grid(self) -> Grid | None:
        """Return the mesh that the sites lie on, or None if they lie on none."""
        return None

    def _compact_links(self) -> Links | None:
        """Return the links, if the class can give them without a call of `neighbors` per site."""
        return None

    def _overrides(self, *methods: str, since: str) -> bool:
        """Return whether ``methods`` are overridden by a subclass of the last to define ``since``.

        A shortcut such as `_compact_links` is valid only for the methods that its own class has.
        """
        for cls in type(self).__mro__:
            if since in vars(cls):
                break
            if any(method in vars(cls) for method in methods):
                return True
        return False

    def _has_own_links(self) -> bool:
        """Return whether a subclass has other links than `_compact_links` describes."""
        return self._overrides("neighbors", "weights", since="_compact_links")

    @cached_property
    def _links(self) -> Links:
        """The links from each site to the sources of its offspring."""
        if not self._has_own_links():
            compact = self._compact_links()
            if compact is not None:
                return compact
        targets, sources, weights = self._edge_list()
        return Table.from_links(self.n_sites, targets, sources, weights)

    @cached_property
    def _destinations(self) -> Links:
        """The links the other way round: from each site to those that its offspring reach."""
        if not isinstance(self._links, Table):
            return self._links  # The other forms are symmetric.
        targets, sources, weights = self._edge_list()
        return Table.from_links(self.n_sites, targets=sources, sources=targets, weights=weights)

    def _edge_list(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the target, the source and the weight of every link."""
        sites = self._habitat_sites()
        rows = [self._habitat_row(site) for site in sites.tolist()]
        sources, weights = zip(*rows, strict=True)
        degrees = [len(row) for row in sources]
        return np.repeat(sites, degrees), np.concatenate(sources), np.concatenate(weights)

    def _habitat_row(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `_checked_row`, with the weight 0 for each source that is not habitat."""
        sources, weights = self._checked_row(site)
        if self.habitat is not None:
            weights = weights * np.ravel(self.habitat)[sources]
        return sources, weights

    def _checked_row(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a site's `neighbors` and `weights` as arrays, checked since users write them."""
        name = type(self).__name__
        sources = np.array(list(self.neighbors(site)))
        if sources.size and not _are_site_indices(sources, self.n_sites):
            raise ValueError(
                f"{name}.neighbors({site}) must give whole site numbers from 0 to "
                f"{self.n_sites - 1}, got {sources.tolist()}"
            )
        given_weights = self.weights(site)
        if given_weights is None:
            weights = np.ones(sources.size)
        else:
            weights = np.array(list(given_weights), dtype=float)
        valid = np.isfinite(weights) & (weights >= 0)
        if weights.shape != sources.shape or not valid.all():
            raise ValueError(
                f"{name}.weights({site}) must give a finite, non-negative number for each of its "
                f"{sources.size} neighbours, got {weights.tolist()}"
            )
        return sources.astype(np.int64), weights


def as_mask(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """Return a read-only boolean copy of the argument called ``name``. Masked cells are False.

    Raises:
        ValueError: The values have another shape, are not all 0 or 1, or are all 0.
    """
    given = np.asarray(np.ma.filled(values, 0))
    if given.shape != shape:
        raise ValueError(f"{name} must have the lattice's shape {shape}, got {given.shape}")
    if given.dtype != bool:
        invalid = given[~np.isin(given, (0, 1))]
        if invalid.size:
            raise ValueError(
                f"{name} must hold only True and False, or 1 and 0; found {invalid[0]}"
            )
    mask = np.array(given, dtype=bool, order="C")
    if not mask.any():
        raise ValueError(f"{name} marks no site; at least one must be True")
    mask.flags.writeable = False
    return mask


def _are_site_indices(values: np.ndarray, n_sites: int) -> bool:
    if values.ndim != 1 or values.dtype.kind not in "iu":
        return False
    return bool(values.min() >= 0 and values.max() < n_sites)
