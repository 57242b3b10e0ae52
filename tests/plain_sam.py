"""SAM's model in plain NumPy, straight from its keys: its densities, a simulator and its files."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from tests import age_files

AGES = np.arange(1, 6)
WEIGHT, MATURITY = np.array([0.3, 0.8, 1.5, 2.4, 3.5]), np.array([0, 0.3, 0.8, 1, 1])
M, PROP_F, PROP_M = np.array([0.5, 0.3, 0.2, 0.2, 0.2]), 0.2, 0.4
N = -1


@dataclass
class Design:
    """Fleets are rows. An index of totals has the ages None."""

    keys: dict
    names: tuple = ("fishery", "Spring", "Autumn")
    ages: tuple = ((1, 5), (1, 4), (2, 5))
    times: tuple = (0, 0.25, 0.75)
    fleets: int = 1
    years: np.ndarray = field(default_factory=lambda: np.arange(1991, 2021))

    def columns(self, f):
        return np.arange(self.ages[f][0], self.ages[f][1] + 1) - 1 if self.ages[f] else np.r_[0]

    def key(self, name, f):
        return np.array(self.keys.get(name, [[N] * 5] * len(self.names))[f])


def plain(**changes):
    keys = {
        "keyLogFsta": [[0, 1, 2, 3, 3], [N] * 5, [N] * 5],
        "corFlag": [2],
        "keyVarF": [[0] * 5, [N] * 5, [N] * 5],
        "keyVarLogN": [0, 1, 1, 1, 1],
        "keyLogFpar": [[N] * 5, [0, 1, 2, 2, N], [N, 3, 4, 5, 5]],
        "keyVarObs": [[0] * 5, [1, 1, 1, 1, N], [N, 2, 2, 2, 2]],
        "obsCorStruct": ["ID", "ID", "ID"],
        "fbarRange": [2, 4],
    }
    return Design(keys | changes)


def with_correlated_survey():
    return plain(obsCorStruct=["ID", "AR", "ID"], keyCorObs=[[N] * 4, [0, 0, 0, N], [N] * 4])


TRUTH = {
    **{"keyVarF": [0.15], "rho": [0.8], "keyVarLogN": [0.4, 0.12]},
    **{"keyLogFpar": [0.01, 0.02, 0.03, 0.02, 0.03, 0.04], "keyVarObs": [0.15, 0.35, 0.3]},
    "keyCorObs": [0.7, 0.7],
}


def fishing(design, log_F):
    """Return F (fleet, year, age)."""
    keys = np.array(design.keys["keyLogFsta"][: design.fleets])
    return np.stack([np.exp(log_F[:, own]) * (own >= 0) for own in keys])


def step_covariance(design, par):
    keys, rhos = np.array(design.keys["keyLogFsta"]), iter(par["rho"])
    first = [np.argwhere(keys == state)[0] for state in range(keys.max() + 1)]
    sd, R = (
        np.array([par["keyVarF"][design.key("keyVarF", f)[a]] for f, a in first]),
        np.eye(len(first)),
    )
    for fleet, flag in enumerate(design.keys["corFlag"]):
        own, rho = [i for i, (f, _) in enumerate(first) if f == fleet], next(rhos) if flag else 0
        for i in own:
            for j in set(own) - {i}:
                R[i, j] = rho ** abs(i - j) if flag == 2 else rho
    return R * np.outer(sd, sd)


def survivors(numbers, Z):
    alive = numbers * np.exp(-Z)
    return np.r_[alive[:-2], alive[-2:].sum()]


def ssb(numbers, F):
    return (numbers * np.exp(-PROP_F * F - PROP_M * M) * WEIGHT * MATURITY).sum(axis=-1)


def expected(design, par, f, t, numbers, by_fleet):
    """Return the log of what fleet f should see in year t, at its ages."""
    numbers, by_fleet, at = numbers[t], by_fleet[:, t], design.columns(f)
    F = by_fleet.sum(axis=0)
    caught, alive = (
        numbers * by_fleet / (F + M) * (1 - np.exp(-F - M)),
        numbers * np.exp(-(F + M) * design.times[f]),
    )
    if f < design.fleets:
        years, scale = design.keys.get("keyScaledYears", []), np.ones(5)
        if (year := design.years[0] + t) in years:
            keys = design.keys["keyParScaledYA"][years.index(year)]
            scale = np.array([par["keyParScaledYA"][k] if k >= 0 else 1 for k in keys])
        return (
            np.log(caught[f] / scale)[at] if caught[f].all() else np.log(caught[f, at] / scale[at])
        )
    seen = alive[at]
    if design.ages[f] is None:
        fishable = np.sum(F / F.sum() * numbers * np.exp(-(F + M) / 2) * 1.1 * WEIGHT)
        kinds = {0: ssb(numbers, F), 1: np.sum(caught * 1.1 * WEIGHT), 2: fishable}
        seen = np.r_[
            (kinds | {5: alive @ WEIGHT, 6: alive.sum()})[design.keys["keyBiomassTreat"][f]]
        ]
    elif design.keys.get("maxAgePlusGroup", [0] * 9)[f]:
        seen[-1] = alive[at[-1] :].sum()
    power, q = (
        [par[name][k] if k >= 0 else 1 for k in design.key(name, f)[at]]
        for name in ("keyQpow", "keyLogFpar")
    )
    return np.log(q) + np.array(power) * np.log(seen)


def error_covariance(design, par, f, mean, weights=None):
    at, form = design.columns(f), design.keys["obsCorStruct"][f]
    variance = np.array([par["keyVarObs"][k] for k in design.key("keyVarObs", f)[at]]) ** 2
    for i, k in enumerate(design.key("predVarObsLink", f)[at]):
        if k >= 0:  # the parameter is then α itself
            variance[i] = np.log(
                1 + np.sqrt(variance[i]) * np.exp(mean[i]) ** (par["predVarObsLink"][k] - 1)
            )
    if weights is not None:
        is_fixed = design.keys.get("fixVarToWeight", [0] * 9)[f]
        variance = np.where(weights > 0, weights if is_fixed else variance / weights, variance)
    R = par["US"] if form == "US" else np.eye(at.size)
    if form == "AR":
        distance = np.cumsum(
            [0, *(-np.log2(par["keyCorObs"][k]) for k in design.key("keyCorObs", f)[at[:-1]])]
        )
        R = 0.5 ** abs(distance[:, None] - distance)
    return R * np.sqrt(np.outer(variance, variance))


def log_densities(design, par, numbers, log_F, data, weights):
    """Return the log densities of the steps of F, of survival, and of the data."""
    by_fleet = fishing(design, log_F)
    steps = stats.multivariate_normal(cov=step_covariance(design, par)).logpdf(
        np.diff(log_F, axis=0)
    )
    sd = [par["keyVarLogN"][k] for k in design.keys["keyVarLogN"][1:]]
    predicted = [
        survivors(*pair) for pair in zip(numbers[:-1], M + by_fleet.sum(axis=0)[:-1], strict=True)
    ]
    seen = 0.0
    for f, table in enumerate(data):
        for t, row in enumerate(table):
            if (kept := row > 0).any():
                mean = expected(design, par, f, t, numbers, by_fleet)
                covariance = error_covariance(
                    design, par, f, mean, weights[f][t] if f in weights else None
                )
                seen += stats.multivariate_normal(
                    mean[kept], covariance[np.ix_(kept, kept)]
                ).logpdf(np.log(row[kept]))
    return steps.sum(), stats.norm.logpdf(np.log(numbers[1:, 1:] / predicted), 0, sd).sum(), seen


def simulate(design, par, rng):
    """Return numbers, log F and each fleet's table. Surveys run a year beyond the catch."""
    covariance, years = step_covariance(design, par), design.years.size + 1
    steps = rng.multivariate_normal(np.zeros(len(covariance)), covariance, years)
    log_F = np.log(0.3 / design.fleets) + steps.cumsum(axis=0)
    by_fleet, sd = fishing(design, log_F), np.array(par["keyVarLogN"])[design.keys["keyVarLogN"]]
    numbers = np.tile(1e4 * np.exp(-0.6 * np.arange(5)), (years, 1))
    for t in range(1, years):
        older = survivors(numbers[t - 1], M + by_fleet[:, t - 1].sum(axis=0))
        numbers[t] = np.r_[numbers[t - 1, 0], older] * rng.lognormal(0, sd)
    data = []
    for f in range(len(design.names)):
        means = [
            expected(design, par, f, t, numbers, by_fleet)
            for t in range(years - (f < design.fleets))
        ]
        data.append(
            np.exp(
                [
                    rng.multivariate_normal(mean, error_covariance(design, par, f, mean))
                    for mean in means
                ]
            )
        )
    return numbers, log_F, data


