"""Whether a lattice and a rule can run forward, and on which engine."""

import inspect
import warnings

import mesa
import numpy as np

from ecoabm import _checks, _memory
from ecoabm.backends import streams
from ecoabm.backends.agents.engine import AgentEngine
from ecoabm.backends.agents.populations import PopulationEngine
from ecoabm.backends.engine import Engine
from ecoabm.backends.fast.engine import FastEngine
from ecoabm.backends.fast.errors import CompileError, CompileWarning
from ecoabm.backends.gillespie.engine import GillespieEngine
from ecoabm.dynamics import BirthDeath, SiteDynamics
from ecoabm.lattices import Lattice
from ecoabm.models.initial import ForwardDynamics, State, flat_state

BACKENDS = ("auto", "fast", "agents")


def check_setup(
    lattice: Lattice, dynamics: ForwardDynamics, backend: str, initial: State | None, seed: int
) -> np.ndarray:
    """Refuse what cannot run forward, and return the state to start from."""
    _checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
    if not isinstance(dynamics, BirthDeath):
        _checks.instance("dynamics", dynamics, SiteDynamics, "Voter(nu=0.01), or a BirthDeath")
    name = "highest_count" if isinstance(dynamics, BirthDeath) else "highest_label"
    if not callable(limit := getattr(dynamics, name)):
        raise TypeError(f"{name} must be a method: def {name}(self): return {limit!r}")
    if backend == "coalescent":
        raise ValueError(f"{_checks.unknown('backend', backend, BACKENDS)}. Use ecoabm.Coalescent")
    _checks.choice("backend", backend, BACKENDS)
    if lattice.boundary == "infinite":
        raise ValueError(
            "an infinite lattice cannot run forward in time; use boundary='periodic' or "
            "'closed', or sample it with the Coalescent"
        )
    if lattice.density is not None:
        raise ValueError(
            "a map of density cannot run forward in time; sample it with the Coalescent, or use "
            "a habitat mask and a rule with demes"
        )
    if isinstance(dynamics, BirthDeath):
        _memory.require(128 * lattice.n_sites, f"a model on {lattice!r}")
        if dynamics.migration and not lattice._links.n_slots():
            raise ValueError(f"migration needs links, and {lattice!r} has none; try WellMixed")
        return flat_state("initial", 0 if initial is None else initial, lattice, dynamics)
    if inspect.isgeneratorfunction(dynamics.update) or inspect.iscoroutinefunction(dynamics.update):
        raise TypeError(f"{type(dynamics).__name__}.update must be a plain method, without yield")
    # The labels, a community taken from them, and the work of analysing it.
    _memory.require(24 * lattice.n_sites * dynamics._per_site, f"a model on {lattice!r}")
    if initial is None:
        rng = np.random.Generator(streams.stream(seed, streams.Purpose.INITIAL))
        initial = dynamics.default_state(lattice.shape + dynamics._deme_axis, rng)
    return flat_state("initial", initial, lattice, dynamics)


def check_successor(old: ForwardDynamics, new: ForwardDynamics) -> None:
    """Refuse a rule that cannot take over a run, since the engine is laid out for the old one."""
    name = type(old).__name__
    if type(new) is not type(old):
        raise TypeError(
            f"this model's dynamics can only become another {name}, as dataclasses.replace gives; "
            f"got {new!r}. For another rule, make a new model with initial=model.snapshot()"
        )
    for what, layout in {
        "deme_size": lambda rule: rule._deme_axis,
        "interaction_radius": lambda rule: getattr(rule, "_reach", None),
        "whether there is migration": lambda rule: (
            isinstance(rule, BirthDeath) and rule.migration > 0
        ),
    }.items():
        if layout(new) != layout(old):
            raise ValueError(
                f"{what} cannot change during a run; make a new model with initial=model.snapshot()"
            )


def start_engine(
    model: mesa.Model, lattice: Lattice, dynamics: ForwardDynamics, backend: str, seed: int
) -> Engine:
    """The engine for ``backend``. With "auto", agents stand in if the rule does not compile."""
    if backend != "agents":
        try:
            if isinstance(dynamics, BirthDeath):
                return GillespieEngine(lattice, dynamics, seed)
            return FastEngine(lattice, dynamics, seed)
        except CompileError as error:
            problem = f"{type(dynamics).__name__} does not compile: {error}."
            if backend == "fast":
                refusal = CompileError(f"{problem} Change it, or use backend='agents'")
                refusal._problem = problem
                raise refusal from None
            message = f"{problem} It runs on Mesa agents, which is much slower."
            warnings.warn(message, CompileWarning, stacklevel=3)
    if isinstance(dynamics, BirthDeath):
        return PopulationEngine(model, lattice, dynamics, seed)
    return AgentEngine(model, lattice, dynamics, seed)
