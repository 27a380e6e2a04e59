"""Who lives where. A forward run, a coalescent sample and a field census all give a Community."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm import _checks, _community_card, _display
from ecoabm.lattices import Lattice

__all__ = ["Community"]

#: Labels stay below this, so that no run is long enough to count past 64 bits.
LABEL_LIMIT = 2**62


class Community:
    """A read-only copy of the species on a lattice.

    Args:
        lattice: The sites.
        state: Species labels in the lattice's shape, with a further last axis where a site holds
            a deme of several individuals. Labels are whole numbers, and 0 is empty.
        head_counts: Whether ``state`` holds the number of individuals on each site, not labels.
        time: When it was taken, in the model's time; None for a stationary sample or a census.
        names: The name of the species behind each label.
        dropped: For field data, how many records were left out, by reason.

    >>> from ecoabm import WellMixed
    >>> Community(WellMixed(4), [1, 1, 0, 7])
    Community(3 individuals of 2 species on WellMixed(4 sites))
    """

    def __init__(
        self,
        lattice: Lattice,
        state: ArrayLike,
        *,
        head_counts: bool = False,
        time: float | None = None,
        names: Mapping[int, str] | None = None,
        dropped: Mapping[str, int] | None = None,
    ) -> None:
        _checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
        labels = as_labels("state", state, "head counts" if head_counts else "species labels")
        if (
            lattice.shape not in (labels.shape, None if head_counts else labels.shape[:-1])
            or not labels.size
        ):
            raise ValueError(
                f"state must have the lattice's shape {lattice.shape}, or that and an axis for "
                f"demes; got {labels.shape}"
            )
        if lattice.habitat is not None and labels[~lattice.habitat].any():
            raise ValueError("state must be 0 (empty) on every site that is not habitat")
        labels.flags.writeable = False
        self._lattice, self._state, self._time = lattice, labels, time
        self._head_counts = bool(head_counts)
        self._names, self._dropped = dict(names or {}), dict(dropped or {})

    @classmethod
    def _of_engine(
        cls, lattice: Lattice, state: np.ndarray, head_counts: bool, time: float
    ) -> "Community":
        """A copy of a state that is known to be valid, without the cost of checking it."""
        community = cls.__new__(cls)
        own = {"_lattice": lattice, "_state": state.copy(), "_head_counts": head_counts}
        community.__setstate__(own | {"_time": time, "_names": {}, "_dropped": {}})
        return community

    @property
    def lattice(self) -> Lattice:
        """The sites."""
        return self._lattice

    @property
    def state(self) -> np.ndarray:
        """Labels or head counts, as a read-only array of 64-bit integers; 0 is empty."""
        return self._state.view()

    @property
    def head_counts(self) -> bool:
        """Whether `state` holds numbers of individuals, not labels."""
        return self._head_counts

    @property
    def time(self) -> float | None:
        """When it was taken, or None."""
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
    def individuals(self) -> int:
        """The number of individuals."""
        return int(self._state.sum() if self._head_counts else np.count_nonzero(self._state))

    def _require_labels(self) -> None:
        if self._head_counts:
            raise ValueError(
                "this needs species labels, and the community holds head counts; of those there "
                "are richness and abundances, and the observers Counts, Population and Survey"
            )

    def _occupants(self) -> tuple[np.ndarray, np.ndarray]:
        """The flat site index and the label of every individual, in order of site."""
        self._require_labels()
        flat = self._state.ravel()
        present = np.flatnonzero(flat)
        return present // (flat.size // self._lattice.n_sites), flat[present]

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._state.flags.writeable = False

    def __repr__(self) -> str:
        species = ""
        if not self._head_counts and self._state.size <= _community_card.MOST_COUNTED:
            labels, _ = np.unique(self._state, return_counts=True)  # Sorts, which beats hashing.
            species = f" of {np.count_nonzero(labels)} species"
        when = "" if self._time is None else f" at time {self._time:g}"
        return f"Community({self.individuals} individuals{species} on {self._lattice!r}{when})"

    def _repr_html_(self) -> str:
        facts = {
            "time": None if self._time is None else f"{self._time:.10g}",
            "lattice": repr(self._lattice),
            "dropped": _display.dropped(self._dropped),
        }
        return _community_card.html(
            "Community", facts, self._lattice, self._state, self._head_counts, self._names
        )


def as_labels(name: str, values: ArrayLike, kind: str = "species labels") -> np.ndarray:
    """Copy ``values`` into a new array of labels, refusing anything that is not one."""
    given = np.asarray(values)
    wanted = f"{name} must hold {kind}, which are whole numbers from 0 to below 2**62"
    if given.dtype.kind not in "biuf":
        raise ValueError(f"{wanted}; got values such as {given.ravel()[:1].tolist()}")
    if given.dtype.kind == "f" and (fractional := given != np.floor(given)).any():
        raise ValueError(f"{wanted}; found {given[fractional][0]}")
    for extreme in (given.min().item(), given.max().item()) if given.size else ():
        if not 0 <= extreme < LABEL_LIMIT:
            raise ValueError(f"{wanted}; found {extreme}")
    return np.array(given, dtype=np.int64, order="C")
