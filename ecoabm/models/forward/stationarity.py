"""A warning for forward runs that are taken as stationary long before they can be."""

import warnings

from ecoabm.core.dynamics import Dynamics, dual_of, individuals_per_site
from ecoabm.lattices import Lattice, structure


class StationarityWarning(UserWarning):
    """A forward run is read as stationary while it still depends on its initial state."""


def relaxation_time(lattice: Lattice, dynamics: Dynamics) -> float | None:
    """Return a rough lower bound on the time to stationarity; None if the rule has no dual.

    A run depends on its initial state until its lineages have all ended or all met. Ending takes
    about 1/ν. Meeting takes about half as many units of time as there are individuals, even when
    they are well mixed.
    """
    try:
        nu = dual_of(dynamics, "the relaxation time").nu
    except ValueError:
        return None
    meeting_time = structure.n_habitat(lattice) * individuals_per_site(dynamics) / 2
    if nu == 0:
        return meeting_time
    return min(1 / nu, meeting_time)


def warn_if_early(lattice: Lattice, dynamics: Dynamics, time: float, reading: str) -> None:
    """Give a `StationarityWarning` if ``time`` is less than the relaxation time.

    Args:
        lattice: The sites.
        dynamics: The rule.
        time: The model time at which the run is taken as stationary.
        reading: The start of the message, such as "the run is read as stationary".
    """
    needed = relaxation_time(lattice, dynamics)
    if needed is not None and time < needed:
        warnings.warn(
            f"{reading} at time {time:g}, but {dynamics!r} remembers its start for at least about "
            f"{needed:.2g}. Run several times as long, or use the Coalescent",
            StationarityWarning,
            stacklevel=4,
        )
