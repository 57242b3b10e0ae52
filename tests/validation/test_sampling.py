"""The samplers on hard stocks: calibration by ranks, long independent runs, and awkward models."""

from pathlib import Path

import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.priors import beta, lognormal
from benchmarks import real_stocks
from tests import simulated_age_stocks, simulated_fleets
from tests.small_age_model import small_model
from tests.validation import age_cases
from tests.validation.test_diagnostics import described

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
HARDEST = ["HadNS", "COD3Pn4RS", "Ple7fg", "Cod7ek", "Had6b"]


def production():
    years = np.arange(1990, 2020)
    catch = np.interp(years, [1990, 2002, 2019], [80, 170, 25])
    indices = tuple(
        ba.Index(name, years[first:], np.ones(30 - first), timing=timing)
        for name, first, timing in [("spring", 5, 0.2), ("autumn", 14, 0.8)]
    )
    priors = {
        "K": lognormal(median=900, log_sd=0.4),
        "r": lognormal(median=0.5, log_sd=0.3),
        "process_sd": lognormal(median=0.2, log_sd=0.3),
        "obs_sd": lognormal(median=0.3, log_sd=0.3),
        "q": ba.priors.log_uniform(lower=1e-3, upper=1e-1),
        "depletion": beta(mean=0.3, sd=0.2, year=2006),
    }
    return ba.Production(ba.Stock(years, catch, indices), priors)


def sra():
    model = simulated_age_stocks.stock_from_the_priors(1)[0]
    priors = {
        "recruitment_sd": lognormal(median=0.5, log_sd=0.2),
        "recruitment_autocorrelation": 0.4,
    }
    priors["depletion"] = beta(mean=0.2, sd=0.1)
    return model.replace(recruitment_error=True, priors=priors)


def catch_at_age():
    belief = beta(mean=0.2, sd=0.1)
    return small_model(
        recruitment="beverton-holt", process_error=True, priors={"depletion": belief}
    )


@pytest.mark.parametrize(
    ("model", "replicates", "draws"),
    [(production, 200, 500), (sra, 60, 250), (catch_at_age, 60, 250)],
)
def test_calibration_on_heavily_fished_stocks(record, model, replicates, draws):
    model = model()
    fast = {"tune": 100, "min_depth": 0} if model.family != "production" else {}
    result = ba.diagnostics.calibration(model, replicates, seed=1, draws=draws, **fast)
    print(result)
    lowest = model.depletion_priors[0].quantile(0.5)
    name = f"Calibration of `{type(model).__name__}`, fished to about {lowest:.0%} of unfished"
    assert record(f"{name}, {replicates} replicates", described(result), "passes", result.passed)


def quantiles(fit):
    names = ("K", "r", "process_sd", "B_over_BMSY", "F_over_FMSY")
    draws = fit.posterior.sel(year=fit.model.stock.years[-1])
    logs = np.log([draws[name].to_numpy().ravel() for name in names])
    return np.quantile(logs, [0.5, 0.025, 0.975], axis=1), logs.std(axis=1)


@pytest.mark.parametrize("name", HARDEST)
def test_the_hardest_stocks_agree_with_a_long_run_of_nuts(name, reference, record):
    stocks = [*real_stocks.surveyed(), *real_stocks.assessed("index_test", True)]
    model = ba.Production(next(stock for stock in stocks if stock.name == name))
    long = ba.fit(model, seed=11, target_accept=0.99, draws=8000, tune=1000, retries=0)
    (ours, _), (theirs, sd) = quantiles(ba.fit(model, seed=12)), quantiles(long)
    gaps, checks = np.abs(ours - theirs) / sd, ba.check(long).set_index("check")["value"]
    assert record(
        f"{name}: worst median; worst end of a 95% interval",
        f"{gaps[0].max():.2f}; {gaps[1:].max():.2f} (NUTS: least ESS "
        f"{checks[['ess_bulk', 'ess_tail']].min():,.0f}, {checks['divergences']:.2%} divergent)",
        "0.1; 0.35",
        gaps[0].max() <= 0.1 and gaps[1:].max() <= 0.35,
    )


def converges(record, label, model, seed=5):
    fit = ba.fit(model, seed=seed)
    failed = ", ".join(
        f"{check.check} {check.value:.3g}" for check in fit.checks if not check.passed
    )
    retries = len(fit.groups["sample_stats"].attrs.get("retries", "").splitlines())
    result = f"{'no: ' + failed if failed else 'yes'}, in {retries + 1} run{'s' * bool(retries)}"
    assert record(f"Converges: {label}", result, "yes", fit.converged)
    return fit


@pytest.mark.parametrize(
    ("case", "options", "ssb"),
    [
        ("23-stock-recruit-little-contrast", {}, 28_150),
        ("23-stock-recruit-little-contrast", {"recruitment": "ricker"}, 28_150),
        ("24-length-compositions-diverge", {}, 45_900),
    ],
)
def test_invented_stocks_with_little_information(record, case, options, ssb):
    model = ba.read_assessment(Path(__file__).parents[1] / "cases" / case).model.replace(**options)
    data = "lengths alone" if case.startswith("24") else "little contrast in SSB"
    fit = converges(record, f"simulated, {data}, {model.options['recruitment']} recruitment", model)
    low, high = fit.posterior["ssb"].sel(year=2020).quantile([0.025, 0.975])
    assert low < ssb < high


def test_eighteen_ages(record):
    stock = simulated_fleets.small_stock(3, 30, oldest=18)[0]
    converges(record, "simulated, 18 ages", ba.CatchAtAge(stock))


def test_process_error_with_drifting_selectivity(reference, record):
    stock = ba.read_lowestoft(reference / age_cases.FOLDERS["North Sea cod"])
    options = {"recruitment": "random-walk", "catch_multipliers": list(range(1993, 2006))}
    model = ba.CatchAtAge(stock, process_error=True, **options)
    converges(record, "North Sea cod with process error and catch multipliers", model)


def test_catch_alone_on_a_heavily_fished_stock(reference, record):
    cod = next(s for s in real_stocks.assessed("catch_test", False) if s.name == "COD3Pn4RS")
    priors = {"depletion": beta(mean=0.08, sd=0.04)}
    for model in (
        ba.Production(cod, priors),
        real_stocks.with_life_history(cod).replace(priors=priors),
    ):
        converges(
            record, f"`{type(model).__name__}`, northern Gulf cod's catch, depletion 0.08", model
        )
