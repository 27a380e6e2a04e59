"""The slow work that follows from a page's settings, done once for all runs with them."""

from ecoabm.app.menu.settings import Settings
from ecoabm.app.views.curves import MOST_LABELS, CountCurves, CoverCurves, Curves, SpeciesCurves
from ecoabm.app.views.expectations import StationaryTheory, call_if_applicable
from ecoabm.app.views.model_views import BackwardView, ForwardView, ModelView
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.community.layouts import HEAD_COUNTS, LABELS
from ecoabm.core.dynamics import dual_of
from ecoabm.core.family import family_of
from ecoabm.experiments.sweeps import Experiment, recipes
from ecoabm.models import CompileError, Lineages
from ecoabm.models.forward.setup import compile_problem
from ecoabm.observers import Richness


class PreparedModel:
    """The lattice, the compiled rule and the theory for some settings, ready to start runs.

    Attributes:
        settings: The state of the controls that it was made for.
        lattice: The lattice.
        dynamics: The rule.
        curves: What a forward run measures and draws beside its map.
        has_dual: Whether the rule can be shown backward.
        notice: Why the rule runs on agents; empty if it is compiled.
    """

    def __init__(self, settings: Settings) -> None:
        if not isinstance(settings.seed, int):
            raise ValueError(f"The seed must be a whole number from 0, not {settings.seed!r}")
        self.settings = settings
        self.lattice = recipes.build(settings.lattice.with_values(settings.lattice_values), {})
        self.dynamics = settings.model.with_values(settings.model_values).build({})
        self.has_dual = call_if_applicable(dual_of, self.dynamics, "the app") is not None
        self.notice = ""
        # A run is made as an experiment makes it, so that the saved file gives the very same one.
        try:
            self._experiment = self._experiment_on("fast")
        except CompileError as error:
            self.notice = f"{compile_problem(error)} It runs on Mesa agents, which is much slower."
            self._experiment = self._experiment_on("agents")
        self.curves = self._curves_for(self._experiment.model().snapshot())

    def start(self) -> ModelView:
        """Return the view of a new run, at time 0."""
        if not self.settings.backward:
            return ForwardView(self._experiment.model(), self.curves)
        lineages = Lineages(self.lattice, self.dynamics, rng=self.settings.seed)
        # Only if each founder is a new species do the ended lineages count the species.
        founders_are_new_species = dual_of(self.dynamics, "the app").founders is None
        expected_richness = None
        if founders_are_new_species and isinstance(self.curves, SpeciesCurves):
            expected_richness = self.curves.expected_richness
        return BackwardView(lineages, expected_richness)

    def _experiment_on(self, backend: str) -> Experiment:
        # An experiment needs an observer and a length. The page uses neither.
        return Experiment(
            self.lattice,
            self.dynamics,
            [Richness(at=[0])],
            backend=backend,
            seed=self.settings.seed,
            initial=self.settings.model.initial,
            steps=1,
        )

    def _curves_for(self, start: Community) -> Curves:
        makers = {LABELS: self._label_curves, HEAD_COUNTS: self._count_curves}
        make_curves = makers[layout_of(start)]
        return make_curves(start)

    def _count_curves(self, start: Community) -> Curves:
        return CountCurves(start, self.dynamics)

    def _label_curves(self, start: Community) -> Curves:
        """Choose the cover of each label if there are few, and otherwise richness."""
        rule = self.dynamics
        option = self.settings.model
        if option.neutral is None:
            stationary = StationaryTheory(self.lattice, rule)
        else:
            neutral_rule = option.neutral.make(rule)
            stationary = StationaryTheory(self.lattice, neutral_rule, option.neutral.difference)

        highest = family_of(rule).highest_value(rule)
        if highest is None and not self.has_dual and option.neutral is None:
            # A user's rule that declares no limit is taken to keep to the labels it starts with.
            highest = max(int(start.state.max()), *option.names, 1)
        if highest is not None and highest <= MOST_LABELS:
            return CoverCurves(start, stationary, highest, option.names)
        return SpeciesCurves(start, stationary)
