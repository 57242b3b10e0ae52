"""The newest survey is fitted, though the catch of its year is not yet known."""

import numpy as np
import pymc as pm
import pytest

import bayes_assess as ba
from tests.data.test_roles import case

YEARS = np.arange(2001, 2011)


def stock(timing):
    index = ba.Index("survey", [2005, 2010, 2011], [1.0, 0.9, 0.8], timing=timing)
    return ba.Stock(YEARS, np.full(10, 60.0), (index,))


def drawn(model, *names):
    graph = model.build()
    return pm.draw([graph[name] for name in names], random_seed=1, mode="FAST_COMPILE")


def test_production_goes_on_at_the_last_rate():
    priors = {"K": 1000, "r": 0.3, "initial_depletion": 0.8, "q": 0.001}
    (expected,) = drawn(
        ba.Production(stock(0.25), priors, process_error=False), "expected_log_index"
    )
    biomass = [800.0]
    for _ in range(11):
        available = biomass[-1] * (1 + 0.3 * (1 - biomass[-1] / 1000))
        share = 60 / available if len(biomass) <= 10 else share  # noqa: F821
        biomass.append(available * (1 - share))
    assert np.exp(expected[-1]) == pytest.approx(0.001 * biomass[10] ** 0.75 * biomass[11] ** 0.25)


def test_sra_goes_on_at_the_last_rate():
    biology = ba.Biology(age=[1, 2, 3], weight=[1, 1, 1], maturity=[1, 1, 1], M=0.2)
    model = ba.SRA(
        stock(0.5),
        biology=biology,
        priors={"B0": 1000, "q": 1, "steepness": 0.8, "M": 0.2},
        catch_equation="baranov",
        recruitment_error=False,
    )
    expected, biomass, F = drawn(model, "expected_log_index", "biomass", "fleet_F")
    assert np.exp(expected[-1]) == pytest.approx(biomass[-1] * np.exp(-0.5 * (0.2 + F[-1, 0])))


@pytest.mark.filterwarnings("ignore::bayes_assess.errors.InputWarning")
@pytest.mark.parametrize(("number", "count", "last"), [(13, 6, 39040), (20, 16, 21360)])
def test_catch_at_age_keeps_the_year_after_the_last_catch(number, count, last):
    model = ba.read_assessment(case(number)).model
    (index,) = model.stock.indices
    assert (index.years.size, index.years[-1], index.values[-1]) == (count, 2021, last)
    expected, q, ssb = drawn(model, "expected_log_index", "q", "ssb")
    assert np.isfinite(expected[-1])
    if number == 13:
        assert expected[-1] == pytest.approx(np.log(q[0] * ssb[-1]))
