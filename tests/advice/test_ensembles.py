from dataclasses import replace

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.advice.ensembles import stacking_weights
from bayes_assess.engine import compat
from bayes_assess.priors import beta
from tests.prior_fits import prior_fit


def settled(depletion, draws, **stock):
    """A Schaefer stock, K = 1000 and r = 0.4, that its catch holds at this depletion."""
    catch = [400 * depletion * (1 - depletion)] * 2
    priors = {
        "K": 1000,
        "r": 0.4,
        "initial_depletion": depletion,
        "depletion": beta(mean=0.5, sd=0.2),
    }
    model = ba.Production(
        ba.Stock(**{"years": [2000, 2001], "catch": catch} | stock), priors, process_error=False
    )
    return prior_fit(model, draws)


def test_members_count_by_their_weights_not_their_draws():
    fits = {"healthy": settled(0.8, 400), "poor": settled(0.3, 100)}
    combined = ba.ensemble(fits, {"healthy": 1, "poor": 3})
    assert ba.status(combined).set_index("statement")["probability"]["green"] == 0.25
    projection = ba.project(combined, 0, 1, draws=200)
    risk = ba.risk(projection, "B_over_BMSY < 1").iloc[0]
    assert risk["probability"] == 0.75
    assert risk["mcse"] < 0.04  # the gap between the members is no Monte Carlo error
    table = ba.decision_table(projection, states_by="scenario").query("year == 2003")
    np.testing.assert_allclose(table[["state_probability", "biomass"]], [[0.25, 864], [0.75, 384]])
    compared = ba.compare(combined).query("quantity == 'depletion'").set_index("scenario")
    np.testing.assert_allclose(compared.loc["Ensemble", ["q50", "q97.5"]].tolist(), [0.3, 0.8])
    assert ba.ensemble(fits).weights == {"healthy": 0.5, "poor": 0.5}


def test_stacking_weights_match_the_closed_form():
    # Two points favour one model and one the other: maximise 2·ln(1 + 3w) + ln(4 − 3w).
    densities = np.log([[4, 1], [4, 1], [1, 4]])
    np.testing.assert_allclose(stacking_weights(densities), [7 / 9, 2 / 9], atol=1e-4)


def test_stacking_prefers_the_better_fit_of_the_same_data_only(albacore_fit):
    def altered(group, change):
        groups = albacore_fit.groups
        return replace(
            albacore_fit, idata=compat.to_idata(groups | {group: groups[group] + change})
        )

    combined = ba.ensemble({"a": albacore_fit, "b": altered("log_likelihood", -0.5)}, "stacking")
    assert combined.weights["a"] > 0.99
    assert "Pareto k" in combined.notes[0]
    with pytest.raises(ba.InputError, match="same data"):
        ba.ensemble({"a": albacore_fit, "b": altered("observed_data", 0.01)}, "stacking")


def test_what_cannot_be_combined_is_refused(albacore_fit, unconverged_fit):
    one = settled(0.8, 2)
    for fits, weights, message in [
        ({"a": one, "b": albacore_fit}, "equal", "end in one year"),
        ({"a": one, "b": settled(0.8, 2, units="kg")}, "equal", "one unit"),
        ({"a": one, "b": one}, {"a": 1}, "every scenario"),
        ({"a": one}, {"a": -1}, "at least 0"),
        ({"a": one}, "stacking", "needs observations"),
        ([one], "equal", "mapping"),
    ]:
        with pytest.raises(ba.InputError, match=message):
            ba.ensemble(fits, weights)
    with pytest.warns(ba.ConvergenceWarning, match="NOT CONVERGED: b"):
        assert "warning" in ba.status(ba.ensemble({"a": albacore_fit, "b": unconverged_fit}))