def config_text(keys):
    lines = ["# Invented"]
    for name, values in keys.items():
        rows = values if np.ndim(values) == 2 else [values]
        shown = [
            " ".join(f'"{v}"' if isinstance(v, str) else f"{v:3}" for v in row) for row in rows
        ]
        lines += [f"${name}", "# What the key means", *shown, ""]
    return "\n".join(lines)


def write(folder, design, data):
    """Write the Lowestoft files and model.cfg."""
    folder.mkdir(exist_ok=True)
    span = design.years[[0, -1]]
    tables = {
        "sw": WEIGHT,
        "mo": MATURITY,
        "nm": M,
        "pf": np.full(5, PROP_F),
        "pm": np.full(5, PROP_M),
    }
    files = {stem: age_files.matrix(values, 2, span, (1, 5)) for stem, values in tables.items()}
    lines = ["Invented", str(100 + len(data) - design.fleets)]
    for f, (name, table) in enumerate(zip(design.names, data, strict=True)):
        if f < design.fleets:
            end = f"_0000{f + 1}" * (design.fleets > 1)
            files[f"cn{end}"] = age_files.matrix(table, 1, span, design.ages[f])
            files[f"cw{end}"] = age_files.matrix(1.1 * WEIGHT, 2, span, (1, 5))
        else:
            time, ages = design.times[f], design.ages[f] or (-1, -1)
            lines += [
                name,
                f"{span[0]} {span[1] + 1}",
                f"1 1 {time - 0.05} {time + 0.05}",
                "{} {}".format(*ages),
            ]
            lines += age_files.lines(np.column_stack([np.ones(len(table)), table]))
    for stem, text in (files | {"survey": "\n".join(lines) + "\n"}).items():
        (folder / f"{stem}.dat").write_text(text)
    (folder / "model.cfg").write_text(config_text(design.keys))
    return folder


def written(folder, design=None, seed=1):
    design = design or plain()
    return write(folder, design, simulate(design, TRUTH, np.random.default_rng(seed))[2])
