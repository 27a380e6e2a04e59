"""A warning for forward runs that are taken as stationary long before they can be."""

import warnings

from ecoabm.core.dynamics import Dynamics, dual_of, individuals_per_site
from ecoabm.lattices import Lattice, structure


class StationarityWarning(UserWarning):
    """A forward run is read as stationary while it still remembers how it began."""


def relaxation_time(lattice: Lattice, dynamics: Dynamics) -> float | None:
    """About how long a run remembers its start, at the least; None if the rule has no dual.

    It does until its lineages have ended, which takes 1/ν, or else have all met, which takes about
    half as many units of time as there are individuals, even when they are well mixed.
    """
    try:
        nu = dual_of(dynamics, "the relaxation time").nu
    except ValueError:
        return None
    meeting = structure.n_habitat(lattice) * individuals_per_site(dynamics) / 2
    return min(1 / nu, meeting) if nu else meeting


def warn_if_early(lattice: Lattice, dynamics: Dynamics, time: float, reading: str) -> None:
    """Warn if ``time`` is short of one relaxation time. ``reading`` says who reads it."""
    needed = relaxation_time(lattice, dynamics)
    if needed is not None and time < needed:
        warnings.warn(
            f"{reading} at time {time:g}, but {dynamics!r} remembers its start for at least about "
            f"{needed:.2g}. Run several times as long, or use the Coalescent",
            StationarityWarning,
            stacklevel=4,
        )
