import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import bayes_assess as ba
from bayes_assess.assessment.methods import supported_methods
from bayes_assess.cli import app
from bayes_assess.screening import screen
from bayes_assess.screening.species import read_species
from tests import simulated_bycatch
from tests.age_files import lowestoft


def test_only_medium_and_high_risks_reach_the_next_level():
    rows = [("minor", 2, 3, 3), ("hardy", 4, 1, 1), ("refuge", 4, 3, 3), ("exposed", None, 2, 2)]
    species = pd.DataFrame(rows, columns=["species", "level1", "p_age", "s_overlap"])
    species = species.assign(M=0.1, catch_rate=0.5)
    rng = np.random.default_rng(0)
    fish = dict.fromkeys(species.species, (400, 40)) | {"refuge": (15, 400)}
    seen = [simulated_bycatch.detections(rng, N, 0.6).assign(species=k) for k, N in fish.items()]
    result = screen(species, detections=pd.concat(seen))
    table = result.table.set_index("species")
    assert table["basis"].to_dict() == {
        "exposed": "SAFE",
        "minor": "level 1",
        "hardy": "PSA",
        "refuge": "SAFE",
    }
    assert list(table["risk"]) == ["high", "low", "low", "low"]
    assert list(table["F_crash"]) == [0.2] * 4
    assert [name for name, found in result.estimates.items() if found] == ["refuge", "exposed"]
    assert list(result.notes.query("method == 'SAFE'").species) == ["minor", "hardy"]


def test_a_species_with_no_data_or_bad_data_is_kept_as_a_high_risk():
    table = pd.DataFrame({"species": ["blank", "in mm", "cod"], "linf": [None, 13_000, 130]})
    result = screen(table.assign(max_age=[None, 25, 25]))
    assert list(result.table.risk) == ["high"] * 3
    assert "Check its units" in result.notes.query("species == 'in mm'").note.iloc[0]
    direct = ba.priors.natural_mortality(ba.priors.LifeHistory(linf=130, max_age=25)).prior
    assert result.priors["cod"]["M"].quantile(0.5) == pytest.approx(direct.quantile(0.5), rel=0.05)
    alone = screen(table.assign(max_age=25).tail(1))
    assert alone.priors["cod"] == result.priors["cod"]


@settings(max_examples=20)
@given(
    st.lists(
        st.from_regex(r"[A-Z][aeé]{2,6} [xy,;]{1,3}", fullmatch=True), min_size=1, unique=True
    ),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_list_reads_the_same_however_it_is_saved(tmp_path_factory, names, separator, encoding):
    M = np.where(np.arange(len(names)) % 2, np.nan, 0.25)
    text = pd.DataFrame({"Species": names, "m": M}).to_csv(
        index=False, sep=separator, decimal="," if separator == ";" else "."
    )
    path = tmp_path_factory.mktemp("list") / "species.csv"
    path.write_text(f"Bycatch list\n\n{text}\nSource: observers\n", encoding=encoding)
    pd.testing.assert_series_equal(
        read_species(path).traits["M"], pd.Series(M, names), check_names=False
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"species": ["Cod", "cod"]}, "row 3.*there twice"),
        ({"level1": [1, 7]}, "row 3, column 'level1'"),
        ({"M_cv": [20, 20]}, "not from 0 to 3"),
        ({"Linf (mm)": [400, 500]}, "must be in cm"),
        ({"iucn": ["LC", "rare"]}, "Red List"),
        ({"p_age": [1, 2]}, "criterion of susceptibility"),
    ],
)
def test_a_faulty_list_is_refused(columns, message):
    with pytest.raises(ba.InputError, match=message):
        screen(pd.DataFrame({"species": ["a", "b"], "M": 0.2} | columns))


def test_observations_of_an_unlisted_species_are_refused():
    ages = pd.DataFrame({"species": ["Codd"], "age": 1, "count": 5})
    with pytest.raises(ba.InputError, match="Did you mean 'Cod'"):
        screen(pd.DataFrame({"species": ["Cod"], "M": 0.2}), ages=ages)


def test_the_command_on_the_shipped_example(tmp_path):
    folder = ba.example("simulated-bycatch")
    for name, text in simulated_bycatch.tables().items():
        assert (folder / name).read_text() == text
    done = CliRunner().invoke(app, ["screen", str(folder), "--out", str(tmp_path)])
    assert done.exit_code == 0
    table = pd.read_csv(tmp_path / "ranking.csv", index_col="species")
    truths = [("Deep oreo", "exposed", 420 / 510), ("Shelf gurnard", "Z_from_ages", 0.5)]
    for name, column, truth in [*truths, ("Slope grenadier", "Z_from_lengths", 0.18)]:
        assert table.loc[name, f"{column}_q2.5"] < truth < table.loc[name, f"{column}_q97.5"]
    assert table.index[0] == "Deep oreo"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "The risk is low at level 1" in page) == (2, True)


def test_names_stay_text(tmp_path):
    (tmp_path / "list.csv").write_text("species,p_a,s_b\n<b>$x$</b>,1,2\n=1+1,3,3\n")
    done = CliRunner().invoke(app, ["screen", str(tmp_path / "list.csv"), "--out", str(tmp_path)])
    assert (done.exit_code, "<b>$x$</b>" in done.stdout) == (0, True)
    assert "<b>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1,'=1+1,high" in (tmp_path / "ranking.csv").read_text()


@pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")
def test_check_says_which_methods_the_data_support(albacore, tmp_path):
    def supported(stock):
        table = supported_methods(stock)
        return set(table["Method"][table["Data support it"] == "yes"])

    preset = 'Production with preset = "assessed-stocks"'
    catch_only = supported(ba.Stock(albacore.stock.years, albacore.stock.catch))
    assert catch_only == {"SRA from catch alone", "DBSRA", "dcac, mcy", preset}
    assert {"Production", "screening.decline"} < supported(albacore.stock) - catch_only
    aged = supported(ba.read_lowestoft(lowestoft(tmp_path)))
    assert {"CatchAtAge", "XSA", "screening.catch_curve"} < aged - supported(albacore.stock)
    for data in (tmp_path, ba.example("simulated-roughy") / "data.csv"):
        assert "DBSRA" in CliRunner().invoke(app, ["check", str(data)]).stdout
