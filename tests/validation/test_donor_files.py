"""Real assessments' results, read as donors."""

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba

pytestmark = pytest.mark.filterwarnings("ignore::bayes_assess.InputWarning")


@pytest.mark.parametrize(
    ("model", "last"),
    [
        ("simple", 2001),
        ("simple_with_discard", 2001),
        ("sablefish_2015", 2014),
        ("pacific_hake_2018", 2017),
    ],
)
def test_a_summary_reads_the_same_without_its_input_files(reference, tmp_path, model, last):
    folder = reference / "data" / "catch_at_age" / f"ss3_{model}"
    (tmp_path / "ss_summary.sso").write_bytes((folder / "ss_summary.sso").read_bytes())
    whole, alone = (ba.read_donors(path, name="a")["a"] for path in (folder, tmp_path))
    assert whole.years[-1] == last and whole.F_over_FMSY[-1] > 0 and whole.F_log_sd[-1] > 0
    np.testing.assert_array_equal(whole.F_over_FMSY, alone.F_over_FMSY)


def test_the_results_of_sam(reference):
    paths = [*reference.glob("data/**/sam_results.csv"), *reference.glob("data/**/sam_summary.csv")]
    assert paths
    for path in paths:
        (donor,) = ba.read_donors(path).values()
        np.testing.assert_allclose(donor.F, pd.read_csv(path)["fbar"])
        assert (donor.F_log_sd > 0).all()
