"""Agent-based models in ecology: compose a Lattice, a Dynamics and Observers into a model.

Names are imported when first used, so that the command line starts without Mesa and Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ecoabm._version import __version__

if TYPE_CHECKING:
    from ecoabm import analysis, app, plots, testing, theory
    from ecoabm.community import Community
    from ecoabm.dynamics import (
        AlonsoMcKane,
        BirthDeath,
        ColonizationExtinction,
        Dual,
        Dynamics,
        HaegemanLoreau,
        HubbellDrift,
        JanzenConnell,
        Kendall,
        LogSeries,
        Marsh,
        Site,
        SiteDynamics,
        SiteTransitions,
        SteppingStone,
        Voter,
    )
    from ecoabm.experiments.field import Report, analyze
    from ecoabm.experiments.sweeps import Experiment, Results
    from ecoabm.io import read_landscape, read_plots, read_raster, read_stems, read_surveys
    from ecoabm.lattices import (
        FatTailedKernel,
        GaussianKernel,
        GraphLattice,
        Islands,
        Lattice,
        SampledSites,
        SquareLattice,
        StemMap,
        TriangularLattice,
        WellMixed,
    )
    from ecoabm.models import (
        Animation,
        BirthDeathModel,
        Coalescent,
        CompileError,
        CompileWarning,
        EcoModel,
        Genealogy,
        HubbellDriftModel,
        JanzenConnellModel,
        Lineages,
        MarshModel,
        SiteTransitionsModel,
        StationarityWarning,
        SteppingStoneModel,
        VoterModel,
        consensus,
        extinction,
    )
    from ecoabm.observers import (
        Abundances,
        ConspecificProbability,
        Counts,
        Cover,
        Events,
        Observer,
        PairCorrelations,
        Population,
        Richness,
        Snapshots,
        SpeciesArea,
        Survey,
    )
    from ecoabm.plot_table import PlotTable
    from ecoabm.surveys import Surveys

__all__ = [
    "Abundances",
    "AlonsoMcKane",
    "Animation",
    "BirthDeath",
    "BirthDeathModel",
    "Coalescent",
    "ColonizationExtinction",
    "Community",
    "CompileError",
    "CompileWarning",
    "ConspecificProbability",
    "Counts",
    "Cover",
    "Dual",
    "Dynamics",
    "EcoModel",
    "Events",
    "Experiment",
    "FatTailedKernel",
    "GaussianKernel",
    "Genealogy",
    "GraphLattice",
    "HaegemanLoreau",
    "HubbellDrift",
    "HubbellDriftModel",
    "Islands",
    "JanzenConnell",
    "JanzenConnellModel",
    "Kendall",
    "Lattice",
    "Lineages",
    "LogSeries",
    "Marsh",
    "MarshModel",
    "Observer",
    "PairCorrelations",
    "PlotTable",
    "Population",
    "Report",
    "Results",
    "Richness",
    "SampledSites",
    "Site",
    "SiteDynamics",
    "SiteTransitions",
    "SiteTransitionsModel",
    "Snapshots",
    "SpeciesArea",
    "SquareLattice",
    "StationarityWarning",
    "StemMap",
    "SteppingStone",
    "SteppingStoneModel",
    "Survey",
    "Surveys",
    "TriangularLattice",
    "Voter",
    "VoterModel",
    "WellMixed",
    "__version__",
    "analysis",
    "analyze",
    "app",
    "consensus",
    "extinction",
    "plots",
    "read_landscape",
    "read_plots",
    "read_raster",
    "read_stems",
    "read_surveys",
    "testing",
    "theory",
]

_NAMESPACES = ("analysis", "app", "plots", "testing", "theory")
#: Where the other names live, lightest to import first.
_HOMES = (
    *("lattices", "dynamics", "community", "surveys", "plot_table", "io", "observers", "models"),
    *("experiments.sweeps", "experiments.field"),
)


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in __all__:
        for home in _HOMES:
            module = importlib.import_module(f"{__name__}.{home}")
            if name in module.__all__:
                globals()[name] = getattr(module, name)
                return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
