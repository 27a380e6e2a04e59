"""The table of model selection, against the formulas written out."""

import numpy as np
import pytest

import ecoabm as eco
from ecoabm import analysis


@pytest.mark.parametrize(("criterion", "penalties"), [("aic", [4, 2]), ("aicc", [6.4, 2 + 2 / 3])])
def test_deltas_and_weights_follow_the_chosen_criterion(criterion, penalties):
    # With 8 transitions, AICc adds 2·2·3/5 for two parameters and 2·1·2/6 for one.
    surveys = eco.Surveys([[0, 0, 0, 1, 1, 1, 1, 0, 0]], range(9))
    fits = {
        "free": analysis.fit_colonization(surveys),
        "slow": analysis.fit_colonization(surveys, fixed={"e": 0.1}),
    }
    values = np.array(penalties) - [2 * fit.log_likelihood for fit in fits.values()]
    evidence = np.exp(-values / 2)

    table = analysis.compare_fits(fits, criterion=criterion).set_index("model").loc[list(fits)]
    assert table[criterion].tolist() == pytest.approx(values)
    assert table.delta.tolist() == pytest.approx(values - values.min())
    assert table.weight.tolist() == pytest.approx(evidence / evidence.sum())
