"""Whether a lattice and a rule can run forward, and on which engine."""

import warnings
from collections.abc import Iterable, Sequence

import mesa

from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.engine import Engine
from ecoabm.core.errors import CompileError, CompileWarning, ForeignRandomnessError
from ecoabm.core.family import family_of
from ecoabm.core.states import Arrays, State
from ecoabm.lattices import Lattice
from ecoabm.observers import Observer, recording

BACKENDS = ("auto", "fast", "agents")
MODEL_OPTIONS = ("observers", "backend", "initial", "step_size", "stop", "rng")
_BACKEND_ADVICE = " Change it, or use backend='agents'"


def check_options(model_class: type, given: Iterable[str], valid: Sequence[str]) -> None:
    """Raise TypeError, with the valid choices, for a keyword that a model does not take."""
    for keyword in given:
        if keyword in valid:
            continue
        message = checks.unknown(f"{model_class.__name__} option", keyword, valid)
        if keyword == "seed":
            message += ". A model takes its seed as rng, as in rng=1"
        raise TypeError(message)


def check_setup(
    lattice: Lattice, dynamics: Dynamics, backend: str, initial: State | None, seed: int
) -> Arrays:
    """Check the arguments of an `EcoModel`, and return the arrays that its engine starts from.

    Raises:
        TypeError: ``lattice`` or ``dynamics`` has the wrong type.
        ValueError: The backend is unknown, or the rule cannot run forward on this lattice or from
            ``initial``.
    """
    check_forward_lattice(lattice)
    family = family_of(dynamics)
    if backend == "coalescent":
        raise ValueError(f"{checks.unknown('backend', backend, BACKENDS)}. Use ecoabm.Coalescent")
    checks.choice("backend", backend, BACKENDS)
    family.check(lattice, dynamics)
    if initial is None:
        initial = family.default_state(lattice, dynamics, seed)
    return family.arrays_for("initial", initial, lattice, dynamics)


def checked_step_size(step_size: float, observers: Iterable[Observer]) -> float:
    """Return ``step_size`` if it is positive, and no observer is due too often within a step."""
    step_size = checks.number("step_size", step_size, above=True)
    for observer in observers:
        recording.timing_of(observer).check_interval(step_size)
    return step_size


def check_forward_lattice(lattice: Lattice) -> None:
    """Refuse a lattice on which no rule can run forward."""
    checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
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


def check_replacement_rule(old: Dynamics, new: Dynamics) -> None:
    """Refuse a rule that cannot take over a run, since the engine is laid out for the old one."""
    if type(new) is not type(old):
        raise TypeError(
            f"this model's dynamics can only become another {type(old).__name__}, as "
            f"dataclasses.replace gives; got {new!r}. For another rule, make a new model with "
            "initial=model.snapshot()"
        )
    family = family_of(old)
    new_settings = family.fixed_settings(new)
    for setting, value in family.fixed_settings(old).items():
        if new_settings[setting] != value:
            raise ValueError(
                f"{setting} cannot change during a run; make a new model with "
                "initial=model.snapshot()"
            )


def start_engine(
    model: mesa.Model, lattice: Lattice, dynamics: Dynamics, backend: str, seed: int
) -> Engine:
    """Return the engine for ``backend``. With "auto", agents run a rule that does not compile.

    Raises:
        CompileError: The backend is "fast", and the rule does not compile.
    """
    family = family_of(dynamics)
    has_named_randomness = False
    if backend != "agents":
        try:
            return family.fast_engine(lattice, dynamics, seed)
        except CompileError as error:
            problem = f"{type(dynamics).__name__} does not compile: {error}."
            if backend == "fast":
                raise CompileError(problem + _BACKEND_ADVICE) from None
            message = f"{problem} It runs on Mesa agents, which is much slower."
            warnings.warn(message, CompileWarning, stacklevel=3)
            has_named_randomness = isinstance(error, ForeignRandomnessError)
    engine = family.agent_engine(model, lattice, dynamics, seed)
    engine.warns_of_foreign_randomness = not has_named_randomness
    return engine


def compile_problem(error: CompileError) -> str:
    """Return what `start_engine` said of the rule, without its advice on backends."""
    return str(error).removesuffix(_BACKEND_ADVICE)
