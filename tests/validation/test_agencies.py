"""Forecasts and reference points against others' own, and three stocks from files to Word."""

import sys
from dataclasses import replace

import docx
import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.advice.stochastic import spict_points
from bayes_assess.assessment.examples import copy_example
from bayes_assess.data import ss3
from bayes_assess.data.ss3.summary import read_summary
from benchmarks.harness import measure
from tests.prior_fits import prior_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
FLEETS = list("ABCD")


def herring(inputs):
    """Return a fit whose every draw is the working group's stock of 2015."""
    years, ages = np.arange(2005, 2015), inputs["age"].to_numpy()
    names = {"weight": "stock_wt", "maturity": "maturity", "M": "m"}
    stock = ba.AgeStock(
        years=years,
        ages=ages,
        catch=np.full(10, 4e5),
        fleets=dict.fromkeys(FLEETS, np.full(10, 1e5)),
        indices=(ba.Index("survey", years, np.ones(10)),),
        schedules={k: inputs[names.get(k, k)].to_numpy() for k in (*names, "prop_f", "prop_m")},
    )
    F, weight = (inputs.filter(like=key).to_numpy().T for key in ("f_2015", "catch_wt"))
    known = {"recent_F": F, "recent_landed_weight": weight, "R0": 32_536_602}
    known |= {"numbers_at_age": inputs["stock_n_2015"].to_numpy(), "recruitment_autocorrelation": 0}
    return prior_fit(
        ba.CatchAtAge(stock, fbar_ages=[2, 6], index_biomass={"survey": "total"}), 20, **known
    )


def test_the_herring_working_groups_options(reference, record):
    folder = reference / "data/catch_at_age/north_sea_herring"
    fit = herring(pd.read_csv(folder / "forecast_2015_inputs.csv"))
    theirs = pd.read_csv(folder / "forecast_2015_options.csv", index_col="option")
    catches = theirs.filter(like="catch_").set_axis(FLEETS, axis=1).to_dict("index")
    options = {name: ba.rules.FleetCatches(own) for name, own in catches.items()}
    interim, by_F = options.pop("interim year"), theirs.index[-1]
    options[by_F] = ba.rules.FleetCatches({k: catches[by_F][k] for k in "BCD"}, F=0.248)
    settings = {"style": "ices", "interim": interim, "process_error": False}

    def forecast(fit, options):
        agreed = fit.with_reference_points(B_trigger=1e6)
        advice = ba.advise(agreed, options, 1, basis="management plan", **settings)
        first = advice.projection.draws.isel(option=0, draw=0, year=0)
        table = advice.tables["catch_scenarios"].set_index("basis").loc[list(options)]
        table.loc["interim year", ["F", "ssb_advice_year"]] = first["F"].item(), first["ssb"].item()
        return table

    table = forecast(fit, options)
    # The F of ages 0 and 1 is that of the same catches, in a model that reports those ages.
    young = replace(fit, model=fit.model.replace(fbar_ages=[0, 1]))
    vars(young)["checks"] = []
    table["young"] = forecast(young, options | {by_F: ba.rules.FleetCatches(catches[by_F])})["F"]
    names = {"F": "fbar_2_6", "young": "fbar_0_1", "ssb_advice_year": "ssb", "ssb": "ssb_next_year"}
    names |= {f"catch[{fleet}]": f"catch_{fleet}" for fleet in FLEETS}
    ours = table[list(names)].rename(columns=names).astype(float)
    assert ours.loc["management plan", "ssb_next_year"] == pytest.approx(2_258_187, abs=3)
    theirs.loc["management plan", "ssb_next_year"] = np.nan  # the group set a new F in 2017
    theirs = theirs[ours.columns].astype(float)  # pandas 2.2 clips whole numbers to whole numbers
    errors = ((ours - theirs).abs() / theirs.clip(lower=1e-9)).stack().dropna()
    assert errors.size == 50
    title = f"North Sea herring's options of 2015: largest error in {errors.size} cells"
    assert record(title, f"{errors.max():.3%}", "0.1%", errors.max() <= 0.001)


def test_stochastic_msy_against_spict(reference, record):
    table = pd.read_csv(reference / "peer-results/spict_estimates.csv")
    theirs = table.pivot(index="stock", columns="quantity", values="estimate")
    given = [f"{name}_deterministic" for name in ("MSY", "BMSY", "FMSY")] + ["n", "sdb"]
    ours = pd.DataFrame(spict_points(*(theirs[name] for name in given)))
    gap = np.abs(
        ours.to_numpy() / theirs[["MSY_stochastic", "BMSY_stochastic", "FMSY_stochastic"]] - 1
    )
    title = f"Stochastic MSY, B_MSY and F_MSY of {len(theirs)} stocks, at SPiCT's estimates"
    assert record(title, f"{gap.max(axis=None):.4%}", "0.01%", gap.max(axis=None) <= 1e-4)


def test_west_coast_reference_points_against_stock_synthesis(reference, record):
    folder = reference / "data/catch_at_age/ss3_simple"
    # Every parameter is fixed, and the states of nature need something that varies.
    varied = np.linspace(0.1, 0.2, 20)[:, None]
    fit = prior_fit(ba.CatchAtAge(ss3.with_estimates(folder)[0]), 20, depletion=varied)
    table = ba.advise(fit, years=1, style="pfmc", interim=[]).tables
    ours = table["reference_points"].set_index(["basis", "quantity"])["value"]
    theirs, bases = read_summary(folder / "ss_summary.sso"), ours.index.unique("basis")[2:]
    pairs = {("Unfished", "total_biomass"): "Totbio_unfished"}
    for basis, name in zip(bases, ("Btgt", "SPR", "MSY"), strict=True):
        pairs |= {(basis, "ssb"): f"SSB_{name}", (basis, "yield"): f"Dead_Catch_{name}"}
    gap = max(abs(ours[key] / theirs[name] - 1) for key, name in pairs.items())
    title = f"Simple's {len(pairs)} reference points, at Stock Synthesis's estimates"
    assert record(title, f"{gap:.3%}", "0.1%", gap <= 0.001)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["north-sea-cod", "pacific-hake", "swordfish"])
def test_from_native_files_to_a_word_summary(reference, record, tmp_path, name):
    copy_example(name, tmp_path)
    used = measure(
        [sys.executable, "-m", "bayes_assess", "run", tmp_path, "--out", tmp_path / "out"]
    )
    lines = len((tmp_path / "assessment.toml").read_text(encoding="utf-8").splitlines())
    tables = len(docx.Document(tmp_path / "out/summary.docx").tables)
    figures = len(list((tmp_path / "out/figures").glob("*.svg")))
    assert record(
        f"`{name}`, converged: lines of its file; tables in Word; figures; CPU time",
        f"{lines}; {tables}; {figures}; {used.cpu_seconds / 60:.1f} min",
        "30 lines",
        lines <= 30 and tables > 5 and figures > 5,
    )
    if name == "north-sea-cod":
        points = pd.read_csv(tmp_path / "out/stochastic_reference_points.csv", index_col="quantity")
        found = points["value"].filter(like="F_MSY_landings")
        title = "North Sea cod: F_MSY for landings, and its range; ICES's F_MSY"
        record(title, "{:.2f} ({:.2f} to {:.2f}); 0.33".format(*found))
