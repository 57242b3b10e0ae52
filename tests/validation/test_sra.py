"""SRA and DB-SRA against published results, another package and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_assess as ba
from bayes_assess.priors import beta, lognormal, uniform
from tests import simulated_age_stocks as simulated
from tests.validation import sra_cases

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")


def test_haddons_orange_roughy_trajectory(reference, record):
    model = sra_cases.haddon(reference, "orange_roughy_haddon", 0.036)
    published = pd.read_csv(reference / "data/sra/orange_roughy_haddon_aspm_results.csv")
    biology = model.biology
    per_recruit = biology.per_recruit(M=0.036).spawners()
    B0 = float(np.exp(13.9828) * per_recruit / 1000)  # his ln R0, with weights in kg
    fixed = {"B0": B0, "M": 0.036, "steepness": 0.6, "q": 1, "obs_sd": 0}
    draw = ba.simulate(model.replace(priors=fixed, recruitment_error=False), seed=1)[1]
    # His MSY is the yield after 150 years from unfished, too soon for this stock to settle.
    best = max(
        simulated.run(biology, B0, 0.036, 0.6, np.ones(80 + 150), rates=np.full(150, rate)).catch[
            -1
        ]
        for rate in np.arange(0.02, 0.08, 0.005)
    )
    # His row for a year is the biomass after that year's catch: ours at the start of the next.
    errors = {
        "B0, from his R0": B0 / 18_014 - 1,
        "spawning biomass, worst of 31 years": np.abs(
            draw["ssb"].to_numpy() / published["spawning_biomass"] - 1
        ).max(),
        "his MSY, as the best yield after 150 years of fishing": best / 239.85 - 1,
    }
    met = [
        record(f"Haddon's orange roughy: {name}", f"{abs(error):.2%} off", "2%", abs(error) < 0.02)
        for name, error in errors.items()
    ]
    record(
        "Haddon's orange roughy: MSY at equilibrium", f"{float(draw['MSY']):.1f} t (his: 239.85)"
    )
    assert all(met)


@pytest.mark.parametrize(("age", "lag"), [(11, "Dick & MacCall's lag"), (12, "fishmethods' lag")])
def test_cowcod_matches_fishmethods(reference, record, age, lag):
    fit = ba.fit(sra_cases.cowcod(reference, age), seed=1, draws=10_000)
    peer = pd.read_csv(reference / "peer-results/dbsra_cowcod_quantiles.csv", index_col="quantity")
    met = []
    for name in ("K", "MSY", "OFL"):
        ours = np.quantile(fit.posterior[name], [0.5, 0.025, 0.975])
        errors = ours / peer.loc[name, ["median", "q2.5", "q97.5"]].to_numpy(float) - 1
        met.append(
            record(
                f"Cowcod {name} with {lag}: median, 2.5% and 97.5% against fishmethods",
                ", ".join(f"{error:+.1%}" for error in errors),
                "3%, 6%, 6%",
                (np.abs(errors) <= [0.03, 0.06, 0.06]).all(),
            )
        )
    rejected = fit.idata.sample_stats.attrs["rejected_share"]
    record(f"Cowcod draws rejected with {lag}", f"{rejected:.1%} (fishmethods: 6.8%)")
    assert all(met)


@pytest.mark.slow
def test_a_catch_only_fit_matches_numerical_integration(tmp_path):
    biology, catch = simulated.SHORT_LIVED, np.linspace(20, 130, 12)
    stock = ba.Stock(np.arange(2000, 2012), catch)
    size, belief = lognormal(median=800, log_sd=0.8), beta(mean=0.2, sd=0.1)
    priors = {"B0": size, "M": 0.25, "steepness": 0.7, "depletion": belief}
    model = ba.SRA(stock, biology, priors, recruitment_error=False, depletion_as="likelihood")
    fit = ba.fit(model, seed=1, cores=1)
    grid = np.linspace(200, 2000, 2000)
    runs = [simulated.run(biology, B0, 0.25, 0.7, np.ones(21), catch=catch) for B0 in grid]
    depletion = np.array([run.ssb[-2] for run in runs]) / grid
    weight = np.exp(size.logpdf(grid) + belief.logpdf(depletion))
    weight *= [run.highest_rate < 0.9 for run in runs]
    draws = fit.idata.posterior["depletion"].sel(year=2011).values.ravel()
    distance = stats.wasserstein_distance(draws, depletion, v_weights=weight)
    assert distance < 0.1 * draws.std()
    ba.save(fit, tmp_path / "fit.nc")
    loaded = ba.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    ba.report(loaded, tmp_path / "report.html")
    assert "is an assumption, not a measurement" in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_a_fit_to_indices_matches_numerical_integration():
    """This would fail if measuring q from the biomass changed the posterior."""
    biology, years, catch = simulated.SHORT_LIVED, np.arange(2000, 2012), np.linspace(20, 130, 12)
    seen = ba.Index("known", [2001], [700]), ba.Index("cpue", [2004, 2008, 2011], [9, 6, 3])
    size, q = lognormal(median=800, log_sd=0.8), uniform(lower=0.004, upper=0.014)
    priors = {"B0": size, "M": 0.25, "steepness": 0.7, "q": {"known": 1, "cpue": q}, "obs_sd": 0.3}
    options = {"index_biomass": {"known": "spawning", "cpue": "spawning"}}
    model = ba.SRA(
        ba.Stock(years, catch, seen), biology, priors, recruitment_error=False, **options
    )
    draws = ba.fit(model, seed=1, cores=1).posterior
    sizes, qs = np.linspace(200, 4000, 1000), np.linspace(0.004, 0.014, 200)
    runs = [simulated.run(biology, B0, 0.25, 0.7, np.ones(21), catch=catch) for B0 in sizes]
    logs = np.log([run.ssb for run in runs])
    alone = size.logpdf(sizes) + stats.norm.logpdf(np.log(700), logs[:, 1], 0.3)
    expected = logs[:, None, [4, 8, 11]] + np.log(qs)[:, None]
    weight = np.exp(
        alone[:, None] + stats.norm.logpdf(np.log([9, 6, 3]), expected, 0.3).sum(axis=2)
    )
    weight[[run.highest_rate >= 0.9 for run in runs]] = 0
    for values, grid, axis in [(draws["B0"], sizes, 1), (draws["q"].sel(index="cpue"), qs, 0)]:
        values = values.to_numpy().ravel()
        distance = stats.wasserstein_distance(values, grid, v_weights=weight.sum(axis=axis))
        assert distance < 0.06 * values.std()


def converged(record, name, fit):
    value = ba.check(fit).set_index("check")["value"]
    return record(
        f"{name}: R-hat, least ESS and divergences at default settings",
        f"{value['r_hat']:.3f}, {value[['ess_bulk', 'ess_tail']].min():,.0f}, "
        f"{value.get('divergences', 0):.2%}",
        "1.01, 400, 0.1%",
        fit.converged,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("label", "name", "M"),
    [("Haddon's orange roughy", "orange_roughy_haddon", 0.036), ("Pink ling", "pink_ling", 0.225)],
)
def test_haddons_stocks_converge_with_library_priors(reference, record, label, name, M):
    assert converged(record, label, ba.fit(sra_cases.haddon(reference, name, M), seed=1))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["120 ages", "fished down to 5%"])
def test_hard_stocks_converge(record, case):
    if case == "120 ages":
        model = ba.read_assessment(ba.example("simulated-roughy")).model
        truth = simulated.roughy()[1].ssb[-2] / 375_000
    else:
        model, truth = sra_cases.depleted(), simulated.rockfish(fishing=3.7)[1].ssb[-2] / 10_000
    fit = ba.fit(model, seed=1)
    passed = converged(record, f"Simulated stock, {case}", fit)
    low, high = np.quantile(fit.posterior["depletion"].sel(year=2019), [0.025, 0.975])
    record(
        f"Simulated stock, {case}: 95% interval of last depletion",
        f"{low:.3f} to {high:.3f} (truth {truth:.3f})",
    )
    assert passed


@pytest.mark.slow
def test_intervals_cover_the_truth_of_100_simulated_stocks(record):
    short = [sra_cases.replicate(seed) for seed in range(1, 101)]
    final = [
        result if result["converged"] else sra_cases.replicate(seed, short=False)
        for seed, result in enumerate(short, 1)
    ]
    assert all(summarise_study(pd.DataFrame(short), pd.DataFrame(final), record))


def summarise_study(short, final, record):
    covered, passed = final["covered"].sum(), final["converged"].sum()
    record(
        "100 simulated stocks without recruitment error: fits that converged in 4 × 700 draws",
        f"{short['converged'].sum():.0f}",
    )
    return [
        record(
            "The same stocks: 90% intervals that cover last depletion, all fits counted",
            f"{covered:.0f}",
            "83 to 97",
            83 <= covered <= 97,
        ),
        record(
            "The same stocks: converged, after refitting the rest at default settings",
            f"{passed:.0f}",
            "95",
            passed >= 95,
        ),
    ]
