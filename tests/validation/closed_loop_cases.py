"""The reference stocks of the closed loop, which the benchmarks use too."""

import warnings

import pandas as pd

import bayes_assess as ba
from bayes_assess import simulation as sim

B_LIM, B_PA, F_PA = 70_000, 150_000, 0.65


def xsa_case(reference, name, run=1):
    """Return a North Sea stock, with its stored numbers and F."""
    folder = reference / f"data/catch_at_age/xsa_north_sea_{name}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ba.InputWarning)
        stock = ba.read_age_tables(folder / "at_age.csv", indices=folder / "indices.csv")
    stored = pd.read_csv(folder / "xsa_results.csv")
    stored = stored[stored.run == run] if "run" in stored else stored
    return stock, *(stored.pivot(index="year", columns="age", values=v) for v in ("stock_n", "f"))


def kell_study(reference):
    """Return the scenario, procedures and options of Kell et al.'s three treatments."""
    model = sim.from_numbers(
        *xsa_case(reference, "cod"), last_year=2000, fbar_ages=(2, 8), numbers_cv=0.2
    )
    survey = sim.Survey(of="ages", cv=0.3, timing=0.5)
    monitoring = sim.Observation(surveys={"survey": survey}, catch_at_age_cv=0)
    rule, cycle = ba.rules.ConstantF(F=F_PA), {"decision_lag": 1, "two_step": True}
    procedures = {
        "plain projection": sim.Procedure(rule, sim.Perfect(), controls="F"),
        "perfect assessment": sim.Procedure(rule, sim.Perfect(), **cycle),
        "XSA": sim.Procedure(rule, sim.XSA(), **cycle),
    }
    options = {"runs": 100, "seed": 1, "limits": sim.Limits(B_lim=B_LIM, B_pa=B_PA)}
    return sim.Scenario(model.replace(max_F=2.5), monitoring, years=30), procedures, options
