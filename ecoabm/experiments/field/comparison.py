"""The observed patterns against those of a null model: envelopes, p-values and the verdict."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecoabm.analysis.fitting.envelope import combined_p_value, envelope_test
from ecoabm.experiments.field.patterns import PATTERNS
from ecoabm.experiments.nulls.base import LEVEL, NullModelResult

#: Rounded, since 1 − 0.95 is not exactly 0.05.
_SIGNIFICANCE = round(1 - LEVEL, 12)
#: With fewer independent simulations, no p-value can be as low as that.
_MIN_SIMULATIONS = 19
#: An envelope at this level leaves no curve out, and so is the range of the simulations.
_LEVEL_OF_RANGE = 1 - 1e-12


@dataclass(frozen=True)
class NullModelTest:
    """The global envelope test of a null model.

    Attributes:
        null: The name of the model.
        result: Its fit and its simulations.
        n_independent: How many of the simulations count as independent.
        p_values: The p-value of each pattern that was tested; empty if no test could be made.
        p_value: That of all those patterns at once, or None if no test could be made.
    """

    null: str
    result: NullModelResult
    n_independent: int
    p_values: dict[str, float]
    p_value: float | None

    @property
    def envelope_label(self) -> str:
        """What the envelopes are, for a legend."""
        if self.p_value is None:
            return f"{self.null} model: range of {len(self.result.simulated)} simulations"
        return f"{self.null} model: {LEVEL:.0%} global envelope, {self.n_independent} simulations"

    @property
    def verdict(self) -> str:
        """The result of the test, in a sentence or two."""
        if self.p_value is None:
            remedy = "sweeps" if self.result.thinning > 1 else "simulations"
            return (
                f"No test of the {self.null} model: it needs {_MIN_SIMULATIONS} independent "
                f"simulations, and there are about {self.n_independent}. Raise {remedy}."
            )
        decision = "rejected" if self.p_value <= _SIGNIFICANCE else "not rejected"
        p_text = f"p = {self.p_value:.3g}"
        rank_of_data = round(self.p_value * (self.n_independent + 1))
        if rank_of_data == 1:
            p_text += ", the least possible"
        text = (
            f"The {self.null} model is {decision} at the {_SIGNIFICANCE:.0%} level (global "
            f"envelope test, {p_text} with {self.n_independent} simulations)."
        )
        if self.result.fit.flags:
            text += " Some of its estimates are flagged."
        return text


def compare(null: str, result: NullModelResult, tables: dict[str, pd.DataFrame]) -> NullModelTest:
    """Test the patterns that were not fitted, and add the envelopes of all to ``tables``.

    With too few independent simulations there is no test, and each envelope is the range of all
    the simulations.
    """
    independent = result.simulated[:: result.thinning]
    can_test = len(independent) >= _MIN_SIMULATIONS
    simulated = independent if can_test else result.simulated
    level = LEVEL if can_test else _LEVEL_OF_RANGE

    tested = []
    p_values = {}
    for name in simulated[0]:
        column = PATTERNS[name].y
        curves = [simulation[name] for simulation in simulated]
        table, curves = _pad_to_one_length(tables[name], column, curves)
        observed = table[column]
        if observed.isna().all():
            continue
        test = envelope_test(observed, curves, level=level)
        tables[name] = table.assign(null_low=test.low, null_median=test.median, null_high=test.high)
        if can_test and name not in result.fitted_patterns:
            tested.append((observed, curves))
            p_values[name] = test.p_value

    return NullModelTest(
        null=null,
        result=result,
        n_independent=len(independent),
        p_values=p_values,
        p_value=combined_p_value(tested) if tested else None,
    )


def _pad_to_one_length(
    table: pd.DataFrame, column: str, curves: list[np.ndarray]
) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """Extend the observed table and the simulated curves with zeros, to the longest of them.

    Only abundances by rank differ in length. A rank that a community does not reach has no
    individuals.
    """
    length = max(len(table), *(curve.size for curve in curves))
    if length > len(table):
        table = table.reindex(range(length)).assign(rank=np.arange(1, length + 1))
        table[column] = table[column].fillna(0).astype(int)
    return table, [np.pad(curve, (0, length - curve.size)) for curve in curves]
