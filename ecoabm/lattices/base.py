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


class Lattice(ABC):
    """Sites, with positions and neighbours.

    Sites are numbered from 0 in the row-major order of ``shape``. A subclass passes its shape to
    this constructor and writes `neighbors`; `positions` and `weights` are optional. A lattice
    does not change once it is made.

    Args:
        shape: The number of sites, or the shape of the array that holds their species.
        habitat: Booleans of that shape. A site marked False stays empty and neighbours no one.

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
    #: The attributes that follow from `_arguments`.
    _DERIVED: tuple[str, ...] = ("shape", "habitat")

    def __init__(self, shape: int | Sequence[int], *, habitat: ArrayLike | None = None) -> None:
        sides: Any = shape if np.ndim(shape) else (shape,)
        self.shape = tuple(checks.whole("each side of shape", side, minimum=1) for side in sides)
        if math.prod(self.shape) >= 2**62:
            raise ValueError(f"a lattice has fewer than 2**62 sites, got the shape {self.shape}")
        if not self.shape:
            raise ValueError("shape must have at least one side")
        if habitat is not None:
            self.habitat = as_mask("habitat", habitat, self.shape)

    @abstractmethod
    def neighbors(self, index: int) -> Sequence[int] | np.ndarray:
        """The sites from which offspring can reach site ``index``."""

    def weights(self, index: int) -> Sequence[float] | np.ndarray | None:
        """The relative chance of each of `neighbors` to be drawn, or None for equal chances."""
        return None

    def positions(self) -> np.ndarray | None:
        """Coordinates, one row per site. With None, distance is counted in links."""
        return None

    @property
    def n_sites(self) -> int:
        """The number of sites, habitat or not."""
        return math.prod(self.shape)

    @property
    def window(self) -> np.ndarray | None:
        """The box that the sites fill, a row of (low, high) per axis; None without positions."""
        points = self._points()
        return None if points is None else np.column_stack([points.min(0), points.max(0)])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_sites} sites)"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.lattices import lattice_card

        return lattice_card(self)

    def _arguments(self) -> dict[str, Any]:
        """What the constructor of the class that defines this needs to make the lattice again."""
        return {"shape": self.shape, "habitat": self.habitat}

    def _habitat_sites(self) -> np.ndarray:
        return np.arange(self.n_sites) if self.habitat is None else np.flatnonzero(self.habitat)

    @cached_property
    def _n_habitat(self) -> int:
        return self.n_sites if self.habitat is None else int(np.count_nonzero(self.habitat))

    def _site(self, index: int) -> int:
        if not 0 <= index < self.n_sites:
            raise IndexError(f"site {index} is not among the sites 0 to {self.n_sites - 1}")
        return index

    def _points(self) -> np.ndarray | None:
        """`positions`, checked, as a two-dimensional array of floats."""
        given = self.positions()
        if given is None:
            return None
        points = np.asarray(given, dtype=float)
        points = points[:, None] if points.ndim == 1 else points
        if points.ndim != 2 or len(points) != self.n_sites or not np.isfinite(points).all():
            raise ValueError(
                f"{type(self).__name__}.positions() must give a row of finite coordinates for "
                f"each of the {self.n_sites} sites; got an array of shape {points.shape}"
            )
        return points

    def _grid(self) -> Grid | None:
        """The mesh that the sites lie on, if they do."""
        return None

    def _compact_links(self) -> Links | None:
        """The links, where a class can give them without a call of `neighbors` per site."""
        return None

    def _overrides(self, owner: str, *methods: str) -> bool:
        """Whether one of ``methods`` was replaced below the class that defines ``owner``."""
        lineage = type(self).__mro__
        depth = next(i for i, cls in enumerate(lineage) if owner in vars(cls))
        return any(method in vars(cls) for cls in lineage[:depth] for method in methods)

    def _lists_own_links(self) -> bool:
        """Whether a subclass has other neighbours than the shortcuts of its base describe."""
        return self._overrides("_compact_links", "neighbors", "weights")

    @cached_property
    def _links(self) -> Links:
        if not self._lists_own_links() and (compact := self._compact_links()) is not None:
            return compact
        return Table.from_links(self.n_sites, *self._listed_links())

    @cached_property
    def _destinations(self) -> Links:
        """The links the other way round: from each site to those that its offspring reach."""
        if not isinstance(self._links, Table):
            return self._links  # The other forms are symmetric.
        targets, sources, weights = self._listed_links()
        return Table.from_links(self.n_sites, sources, targets, weights)

    def _listed_links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The target, the source and the weight of every link."""
        sites = self._habitat_sites()
        rows = [self._live_row(site) for site in sites.tolist()]
        targets = np.repeat(sites, [len(sources) for sources, _ in rows])
        sources, weights = (np.concatenate(column) for column in zip(*rows, strict=True))
        return targets, sources, weights

    def _live_row(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        """`_checked_row`, with no weight on the sources that are not habitat."""
        sources, weights = self._checked_row(site)
        if self.habitat is not None:
            weights = weights * np.ravel(self.habitat)[sources]
        return sources, weights

    def _checked_row(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        name = type(self).__name__
        sources = np.array(list(self.neighbors(site)))
        if sources.size and (
            sources.ndim != 1
            or sources.dtype.kind not in "iu"
            or sources.min() < 0
            or sources.max() >= self.n_sites
        ):
            raise ValueError(
                f"{name}.neighbors({site}) must give whole site numbers from 0 to "
                f"{self.n_sites - 1}, got {sources.tolist()}"
            )
        given = self.weights(site)
        weights = np.ones(sources.size) if given is None else np.array(list(given), dtype=float)
        if weights.shape != sources.shape or not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(
                f"{name}.weights({site}) must give a finite, non-negative number for each of its "
                f"{sources.size} neighbours, got {weights.tolist()}"
            )
        return sources.astype(np.int64), weights


def as_mask(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """A read-only copy of booleans in a lattice's shape, of which some are true."""
    given = np.asarray(values)
    if given.shape != shape:
        raise ValueError(f"{name} must have the lattice's shape {shape}, got {given.shape}")
    if given.dtype != bool and not np.isin(given, (0, 1)).all():
        odd = given[~np.isin(given, (0, 1))][0]
        raise ValueError(f"{name} must hold only True and False, or 1 and 0; found {odd}")
    mask = np.array(given, dtype=bool, order="C")
    if not mask.any():
        raise ValueError(f"{name} marks no site; at least one must be True")
    mask.flags.writeable = False
    return mask
