"""The observed patterns against those of a null model: envelopes, p-values and the verdict."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecoabm.analysis.fitting.envelope import combined_p_value, envelope_test
from ecoabm.experiments.field.patterns import PATTERNS
from ecoabm.experiments.nulls import Outcome
from ecoabm.experiments.nulls.trial import LEVEL

#: With fewer independent simulations, no p-value can be as low as 1 − LEVEL.
_FEWEST = 19


@dataclass(frozen=True)
class Comparison:
    """``p_values`` has the patterns that were tested; it is empty if no test could be made."""

    null: str
    outcome: Outcome
    independent: int
    p_values: dict[str, float]
    p_value: float | None

    @property
    def band(self) -> str:
        """What the envelopes are."""
        if self.p_value is None:
            return f"{self.null} model: range of {len(self.outcome.records)} simulations"
        return f"{self.null} model: {LEVEL:.0%} global envelope, {self.independent} simulations"

    @property
    def verdict(self) -> str:
        """The result of the test, in a sentence or two."""
        if self.p_value is None:
            remedy = "sweeps" if self.outcome.stride > 1 else "simulations"
            return (
                f"No test of the {self.null} model: it needs {_FEWEST} independent simulations, "
                f"and there are about {self.independent}. Raise {remedy}."
            )
        rejected = self.p_value <= round(1 - LEVEL, 12)
        least = ", the least possible" * (self.p_value < 1.5 / (self.independent + 1))
        text = (
            f"The {self.null} model is {'' if rejected else 'not '}rejected at the "
            f"{1 - LEVEL:.0%} level (global envelope test, p = {self.p_value:.3g}{least} with "
            f"{self.independent} simulations)."
        )
        if self.outcome.fit.flags:
            text += " Some of its estimates are flagged."
        return text


def compare(null: str, outcome: Outcome, tables: dict[str, pd.DataFrame]) -> Comparison:
    """Test the patterns that were not fitted, and add the envelopes to ``tables``."""
    independent = outcome.records[:: outcome.stride]
    testable = len(independent) >= _FEWEST
    records = independent if testable else outcome.records
    tested, p_values = [], {}
    for name in records[0]:
        table, column = tables[name], PATTERNS[name].y
        length = max(len(table), *(record[name].size for record in records))
        if length > len(table):
            # A rank that a community does not reach has no individuals.
            table = table.reindex(range(length)).assign(rank=np.arange(1, length + 1))
            table[column] = table[column].fillna(0).astype(int)
        curves = [np.pad(record[name], (0, length - record[name].size)) for record in records]
        if table[column].isna().all():
            continue
        # A level this near to 1 leaves no curve out, which gives the range.
        test = envelope_test(table[column], curves, level=LEVEL if testable else 1 - 1e-12)
        tables[name] = table.assign(null_low=test.low, null_median=test.median, null_high=test.high)
        if testable and name not in outcome.used:
            tested.append((table[column], curves))
            p_values[name] = test.p_value
    p_value = combined_p_value(tested) if tested else None
    return Comparison(null, outcome, len(independent), p_values, p_value)
