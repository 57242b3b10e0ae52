"""SAFE: from detections in fished and unfished areas to fishing mortality."""

import numpy as np
import pandas as pd
from scipy import special

from bayes_assess.biology import F_crash_proxy
from bayes_assess.biology.arrays import checked
from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError
from bayes_assess.screening import occupancy
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import DRAWS, Uncertain, drawn, generator, typical

REQUIRED = ("fished", "surveys", "detections", "area", "total_area")
MAX_ROWS = 20_000


def safe(
    detections: pd.DataFrame,
    *,
    M: Uncertain,
    k: Uncertain | None = None,
    catch_rate: Uncertain = 1.0,
    escapement: Uncertain = 0.0,
    draws: int = DRAWS,
    seed: int = 0,
) -> Estimate:
    """Estimate abundance, the share exposed to fishing, F, and the probability of F > F_crash.

        F = −ln(1 − exposed · catch_rate · (1 − escapement))

    F_crash is the lower of the proxies from M and from M and `k`. Fish must be spread at random
    within the fished and the unfished part of each region.

    Parameters
    ----------
    detections : pandas.DataFrame
        Each row is a surveyed grid cell: whether it is `fished`; the number of `surveys`, and of
        those with `detections`; its `area`; and the `total_area` of the fished or unfished part of
        its `region`, if there are several. Detection may depend on the columns `gear` and
        `swept_area`; rows of one cell then share a name in `cell`.
    M : float or Prior
        Natural mortality, per year.
    k : float or Prior, optional
        Von Bertalanffy's growth rate, per year.
    catch_rate : float or Prior, optional
        The yearly probability that a fish on the fishing grounds enters a net.
    escapement : float or Prior, optional
        The share of those fish that escape.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        `N`, `N_by_area`, `exposed`, `detection`, and `F` and `F_crash` per year, with the
        `probabilities` that F is above F_crash and above half of it.

    References
    ----------
    Zhou & Griffiths (2008), in Pardo et al. (2012), eq. 56-59.
    """
    rng, notes = generator(draws, seed), list[str]()
    table = _checked(detections)
    design, kind = _design(table)
    parts = table.assign(kind=kind).groupby(["region", "fished"], sort=False)
    names = [
        f"{region} {'fished' if fished else 'unfished'}".strip() for (region, fished), _ in parts
    ]
    strata = [_stratum(n, rows, len(design)) for n, (_, rows) in zip(names, parts, strict=True)]
    if not any((stratum.surveys.sum(axis=1) > 1).any() for stratum in strata):
        raise InputError("No cell was surveyed twice, so absence cannot be told from a miss.")
    for region in table.region.unique():
        if table.fished[table.region == region].nunique() == 1:
            where = f"Region '{region}'" if region else "The survey"
            noted(
                notes, f"{where} has only fished or only unfished cells. The rest counts as empty."
            )
    best, best_N = occupancy.most_likely(strata, design)
    coefficients, N, effective = occupancy.posterior(strata, design, draws, rng)
    if effective < 200:
        noted(notes, f"The draws of detection rest on an effective sample of only {effective:.0f}.")
    for name, stratum, sample in zip(names, strata, N.T, strict=True):
        if np.mean(sample * stratum.rate > 3) > 0.1:
            noted(notes, f"Nearly all {name} cells may be occupied, so N there may be far higher.")

    def both(name: str, value: Uncertain, **limits: float) -> np.ndarray:
        return np.append(typical(name, value, **limits), drawn(name, value, draws, rng, **limits))

    # The first row is the textbook estimate, and the others are draws.
    N, fished = np.vstack([best_N, N]), np.array([key[1] for key, _ in parts], dtype=bool)
    exposed = N[:, fished].sum(axis=1) / N.sum(axis=1)
    killed = both("catch_rate", catch_rate, at_least=0, at_most=1)
    killed *= 1 - both("escapement", escapement, at_least=0, at_most=1)
    if (exposed * killed >= 1).all():
        raise InputError("Every fish is exposed and killed. Give catch_rate, or unfished cells.")
    values = {
        "N": N.sum(axis=1),
        "exposed": exposed,
        "detection": special.expit(np.vstack([best, coefficients]) @ design.T)
        @ (np.bincount(kind, table.surveys) / table.surveys.sum()),
        "F": -np.log1p(-np.minimum(exposed * killed, 1 - 1e-12)),
        "F_crash": lowest_F_crash(both("M", M), None if k is None else both("k", k)),
    }
    ratio = values["F"][1:] / values["F_crash"][1:]
    return Estimate(
        "SAFE",
        {name: float(x[0]) for name, x in values.items()}
        | {"N_by_area": pd.Series(N[0], pd.Index(names, name="area"))},
        {name: x[1:] for name, x in values.items()} | {"N_by_area": N[1:]},
        notes,
        {"F > F_crash": float(np.mean(ratio > 1)), "F > F_crash / 2": float(np.mean(ratio > 0.5))},
    )


