import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess.reporting.formats import figure, percent
from bayes_assess.reporting.spreadsheets import write_csv

NAME = "<b>=1+1 $x_$"


@pytest.fixture(scope="module")
def page(albacore_fit, tmp_path_factory):
    return ba.report(albacore_fit, tmp_path_factory.mktemp("report") / "report.html")


def words(path):
    return re.sub(r'"data:image[^"]*"', "", path.read_text(encoding="utf-8"))


def test_the_report_opens_with_status_and_checks_and_cites_priors(page):
    text = words(page)
    first = ["Stock status", "What most limits trust in this", "Contents", "Checks"]
    assert re.findall("<h2>(.*?)</h2>", text)[:4] == first
    assert "In 1989 the stock was very likely overfished" in text
    assert "Meyer &amp; Millar (1999)" in text
    assert "NOT CONVERGED" not in text
    assert not re.search("https?:|<script|<link", text)


def test_the_report_renders_in_a_browser(page, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed, so the report was not opened in a browser")
    probe = """<script>onload = () => { document.title = 'shown ' +
        [...document.images].filter(image => image.naturalWidth > 500).length + ' overflow ' +
        (document.documentElement.scrollWidth > innerWidth) }</script>"""
    copy = tmp_path / "probe.html"
    html = page.read_text(encoding="utf-8").replace(
        "default-src", "script-src 'unsafe-inline'; default-src"
    )
    copy.write_text(html.replace("</body>", probe + "</body>"), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=800,600", "--dump-dom"]
    shown = subprocess.run([browser, *flags, copy.as_uri()], capture_output=True, timeout=120)
    assert b"<title>shown 7 overflow false</title>" in shown.stdout


@pytest.mark.filterwarnings("ignore::bayes_assess.errors.ConvergenceWarning")
def test_names_stay_text_and_defaults_notes_and_failures_are_shown(albacore, tmp_path):
    (index,) = albacore.stock.indices
    index = replace(index, name=NAME, values=np.r_[0, index.values[1:]])
    with pytest.warns(ba.InputWarning):
        stock = replace(albacore.stock, name=NAME, units=NAME, indices=(index,))
    fit = ba.fit(ba.Production(stock), seed=1, draws=30, tune=50, chains=2)
    text = words(ba.report(fit, tmp_path / "report.html", description=NAME))
    assert "<b>" not in text
    assert "<h1>&lt;b&gt;=1+1 $x_$</h1>" in text
    assert "zero or negative, which has no logarithm, in 1967" in text
    assert "Default: Weakly informative, about 10 times the largest catch" in text
    assert "Too few effective draws" in text
    assert text.count("NOT CONVERGED") > text.count("<h2>")
    assert ba.plots.kobe(fit).get_suptitle() == "NOT CONVERGED"
    assert ba.plots.index_fits(fit).axes[0].get_title("left") == NAME


def test_plots_show_the_fits_own_numbers(albacore_fit):
    medians = ba.trajectories(albacore_fit).pivot(index="year", columns="quantity", values="q50")
    x, y = ba.plots.kobe(albacore_fit).axes[0].lines[1].get_data()
    np.testing.assert_allclose(np.c_[x, y], medians.loc[:1989, ["B_over_BMSY", "F_over_FMSY"]])
    biomass = ba.plots.trajectories(albacore_fit).axes[2].lines[0].get_ydata()
    np.testing.assert_allclose(biomass, medians["biomass"])
    peak = ba.plots.production_curve(albacore_fit).axes[0].lines[0].get_ydata().max()
    assert peak == pytest.approx(float(albacore_fit.posterior["MSY"].median()), rel=1e-4)


def test_spreadsheet_cells_are_not_formulas(tmp_path):
    write_csv(pd.DataFrame({"stock": ["=1+1", "cod"], "x": [-1.5, 2]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "stock,x\n'=1+1,-1.5\ncod,2\n"


def test_number_formats():
    shown = [figure(x) for x in (108418, 0.99951, 0.012345, 2, 0, 3.2e-7)]
    assert shown == ["108,000", "1.00", "0.0123", "2.00", "0", "3.2e-07"]
    assert [percent(p) for p in (0, 0.484, 1)] == ["less than 1%", "48%", "more than 99%"]
