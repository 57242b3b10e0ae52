from dataclasses import replace

import numpy as np
import pytest
from pytensor.compile.mode import Mode

import bayes_assess as ba
from bayes_assess.biology import Biology
from bayes_assess.engine.compat import to_groups
from bayes_assess.engine.evaluate import evaluate
from bayes_assess.files import shipped
from bayes_assess.priors import beta, lognormal, uniform
from tests import simulated_age_stocks as simulated

BIOLOGY = simulated.SHORT_LIVED
YEARS = np.arange(2000, 2012)
CATCH = np.linspace(20, 130, YEARS.size)
SURVEY = ba.Index("survey", YEARS[2:], np.linspace(10, 5, 10))
STOCK = ba.Stock(YEARS, CATCH, (SURVEY,))
TWO_FLEETS = replace(STOCK, fleets={"trawl": 0.7 * CATCH, "line": 0.3 * CATCH})
CATCH_ONLY = ba.Stock(YEARS, CATCH)
FIXED = {"B0": 1000, "M": 0.25, "steepness": 0.7}
INTERPRETED = Mode(linker="py", optimizer="merge")


def values(model, *names):
    """Evaluate quantities of a model whose parameters are all fixed."""
    graph = model.build()
    return [value[0] for value in evaluate([graph[name] for name in names], {}, 1)]


def test_the_graph_matches_a_plain_simulation():
    priors = FIXED | {"q": 0.01, "obs_sd": 0.2}
    late = ba.Index("late", [2005, 2012], [3, 4])
    model = ba.SRA(
        replace(STOCK, indices=(SURVEY, late)),
        BIOLOGY,
        priors,
        recruitment_error=False,
        index_biomass={"SURVEY": "Spawning", "late": "total"},
    )
    ssb, biomass, F, expected, MSY, F_MSY = values(
        model, "ssb", "biomass", "F", "expected_log_index", "MSY", "F_MSY"
    )
    truth = simulated.run(BIOLOGY, 1000, 0.25, 0.7, np.ones(9 + 12), catch=CATCH)
    assert ssb == pytest.approx(truth.ssb, rel=1e-10)
    assert np.nanmax(F) == pytest.approx(truth.highest_rate, rel=1e-10)
    assert np.exp(expected) == pytest.approx(0.01 * np.r_[truth.ssb[2:-1], biomass[[5, 12]]])
    points = BIOLOGY.per_recruit(M=0.25, catch_equation="pope").msy(
        ba.biology.StockRecruit(0.7), 1000
    )
    assert pytest.approx((points["MSY"], points["F_MSY"]), rel=1e-6) == (MSY, F_MSY)


def test_a_prior_on_M_scales_its_pattern_at_age():
    pattern = np.linspace(0.6, 0.2, 10)
    biology = Biology.from_table({**BIOLOGY.to_dict(), "M": pattern})
    priors = {"B0": 5000, "steepness": 0.7, "depletion": beta(mean=0.5, sd=0.1)}
    model = ba.SRA(CATCH_ONLY, biology, priors, recruitment_error=False)
    level, R0 = values(model, "M", "R0")
    assert pytest.approx(5000 / biology.per_recruit().spawners()) == R0
    (R0,) = values(model.replace(priors={"M": 2 * float(level)}), "R0")
    assert pytest.approx(5000 / biology.per_recruit(M=2 * pattern).spawners()) == R0


def test_a_catch_that_cannot_be_supplied_has_no_probability():
    model = ba.SRA(STOCK, BIOLOGY, FIXED | {"B0": 100}, recruitment_error=False)
    assert values(model, "catch_bound") == [-np.inf]
    assert values(model.replace(priors={"B0": 1000}), "catch_bound") == [0]


