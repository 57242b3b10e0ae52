import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bayes_assess as ba
from tests.age_files import CAUGHT, WEIGHT, asap

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


def test_data_and_structure(tmp_path):
    stock = ba.read_asap(asap(tmp_path / "stock.dat"))
    assert_allclose(stock.fleets["Trawl"], CAUGHT @ WEIGHT)
    assert_allclose(stock.catch_se["Trawl"], np.sqrt(np.log(1.01)))
    assert_allclose(stock.schedules["weight"][0, 0], 0.8 * WEIGHT)
    assert (stock.schedules["prop_f"] == 0.25).all()
    (index,) = stock.indices
    assert (index.name, index.timing, stock.indices_in_numbers) == ("Spring", 0.5, ("Spring",))
    assert_array_equal(index.years, [2000, 2002, 2003])
    assert_array_equal(stock.series[0].values, CAUGHT)
    assert [series.sample_size[0] for series in stock.series] == [50, 25]
    assert stock.structure["fbar_ages"] == [2, 3]
    assert stock.structure["selectivity"]["Trawl"] == [
        {"from": 2000, "form": "free", "ages": [1, 3], "fixed": {"3": 1.0}},
        {"from": 2002, "form": "logistic", "ages": [1, 3], "fixed": {}},
    ]
    assert "Indices that the file switches off: Larvae." in stock.notes


def test_dead_discards_become_a_rate_that_counts_the_survivors(tmp_path):
    dead = np.column_stack([CAUGHT / 10, CAUGHT @ WEIGHT / 8])
    stock = ba.read_asap(asap(tmp_path / "stock.dat", discards=dead))
    (rate,) = (series for series in stock.series if series.kind == "discard_rate")
    assert_allclose(rate.values, 0.2)  # half survive, so a quarter of the landings are released
    assert stock.structure["retention"] == {"Trawl": {"discard_mortality": 0.5}}


def test_a_block_that_fixes_no_age_leaves_the_oldest_free(tmp_path):
    free = np.tile([0.5, 1, 0, 0], (18, 1))
    stock = ba.read_asap(asap(tmp_path / "stock.dat", selectivity=free))
    assert ba.CatchAtAge(stock).to_dict()["options"]["selectivity"]["Trawl"][0]["flat_from"] == 3
    assert any("fixes no age" in note for note in stock.notes)


@pytest.mark.parametrize("dead", [0, 10])
def test_a_discard_lambda_matters_only_if_there_are_discards(tmp_path, dead):
    changes = {"discards": np.full((4, 4), dead), "recruitment CV and lambdas": [1] * 7 + [0]}
    stock = ba.read_asap(asap(tmp_path / "stock.dat", **changes))
    assert any("lambda other than 1" in note for note in stock.notes) == bool(dead)


@given(position=st.integers(0, 10_000), extra=st.booleans())
def test_a_missing_or_extra_number_is_always_refused(tmp_path_factory, position, extra):
    path = asap(tmp_path_factory.mktemp("stock") / "stock.dat")
    rows = path.read_text().split("\n")
    numeric = [i for i, row in enumerate(rows) if row and row[0] != "#"][:-1]
    i = numeric[position % len(numeric)]
    rows[i] = rows[i] + " 1" if extra else rows[i].rpartition(" ")[0]
    path.write_text("\n".join(rows))
    with pytest.raises(ba.InputError, match=r"stock\.dat, line \d+"):
        ba.read_asap(path)


def test_an_impossible_value_is_named_by_its_line(tmp_path):
    with pytest.raises(ba.InputError, match="line 11: the maturity must be from 0 to 1, not 50"):
        ba.read_asap(asap(tmp_path / "stock.dat", maturity=np.full((4, 3), 50)))
