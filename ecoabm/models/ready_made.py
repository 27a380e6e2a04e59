"""Models whose arguments are all scalars, as Mesa's ``batch_run`` and sliders need."""

from collections.abc import Iterable

from ecoabm import _checks
from ecoabm.backends.streams import Seed
from ecoabm.dynamics import Voter
from ecoabm.lattices import SquareLattice
from ecoabm.models.forward import EcoModel
from ecoabm.models.initial import State
from ecoabm.observers import Observer, Richness


class VoterModel(EcoModel):
    """The voter model on a square lattice, recording ``richness`` at every step.

    Args:
        size: Sites along each side.
        nu: The speciation rate.
        dimensions: 1, 2 or 3.
        observers: What to record in place of richness.

    The other arguments are those of `SquareLattice` and `EcoModel`.

    >>> model = VoterModel(size=10, nu=0.1, rng=1)
    >>> model.run(3)
    >>> model.datacollector.get_model_vars_dataframe().shape
    (4, 2)
    """

    def __init__(
        self,
        size: int = 50,
        nu: float = 0.01,
        *,
        dimensions: int = 2,
        neighborhood: str = "von_neumann",
        radius: int = 1,
        boundary: str = "periodic",
        observers: Iterable[Observer] | None = None,
        backend: str = "auto",
        initial: State | None = None,
        step_size: float = 1,
        rng: Seed = None,
    ) -> None:
        side = _checks.whole("size", size, minimum=1)
        shape = (side,) * _checks.whole("dimensions", dimensions, minimum=1)
        super().__init__(
            SquareLattice(shape, neighborhood=neighborhood, radius=radius, boundary=boundary),
            Voter(nu),
            [Richness()] if observers is None else observers,
            backend=backend,
            initial=initial,
            step_size=step_size,
            rng=rng,
        )