@pytest.mark.parametrize(
    "options", [{}, {"recruitment": "ricker", "catch_equation": "baranov", "errors": "student-t"}]
)
def test_the_gradient_of_a_model_with_everything(options):
    priors = {
        "M": lognormal(median=0.25, log_sd=0.3),
        "age_at_selection": {"trawl": lognormal(median=2, log_sd=0.2), "line": 4},
        "initial_F": {"line": uniform(lower=0, upper=0.05)},
        "depletion": beta(mean=0.5, sd=0.2, support=(0, 2)),
    }
    stock = replace(TWO_FLEETS, indices=(replace(SURVEY, timing=0.5),))
    graph = ba.SRA(stock, BIOLOGY, priors, index_biomass={"survey": "line"}, **options).build()
    logp = graph.compile_logp(mode=INTERPRETED)
    rng, shapes = np.random.default_rng(1), {"recruitment_innovation": 21, "selection_width": 2}
    point = {
        graph.rvs_to_values[rv].name: rng.normal(0, 0.3, shapes.get(rv.name, (1,) * rv.ndim))
        for rv in graph.free_RVs
    }
    point[graph.rvs_to_values[graph["B0"]].name] += np.log(2000)
    direction = {name: rng.normal(size=value.shape) for name, value in point.items()}
    gradient = graph.compile_dlogp(mode=INTERPRETED)(point)
    above, below = (
        logp({name: point[name] + step * direction[name] for name in point})
        for step in (1e-5, -1e-5)
    )
    along = gradient @ np.concatenate([value.ravel() for value in direction.values()])
    assert along == pytest.approx((above - below) / 2e-5, rel=1e-5)


def test_the_report_is_told_when_a_limit_or_the_prior_on_B0_decides():
    def cautions(**changes):
        priors = FIXED | {"B0": lognormal(median=1000, log_sd=0.1)}
        model = ba.SRA(STOCK, BIOLOGY, priors, recruitment_error=False).replace(**changes)
        draws = to_groups(ba.prior_predictive(model, 200, seed=1))["prior"]
        return " ".join(model.cautions({"posterior": draws}))

    assert cautions() == ""
    assert "Nothing in the data caps" in cautions(priors={"B0": lognormal(median=5e3, log_sd=1)})
    tight = cautions(max_harvest_rate=0.22)
    assert "rests on that limit" in tight
    assert "F_MSY is that limit" in tight


def test_default_priors_do_not_depend_on_the_unit():
    tonnes, kilograms = (
        ba.SRA(replace(STOCK, catch=CATCH * unit), BIOLOGY, {"M": 0.25}) for unit in (1, 1000)
    )
    ratios = [
        b.typical / a.typical for a, b in zip(tonnes.parameters, kilograms.parameters, strict=True)
    ]
    assert ratios == pytest.approx([1000, 1, 1, 1, 1, 0.001, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {}}, "M is missing"),
        ({"priors": {"M": 0.2, "steepness": 1.2}}, "at most 1"),
        ({"priors": {"M": 0.2, "steepnes": 0.7}}, "Did you mean 'steepness'"),
        ({"priors": {"M": 0.2, "B0": 1}}, "same unit"),
        ({"priors": {"M": 0.2, "age_at_selection": 45}}, "not a length"),
        ({"priors": {"M": 0.2, "selection_width": 1}}, "would not be used"),
        ({"priors": {"M": 0.2, "recruitment_sd": 1}, "recruitment_error": False}, "is off"),
        ({"stock": CATCH_ONLY}, "Catch alone cannot"),
        ({"stock": TWO_FLEETS}, "which biomass index 'survey' measures"),
        ({"stock": replace(STOCK, indices=(replace(SURVEY, absolute=True),))}, "which biomass"),
        ({"stock": TWO_FLEETS, "priors": {"M": 0.2, "age_at_selection": {"line": 3}}}, "'trawl'"),
        ({"index_biomass": {"survey": "spawners"}}, "Did you mean 'spawning'"),
        ({"biology": {"age": [0, 1], "weight": [1, 2], "maturity": [1, 1]}}, "age 0 cannot spawn"),
        ({"recruitment": "hockey"}, "Unknown stock-recruit curve"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ba.InputError, match=message):
        ba.SRA(**{"stock": STOCK, "biology": BIOLOGY, "priors": {"M": 0.2}} | changes)


def test_the_simulated_examples_are_what_their_script_writes():
    for name, text in simulated.example_tables().items():
        assert (shipped("models") / name).read_text() == text