def lowest_F_crash(M: np.ndarray, k: np.ndarray | None) -> np.ndarray:
    """Return the lower of the two proxies, as SAFE does."""
    return np.minimum(F_crash_proxy(M), F_crash_proxy(M, k))


def _checked(given: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(given, pd.DataFrame) or not 0 < len(given) <= MAX_ROWS:
        raise InputError(f"The detections must be a DataFrame of 1 to {MAX_ROWS:,} rows.")
    if missing := [name for name in REQUIRED if name not in given]:
        raise InputError(f"The detections lack the columns {missing}.")
    numeric = [name for name in (*REQUIRED, "swept_area") if name in given]
    table = pd.DataFrame({name: checked(name, given[name], at_least=0) for name in numeric})
    for name, default in {"region": "", "gear": "", "cell": table.index}.items():
        if name in given and given[name].isna().any():
            raise InputError(f"A row of the detections has no {name}.")
        table[name] = given[name].astype(str).to_numpy() if name in given else default
    if not table.fished.isin([0, 1]).all():
        raise InputError("fished must be 1 or 0.")
    counts = table[["surveys", "detections"]]
    if (counts % 1).any(axis=None) or (table.surveys < np.maximum(table.detections, 1)).any():
        raise InputError("surveys must be a whole number, at least 1 and at least the detections.")
    if not table.detections.any():
        raise InputError("The species was never detected, so its distribution is unknown.")
    return table


def _design(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the predictors of logit D for each kind of survey, and the kind of each row."""
    columns = [np.ones(len(table)), *(table.gear == gear for gear in table.gear.unique()[1:])]
    if "swept_area" in table and table.swept_area.nunique() > 1:
        columns.append((table.swept_area - table.swept_area.mean()) / table.swept_area.std())
    design, kind = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    if len(design) > 2000 or design.shape[1] > 10:
        raise InputError("Over 9 gears or 2,000 swept areas. Group the gears, or round the areas.")
    return design, kind.ravel()


def _stratum(name: str, rows: pd.DataFrame, kinds: int) -> occupancy.Stratum:
    cells = rows.groupby("cell", sort=False)
    area, total = cells.area.first().to_numpy(), rows.total_area.iloc[0]
    if rows.total_area.nunique() > 1 or (cells.area.nunique() > 1).any():
        raise InputError(f"The {name} rows disagree on total_area, or on the area of a cell.")
    if not (area > 0).all() or area.max() >= total or area.sum() > total * (1 + 1e-9):
        raise InputError(f"The {name} cells need positive areas that fit within total_area.")
    counts = np.zeros((area.size, kinds, 2))
    np.add.at(counts, (cells.ngroup(), rows.kind), rows[["surveys", "detections"]].to_numpy())
    return occupancy.Stratum(counts[..., 0], counts[..., 1], area / total)
