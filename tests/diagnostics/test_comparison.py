import gzip
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_assess as ba
from bayes_assess.assessment import batches, running
from bayes_assess.data.other_results import read_other_results
from bayes_assess.models.comparability import match
from tests.small_age_model import small_model

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")
NAME = "_<b>=1+1 $x_$"


def medians(fit, name, years):
    return np.median(fit.posterior[name].sel(year=years), axis=(0, 1))


def saved(family, folder):
    packed = Path(__file__).parents[1] / "saved" / "format-2" / f"{family}.nc.gz"
    (folder / "fit.nc").write_bytes(gzip.decompress(packed.read_bytes()))
    return ba.load(folder / "fit.nc")


@pytest.fixture
def theirs(albacore_fit):
    years = [1970, 1980, 1989]
    biomass = medians(albacore_fit, "biomass", years) / [1.1, 0.8, 10]
    return pd.DataFrame({"year": years, "biomass": biomass, "ssb": 1.0, "catch": 2.0})


def test_differences_are_ours_relative_to_theirs(albacore_fit, theirs):
    found = ba.compare_with(albacore_fit, theirs[::-1], name="WG")
    assert list(found["year"]) == [1970, 1980, 1989] and set(found["source"]) == {"WG"}
    assert_allclose(found["difference"], [0.1, -0.2, 9])
    assert_allclose(found["log_ratio"], np.log([1.1, 0.8, 10]))
    assert list(found["inside"]) == [True, True, False]
    draws = albacore_fit.posterior["biomass"].sel(year=1980)
    assert_allclose(found.loc[1, ["q2.5", "q97.5"]].tolist(), np.quantile(draws, [0.025, 0.975]))
    assert found.attrs["notes"] == [
        "Columns that are not used: catch.",
        "Not compared, as this model has no such quantity: ssb.",
    ]


@pytest.mark.parametrize("family", ["sra", "db-sra", "catch-at-age"])
def test_a_fit_agrees_with_its_own_medians(family, tmp_path):
    fit = saved(family, tmp_path)
    years = fit.model.stock.years[-3:]
    names = ["ssb", "F", "recruits", "biomass", "B_over_BMSY", "F_over_FMSY"]
    names = [name for name in names if name in fit.posterior]
    own = pd.DataFrame({name: medians(fit, name, years) for name in names}, index=years)
    found = ba.compare_with(fit, own)
    assert list(found["quantity"]) == list(np.repeat(names, 3))
    assert_allclose(found["difference"], 0, atol=1e-9)


def test_a_multi_stock_fit_is_compared_by_stock(tmp_path):
    fit = saved("multi-stock", tmp_path)
    name, share = next(iter(fit.stocks.items()))
    table = pd.DataFrame({"year": share.model.stock.years, "B/Bmsy": 1.0})
    assert set(ba.compare_with(share, table)["stock"]) == {name}
    with pytest.raises(ba.InputError, match="one stock at a time"):
        ba.report(fit, tmp_path / "report.html", compare_with=table)


@pytest.mark.parametrize(("factor", "words"), [(1e3, "larger"), (1e-3, "smaller")])
def test_other_units_are_suspected(albacore_fit, factor, words):
    table = pd.DataFrame({"year": [1980], "B": medians(albacore_fit, "biomass", [1980]) * factor})
    with pytest.warns(ba.InputWarning, match=f"1,000 times {words} .* other units"):
        ba.compare_with(albacore_fit, table)


def test_years_that_do_not_overlap(albacore_fit, tmp_path):
    table = pd.DataFrame({"year": [1989, 1990, 1995], "F": [0.0, 0.2, 0.2]})
    with pytest.warns(ba.InputWarning, match="no estimates for 1995"):
        found = ba.compare_with(albacore_fit, table)
    assert list(found["year"]) == [1989] and found["difference"].isna().all()
    with pytest.warns(ba.InputWarning, match="do not overlap"):
        assert ba.compare_with(albacore_fit, table[1:]).empty
        page = ba.report(albacore_fit, tmp_path / "a.html", compare_with=table[1:])
    assert "do not overlap" in page.read_text("utf-8")


@pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
@pytest.mark.parametrize(
    ("heading", "with_ages", "without"),
    [
        ("Fbar(2-3)", None, "is a mean over ages"),
        ("Fbar(2-4)", "over ages 2-4, but the model's F is over ages 2-3", "is a mean over ages"),
        ("harvest rate", "is a harvest rate", None),
        ("R(age 1)", None, None),
        ("R(age 0)", "at age 0, but the model's recruits are at age 1", None),
        ("TSB", None, "is total biomass"),
        ("Biomass", "head it 'SSB'", None),
    ],
)
def test_other_definitions_are_named(albacore, heading, with_ages, without):
    for model, words in ((small_model(fbar_ages=[2, 3]), with_ages), (albacore, without)):
        table = pd.DataFrame({"year": model.stock.years, heading: 0.5, "B/Bmsy": 1.0})
        cautions = match(model, read_other_results(table, "cod")).cautions
        assert [words in caution for caution in cautions] == [True] * bool(words)


def test_the_plot_and_the_page(albacore_fit, theirs, tmp_path):
    figure = ba.plots.comparison(albacore_fit, theirs, name=NAME)
    line = figure.axes[0].lines[1].get_xydata()
    assert_allclose(line[~np.isnan(line[:, 1])], theirs[["year", "biomass"]])
    assert figure.legends[0].get_texts()[1].get_text() == NAME
    theirs["<b>old"] = 1
    page = ba.report(albacore_fit, tmp_path / "a.html", compare_with={NAME: theirs})
    text = page.read_text("utf-8")
    assert "<h2>Comparison with _&lt;b&gt;=1+1 $x_$</h2>" in text and "<b>" not in text
    cells = " ".join(re.findall("<td[^>]*>(.*?)</td>", text))
    assert "Biomass 1970–1989 20.0% +900.0% 67% (2 of 3)" in cells


@pytest.fixture
def file(tmp_path):
    folder = shutil.copytree(ba.example("albacore"), tmp_path / "mine")
    path = folder / "assessment.toml"
    path.write_text('compare_with = { "=WG" = "wg.csv" }\n' + path.read_text("utf-8"), "utf-8")
    (folder / "wg.csv").write_text("year,B/Bmsy,notes\n1988,0.7,a\n1989,0.6,b\n")
    return path


def test_check_reads_the_table(file):
    command = [sys.executable, "-X", "importtime", "-m", "bayes_assess", "check", file]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "column 'B/Bmsy', 1988-1989" in done.stdout and "not used: notes" in done.stdout
    assert not re.search(r"\| +pymc$", done.stderr, re.MULTILINE)
    (file.parent / "wg.csv").write_text("year,ssb\n1988,70\n")
    with pytest.raises(ba.InputError, match="in compare_with: =WG has only ssb"):
        ba.read_assessment(file)


def test_run_writes_the_comparison_and_a_batch_sees_it_change(file, albacore_fit, monkeypatch):
    monkeypatch.setattr(running, "fit", lambda *_, **__: albacore_fit)
    assessment, out = ba.read_assessment(file), file.parent / "out"
    running.run(assessment, out)
    table = pd.read_csv(out / "comparison.csv")
    assert table[["source", "other"]].to_numpy().tolist() == [["'=WG", 0.7], ["'=WG", 0.6]]
    assert "Comparison with =WG" in (out / "report.html").read_text("utf-8")
    assert "comparison.csv" in running.outdated(out)
    (file.parent / "wg.csv").write_text("year,B/Bmsy\n1988,0.7\n1989,0.5\n")
    changed = ba.read_assessment(file)
    assert batches._fingerprint(changed, out) != batches._fingerprint(assessment, out)
