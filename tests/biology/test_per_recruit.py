import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from bayes_assess.biology import Biology, PerRecruit, StockRecruit, logistic
from bayes_assess.errors import InputError

COD = Biology.from_parameters(
    max_age=12,
    k=0.2,
    age_at_maturity=4,
    maturity_width=1.5,
    age_at_selection=3,
    selection_width=1,
    M=np.linspace(0.4, 0.2, 12),
)


def follow_a_cohort(F, pope, p_F, p_M):
    """Count a cohort year by year for so long that it needs no plus group."""
    alive, spawners, catch = 1.0, 0.0, 0.0
    for year in range(400):
        a = min(year, 11)
        M, f, w = COD.M[a], F * COD.selectivity[a], COD.weight[a]
        early = (1 - f) ** p_F if pope else np.exp(-p_F * f)
        spawners += alive * np.exp(-p_M * M) * early * w * COD.maturity[a]
        after = alive * np.exp(-M) * (1 - f) if pope else alive * np.exp(-M - f)
        catch += w * (alive * np.exp(-M / 2) * f if pope else (alive - after) * f / (M + f))
        alive = after
    return spawners, catch


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_matches_a_cohort_followed_year_by_year(equation):
    table = COD.per_recruit(catch_equation=equation, F_before_spawning=0.3, M_before_spawning=0.6)
    for F in (0, 0.1, 0.8):
        expected = follow_a_cohort(F, equation == "pope", 0.3, 0.6)
        assert (table.spawners(F), table.yields(F)) == pytest.approx(expected, rel=1e-12)


def test_closed_forms_when_nothing_depends_on_age():
    # Yield per recruit is F/(F + M), whose slope is a tenth at F = (√10 − 1)M and never zero.
    table = PerRecruit(M=0.2, weight=np.ones(5), maturity=1, selectivity=1)
    assert table.F01() == pytest.approx((10**0.5 - 1) * 0.2, rel=1e-6)
    assert table.F_max() == np.inf
    assert table.F_spr(0.4) == pytest.approx(-np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2)
    assert table.F_spr(0.1) == np.inf  # every recruit spawns once before it can be caught
    assert table.F_spr(1) == 0
    assert table.msy(StockRecruit(1.0))["at_limit"]


def test_without_a_plus_group_the_oldest_fish_die():
    table = PerRecruit(M=0.5, weight=[1, 2], maturity=1, selectivity=1, plus_group=False)
    assert table.spawners() == pytest.approx(1 + 2 * np.exp(-0.5))


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_msy_matches_iterating_the_stock_recruit_curve(curve, equation):
    recruitment = StockRecruit(0.6, curve)
    unfished = follow_a_cohort(0, False, 0, 0)[0]

    def settled(F):
        spawners, catch = follow_a_cohort(F, equation == "pope", 0, 0)
        recruits = 1.0
        for _ in range(200):
            recruits = recruitment.recruits(recruits * spawners / unfished)
        return 500 / unfished * recruits * np.array([catch, spawners])

    best = minimize_scalar(lambda F: -settled(F)[0], bounds=(0, 0.5), options={"xatol": 1e-8})
    table = COD.per_recruit(catch_equation=equation)
    found = table.msy(recruitment, B0=500)
    assert found["F_MSY"] == pytest.approx(best.x, rel=1e-5)
    assert [found["MSY"], found["B_MSY"]] == pytest.approx(settled(best.x), rel=1e-5)
    assert not found["at_limit"]
    crash = table.F_crash(recruitment)
    assert table.equilibrium(0.999 * crash, recruitment)["ssb"] > 0
    assert table.equilibrium(1.001 * crash, recruitment)["ssb"] == 0


def test_with_constant_recruitment_F_MSY_is_F_max():
    table = COD.per_recruit()
    grid = np.linspace(0, 3, 30001)
    assert table.F_max() == pytest.approx(grid[table.yields(grid).argmax()], abs=1e-4)
    assert table.msy(StockRecruit(1))["F_MSY"] == pytest.approx(table.F_max(), rel=1e-5)


def test_draws_give_what_each_gives_alone():
    rng = np.random.default_rng(1)
    M, steepness = rng.uniform(0.1, 0.4, (2, 3, 1)), rng.uniform(0.3, 0.9, (2, 3))
    selectivity = logistic(COD.age, midpoint=rng.uniform(2, 4, (2, 3, 1)), width=1)
    together = COD.per_recruit(M=M, selectivity=selectivity)
    for i in np.ndindex(2, 3):
        alone = COD.per_recruit(M=M[i], selectivity=selectivity[i])
        assert together.F01()[i] == pytest.approx(alone.F01())
        assert together.F_spr(0.4)[i] == pytest.approx(alone.F_spr(0.4))
        assert together.msy(StockRecruit(steepness))["MSY"][i] == pytest.approx(
            alone.msy(StockRecruit(steepness[i]))["MSY"]
        )


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    M=st.floats(0.02, 1),
    steepness=st.floats(0.201, 1),
    midpoint=st.floats(1, 9),
    curve=st.sampled_from(["beverton-holt", "ricker"]),
    equation=st.sampled_from(["baranov", "pope"]),
)
def test_no_F_gives_more_than_MSY(M, steepness, midpoint, curve, equation):
    selectivity = logistic(COD.age, midpoint=midpoint, width=1)
    table = COD.per_recruit(M=M, selectivity=selectivity, catch_equation=equation)
    recruitment = StockRecruit(steepness, curve)
    found = table.msy(recruitment)
    grid = np.geomspace(1e-6, 1 if equation == "pope" else 10, 500)
    assert table.equilibrium(grid, recruitment)["catch"].max() <= found["MSY"] * (1 + 1e-9)
    assert 0 < found["F_MSY"] < table.F_crash(recruitment)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"M": np.full(100, 0.2)}, "last axis is age"),
        ({"M": 0}, "M must be above 0"),
        ({"selectivity": np.zeros(12)}, "nothing is caught"),
        ({"maturity": np.full(12, 50)}, "at most 1"),
        ({"catch_equation": "popes"}, "Did you mean 'pope'"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        COD.per_recruit(**changes)


def test_a_harvest_rate_above_one_is_refused():
    with pytest.raises(InputError, match="harvest rate"):
        COD.per_recruit(catch_equation="pope").yields(1.2)
