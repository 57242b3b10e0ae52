"""The priors against published results, held-out data and simulated truth."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess import priors
from bayes_assess.priors.life_history import FILL_SD
from tests.simulated_stocks import simulate_stocks

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*Lamnidae is read as")]
FOLDS = 5


@pytest.fixture
def then(reference):
    return pd.read_csv(reference / "data/mortality/then2015.csv")


def fitted_regression(table, **options):
    model = ba.MortalityRegression(table, length_unit="mm", **options)
    fit = ba.fit_mortality(model, seed=1, tune=500)
    assert fit.converged, fit.convergence
    return fit


def folds(labels):
    """Deal the distinct labels at random into folds, and return the fold of each row."""
    codes, distinct = pd.factorize(labels)
    return (np.random.default_rng(1).permutation(distinct.size) % FOLDS)[codes]


def test_the_regression_recovers_hamel_and_cope(then, record):
    def summary(fit):
        posterior = fit.idata.posterior
        intercept = posterior["longevity_coefficients"].sel(longevity_term="intercept")
        return 15 * float(np.exp(intercept.mean())), float(
            posterior["longevity_residual_sd"].mean()
        )

    product, sd = summary(fitted_regression(then, levels=()))
    by_taxon = summary(fitted_regression(then))
    passed = [
        record(
            "M × tmax at age 15, Then et al.'s 227 records pooled",
            f"{product:.2f}",
            "5.40 ± 3% (Hamel & Cope)",
            abs(product / 5.4 - 1) <= 0.03,
        ),
        record("Residual SD of ln M, pooled", f"{sd:.3f}", "0.44 ± 0.03", abs(sd - 0.44) <= 0.03),
    ]
    record(
        "The same two with taxonomic effects: for an unseen order, and within a family",
        "{:.2f}; {:.3f}".format(*by_taxon),
    )
    assert all(passed)


def test_intervals_for_M_cover_unseen_species(then, record):
    fold, inside = folds(then.Genus + then.Species), {"longevity": [], "growth": []}
    for held in range(FOLDS):
        fit = fitted_regression(then[fold != held])
        for row in then[fold == held].itertuples():
            traits = {
                "longevity": {"max_age": row.tmax},
                "growth": {"k": row.K, "linf": row.Linf / 10},
            }
            for name, values in traits.items():
                if np.isfinite(list(values.values())).all():
                    low, high = np.quantile(fit.predict(row.Family, **values), [0.05, 0.95])
                    inside[name].append(low < row.M < high)
    passed = [
        record(
            f"Observed M inside the 90% interval from {name}, five folds by species",
            f"{np.mean(x):.1%} of {len(x)}",
            "85-95%",
            0.85 <= np.mean(x) <= 0.95,
        )
        for name, x in inside.items()
    ]
    assert all(passed)


def test_the_combined_prior_on_the_database_that_calibrated_it(then, record):
    rows = then.dropna().assign(Linf=lambda table: table.Linf / 10)
    errors, spreads = [], []
    for row in rows.itertuples():
        history = priors.LifeHistory(
            taxon=row.Family, max_age=row.tmax, k=row.K, linf=row.Linf, temperature=row.Temp
        )
        with warnings.catch_warnings(action="ignore", category=ba.InputWarning):
            found = priors.natural_mortality(history, draws=500).prior.arguments
        errors.append(np.log(row.M / found["median"]))
        spreads.append(np.hypot(found["log_sd"], 0.31))
    covered = np.mean(np.abs(errors) < 1.645 * np.array(spreads))
    k_error = np.log(rows.K / (2.15 * rows.Linf**-0.46))
    passed = record(
        "Observed M inside the combined prior's 90% interval, in sample, adding 0.31 "
        "for data error",
        f"{covered:.1%} of {len(rows)}",
        "85-95%",
        0.85 <= covered <= 0.95,
    )
    record(
        "Observed M over the combined prior's median: geometric mean; root mean square log",
        f"{np.exp(np.mean(errors)):.2f}; {np.sqrt(np.mean(np.square(errors))):.2f}",
    )
    record("Observed k over k filled from length: geometric mean", f"{np.exp(k_error.mean()):.2f}")
    assert passed
    assert np.sqrt(np.mean(k_error**2)) == pytest.approx(FILL_SD["k"], abs=0.01)


def test_the_spread_of_FMSY_over_M_is_that_of_the_north_sea(reference):
    at_age = pd.read_csv(reference / "data/multi_stock/north_sea/at_age.csv")
    fmsy = pd.read_csv(reference / "data/stock_recruit/ices_stocks.csv", index_col="stock").fmsy
    ratios = [
        fmsy[stock] / np.average(rows.m, weights=rows.stock_n * rows.stock_wt * rows.maturity)
        for stock, rows in at_age.groupby("stock")
    ]
    expected = np.hypot(np.log(ratios).std(ddof=1), 0.05 / 0.87)
    found = priors.library("FMSY_over_M", "teleost").arguments["log_sd"]
    assert found == pytest.approx(expected, abs=0.01)


def test_rockfish_profiles(reference, record):
    table = pd.read_csv(reference / "data/stock_recruit/rockfish_steepness_profiles.csv")

    def predicted(**options):
        model = ba.SteepnessMetaAnalysis(profiles=table[table.cycle == 2017], **options)
        fit = ba.fit_steepness(model, seed=1)
        assert fit.converged, fit.convergence
        return fit.prior().arguments

    # The reference's code gives the variance a scaled inverse chi-square(10, 0.5) prior. This
    # lognormal has the same mean and SD of the log.
    results = {
        "default priors": predicted(),
        "the reference's prior on `stock_sd`": predicted(
            stock_sd=priors.lognormal(median=0.745, log_sd=0.235)
        ),
    }
    passed = [
        record(
            f"Rockfish profiles of 2017, {name}: predictive mean; SD",
            f"{found['mean']:.3f}; {found['sd']:.3f}",
            "0.715; 0.161, each ± 0.04",
            abs(found["mean"] - 0.715) <= 0.04 and abs(found["sd"] - 0.161) <= 0.04,
        )
        for name, found in results.items()
    ]
    assert all(passed)


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_simulated_hyperparameters_are_recovered(curve, record):
    # Standardised, so that these 20 families have just the mean and SD that are to be recovered.
    effects = 0.6 * stats.zscore(np.random.default_rng(5).normal(size=20))
    truth = {"mean": 0.5, "stock_sd": 0.7, "family_sd": 0.6}
    table, steepness = simulate_stocks(
        6, 120, mean=0.5, stock_sd=0.7, family_effects=effects, ricker=curve == "ricker"
    )
    fit = ba.fit_steepness(ba.SteepnessMetaAnalysis(table, curve=curve, levels=["family"]), seed=1)
    found = {
        name: fit.idata.posterior[name].quantile([0.025, 0.5, 0.975], ("chain", "draw")).to_numpy()
        for name in [*truth, "steepness"]
    }
    covered = np.mean((found["steepness"][0] < steepness) & (steepness < found["steepness"][2]))
    case = f"120 simulated {curve.title()} stocks in 20 families"
    passed = [
        record(
            f"{case}: `{name}` (95% interval)",
            "{1:.2f} ({0:.2f} to {2:.2f})".format(*found[name]),
            f"Includes {value}",
            found[name][0] < value < found[name][2],
        )
        for name, value in truth.items()
    ]
    label = f"{case}: true steepness inside its 95% interval"
    assert record(label, f"{covered:.0%}", "Over 88%", covered > 0.88)
    assert fit.converged, fit.convergence
    assert all(passed)


# A process of its own, so that the time includes imports and the memory is the fit's alone.
ICES_RUN = """
import json, resource, sys, time
import bayes_assess as ba
fit = ba.fit_steepness(ba.SteepnessMetaAnalysis(sys.argv[1], stocks=sys.argv[2]), seed=1, cores=2)
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
cod = fit.prior("Gadus morhua").arguments["mean"]
print(json.dumps(fit.convergence | {"seconds": time.process_time(), "GB": peak, "cod": cod}))
"""


def ices_files(reference):
    return [reference / f"data/stock_recruit/ices_{name}.csv" for name in ("series", "stocks")]


def test_ices_stocks_converge_within_budget(reference, record):
    command = [sys.executable, "-c", ICES_RUN, *ices_files(reference)]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    passed = [
        record(
            "82 ICES stocks, Beverton-Holt, 4 × 2,000 draws: R-hat; ESS; divergences",
            "{r_hat:.3f}; {ess:.0f}; {divergences}".format(**found),
            "≤ 1.01; ≥ 400; 0",
            found["r_hat"] <= 1.01 and found["ess"] >= 400 and not found["divergences"],
        ),
        record(
            "The same fit, with imports: CPU time; peak memory",
            "{seconds:.0f} s; {GB:.2f} GB".format(**found),
            "300 s; 2 GB",
            found["seconds"] < 300 and found["GB"] < 2,
        ),
    ]
    assert all(passed)
    shipped = priors.library("steepness/ices", "Gadus morhua").arguments["mean"]
    assert found["cod"] == pytest.approx(shipped, abs=0.01)


def test_ices_stocks_left_out(reference, record):
    series, stocks = map(pd.read_csv, ices_files(reference))
    fold, scores, failed = folds(series.stock), {None: {}, (): {}}, 0
    for held in range(FOLDS):
        others = ba.SteepnessMetaAnalysis(series[fold == held], stocks=stocks)
        for levels, score in scores.items():
            model = ba.SteepnessMetaAnalysis(series[fold != held], stocks=stocks, levels=levels)
            fit = ba.fit_steepness(model, seed=1, draws=1000, tune=500)
            failed += not fit.converged
            score |= fit.log_score(others)
    gain = pd.Series(scores[None]) - pd.Series(scores[()])
    error = gain.std() * gain.size**0.5
    record(
        "ICES stocks left out in five folds, log predictive density: taxonomic; pooled prior",
        "; ".join(f"{sum(score.values()):.1f}" for score in scores.values()),
    )
    record(
        "The taxonomic prior's gain (standard error); fits not converged",
        f"{gain.sum():.1f} ({error:.1f}); {failed} of {2 * FOLDS}",
    )
    assert gain.count() == 82
    assert gain.sum() > -2 * error
