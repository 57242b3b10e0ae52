"""The closed loop against Doonan et al. (2015), Kell et al. (2005), FLXSA and our own MCMC."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_assess as ba
from bayes_assess import simulation as sim
from bayes_assess.simulation.production_fit import Filtering
from tests.clusters import local_cluster
from tests.validation.closed_loop_cases import B_LIM, B_PA, F_PA, kell_study, xsa_case

#: The "Overall" columns of Table 1, for HCR1 to HCR4, and the mean catches of Table 2.
TABLE_1 = {
    "mean_catch": (6547, 3095, 6705, 6569),
    "mostly_low_catch": (3, 36, 5, 3),
    "mean_tac_change": (768, 280, 668, 155),
    "mostly_change_under_15": (100, 28, 93, 100),
    "mostly_change_under_5": (0, 0, 0, 100),
    "mostly_20_to_40": (44, 6, 53, 47),
    "mostly_above_40": (41, 85, 40, 39),
    "mostly_below_20": (13, 2, 6, 14),
    "mostly_below_10": (3, 0, 1, 3),
}
TABLE_2 = {"halved": (3654, 3165, 3645, 3322), "doubled": (12_296, 14_593, 12_139, 14_357)}


def joined(values, form="{:,.0f}"):
    return " / ".join(map(form.format, values))


@pytest.mark.slow
def test_doonan(record):
    study = ba.read_evaluation(ba.example("orange-roughy-rules"))
    steeper = sim.Procedure(replace(study.procedures["HCR4"].rule, gain=2))
    result = ba.evaluate(study.scenarios, {**study.procedures, "λ = 2": steeper}, **study.options)
    table = result.performance.set_index(["scenario", "measure", "procedure"])["value"].sort_index()
    met = []
    for measure, paper in TABLE_1.items():
        found = table["constant", measure][list(study.procedures)].to_numpy()
        name = f"Doonan Table 1, `{measure}`, HCR1 / 2 / 3 / 4"
        if measure == "mean_tac_change":
            close = abs(found / paper - 1) <= 0.1
            for i, rule in enumerate(study.procedures):
                row = f"Doonan Table 1, `{measure}`, {rule}", f"{found[i]:,.0f}"
                record(*row, f"{paper[i]}, within 10%", close[i])
        elif measure == "mean_catch":
            close = abs(found / paper - 1) <= [0.05, 0.2, 0.05, 0.05]
            met.append(
                record(name, joined(found), f"{joined(paper)}, within 5% (HCR2 20%)", close.all())
            )
        else:
            close = abs(100 * found - paper) <= [7, 10, 7, 7]
            target = f"{joined(paper)}, within 7 points (HCR2 10)"
            met.append(record(f"{name}, %", joined(100 * found), target, close.all()))
    for scenario, paper in TABLE_2.items():
        found = table[scenario, "mean_catch"][["HCR1", "HCR3", "HCR4", "λ = 2"]].to_numpy()
        name = f"Doonan Table 2, mean catch with R0 {scenario}, HCR1 / 3 / 4 / 4 with λ = 2"
        met.append(
            record(
                name,
                joined(found),
                f"{joined(paper)}, within 5%",
                (abs(found / paper - 1) <= 0.05).all(),
            )
        )
    shares = sim.risk_tree(result, "HCR1", "constant").importance
    text = "; ".join(f"{name} {share:.0%}" for name, share in shares[shares > 0].items())
    met.append(
        record(
            "Doonan, variance in HCR1's risk explained by", text, "M leads", shares.index[0] == "M"
        )
    )
    assert all(met)


@pytest.mark.filterwarnings("ignore::bayes_assess.ConvergenceWarning")
def test_xsa(reference, record):
    stock, numbers, _ = xsa_case(reference, "plaice")
    stored = sim.XSA(plateau_age=9, max_iterations=30)
    errors = [
        abs(sim.xsa(stock, settings).numbers / numbers - 1).max(axis=None)
        for settings in (stored, replace(stored, max_iterations=1000))
    ]
    name = "XSA, plaice: largest difference in numbers at age from FLXSA"
    met = record(
        f"{name}, both stopped at 30 iterations", f"{errors[0]:.2%}", "Within 1%", errors[0] < 0.01
    )
    record(f"{name}, ours run to convergence", f"{errors[1]:.2%}")
    stock, numbers, _ = xsa_case(reference, "cod")
    settings = sim.XSA(
        shrink_se=1.5, plateau_age=6, shrink_ages=4, taper_years=100, taper_power=100
    )
    error = abs(sim.xsa(stock, settings).numbers / numbers - 1)
    text = f"{error.median(axis=None):.2%}; {error.max(axis=None):.1%}"
    record("XSA, cod: median and largest difference from FLXSA's first stored run", text)
    assert met


@pytest.mark.slow
def test_kell(reference, record):
    scenario, procedures, options = kell_study(reference)
    procedures["XSA, forecasting recruits from the last 10 year classes"] = replace(
        procedures["XSA"], assessment=sim.XSA(recruitment_years=10)
    )
    result = ba.evaluate(scenario, procedures, **options)
    paths = {name: result.trajectories(name) for name in procedures}
    exact = replace(scenario.observation, surveys={"survey": sim.Survey(of="ages", cv=0)})
    unshrunk = replace(procedures["XSA"], assessment=sim.XSA(shrink_se=100))
    paths["XSA with an exact survey and no shrinkage"] = ba.evaluate(
        replace(scenario, observation=exact), unshrunk, **options
    ).trajectories()
    for name, path in paths.items():
        below = path["ssb"] < B_LIM
        risks = [*below.sel(year=[2005, 2015, 2030]).mean("run").to_numpy(), float(below.mean())]
        measure = f"Kell, {name}: P(SSB < B_lim) in 2005 / 2015 / 2030 / all years"
        record(measure, joined(risks, "{:.1%}"))
    failed = result.runs("XSA")["failed_assessments"].mean()
    record("Kell: XSA fits that did not converge", f"{failed:.2%}")
    curve = result.equilibrium(np.arange(0, 1.3, 0.01))
    at_F_pa = np.interp(F_PA, curve["F"], curve["ssb"])
    record("Kell: equilibrium SSB at F_pa", f"{at_F_pa:,.0f} t", "At least B_pa", at_F_pa >= B_PA)
    record(
        "Kell: F that settles at B_pa / B_lim",
        joined(np.interp([B_PA, B_LIM], curve["ssb"][::-1], curve["F"][::-1]), "{:.2f}"),
    )
    # The findings are reported, not required. The treatments must only be what they claim to be.
    plain = result.trajectories("plain projection")
    assert plain["F"].to_numpy() == pytest.approx(F_PA)
    assert plain["ssb"][:, -10:].mean() == pytest.approx(at_F_pa, rel=0.15)
    assert result.trajectories("XSA")["F"].max() <= 2.5 + 1e-6


@pytest.mark.slow
def test_the_production_filter_matches_mcmc(albacore, record):
    stock, index = albacore.stock, albacore.stock.indices[0]
    fit = ba.fit(ba.Production(stock), seed=1)
    surveys = {"cpue": sim.Survey(cv=0)}
    data = sim.Observed(
        1990,
        stock.years,
        np.ones(1),
        stock.catch[None],
        {"cpue": index.values[None]},
        {},
        surveys,
        1,
    )
    found = Filtering(sim.ProductionFit())(data).population
    last = fit.posterior["biomass"][..., -1]
    pairs = {
        "B/B_MSY": (found.biomass / found.B_MSY, last / fit.posterior["B_MSY"]),
        "MSY": (found.F_MSY * found.B_MSY, fit.posterior["MSY"]),
        "catch at F_MSY": (found.F_MSY * found.biomass, last * fit.posterior["F_MSY"]),
    }
    ratios = [np.median(quick) / np.median(full) for quick, full in pairs.values()]
    name = f"`ProductionFit` over MCMC on albacore, medians of {', '.join(pairs)}"
    assert record(name, joined(ratios, "{:.3f}"), "Within 10%", np.allclose(ratios, 1, atol=0.1))


@pytest.mark.slow
def test_workers_change_nothing(record):
    study = ba.read_evaluation(ba.example("orange-roughy-rules"))
    arguments = study.scenarios["constant"], study.procedures
    tables = [ba.evaluate(*arguments, runs=500, workers=count).performance for count in (1, 2)]
    with local_cluster() as client:
        tables.append(ba.evaluate(*arguments, runs=500, client=client).performance)
    same = all(map(pd.DataFrame.equals, tables, tables[1:]))
    name = "Performance on one worker, two workers and a local Dask cluster"
    assert record(name, "Identical" if same else "Different", "Identical", same)
