import numpy as np
import pytest

import bayes_assess as ba
from bayes_assess.data.age_series import AgeSeries
from tests.age_files import case


def stock(classes, linf):
    counts = {"values": np.ones((2, len(classes))), "sample_size": [50, 50]}
    return ba.AgeStock(
        years=[2000, 2001],
        catch=[1, 1],
        ages=[1, 2],
        schedules={"weight": 1, "maturity": 1},
        series=(
            AgeSeries(name="fishery", kind="lengths", years=[2000, 2001], bins=classes, **counts),
        ),
        growth={"linf": linf, "k": 0.25, "cv": 0.1},
    )


def test_classes_in_mm_beside_linf_in_cm_are_refused():
    with pytest.raises(ba.InputError, match=r"far above linf, 80\. Are the classes in mm"):
        ba.read_assessment(case(21, "assessment.toml"))


def test_linf_in_mm_beside_classes_in_cm_is_refused():
    with pytest.raises(ba.InputError, match="Is linf in mm"):
        stock(np.arange(15, 90, 5), 800)


@pytest.mark.parametrize("unit", [1, 10])
def test_some_fish_above_linf_are_usual(unit):
    assert stock(unit * np.arange(15, 125, 5), unit * 80).series[0].values.sum() == 44
