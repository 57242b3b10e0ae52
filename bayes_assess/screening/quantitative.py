"""Simpfendorfer et al.'s quantitative PSA, and the ordination of its results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.spatial import distance

from bayes_assess.errors import InputError, number, unknown
from bayes_assess.priors import Prior
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.inputs import drawn, generator, typical
from bayes_assess.screening.scores import by_species

FACTORS = ("availability", "encounterability", "selectivity", "post_capture_mortality")
RED_LIST = {"CR": 1.0, "EN": 0.8, "VU": 0.6, "DD": 0.5, "NT": 0.4, "LC": 0.2}
MAX_ORDINATION = 500


def quantitative_psa(
    species: pd.DataFrame, *, high_r: float = 1.0, draws: int = 1000, seed: int = 0
) -> Estimate:
    """Return each species' `risk`: its distance from r = `high_r` and no susceptibility.

    With `generation_time` T, the `inflection` 0.633 − 0.187 ln(rT) stands in for B_MSY/K.

    Parameters
    ----------
    species : pandas.DataFrame
        A row for each species, whose cells are numbers or priors. The columns are `r`, per year,
        and any of `availability`, `encounterability`, `selectivity` and `post_capture_mortality`,
        whose product is the `susceptibility`; a missing one counts as 1. `generation_time` is in
        years. `iucn`, a Red List code, becomes the score `red_list`, and counts as DD where it is
        missing.
    high_r : float, optional
        The r, per year, from which productivity adds no risk.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Estimate
        For each species: `r`, `susceptibility` and `risk`, and any `inflection` and `red_list`.

    References
    ----------
    Simpfendorfer et al. (2008), in Pardo et al. (2012), section 4.4.
    """
    rng, table, notes = generator(draws, seed), by_species(species), []
    high_r = number("high_r", high_r, above=0)

    def column(name: str, default: float | None = None, **limits: float) -> np.ndarray:
        """Return the typical values in the first row, and draws below."""
        result = []
        for who, cell in table.get(name, pd.Series(np.nan, table.index)).items():
            if not isinstance(cell, Prior) and pd.isna(cell):
                if default is None:
                    raise InputError(f"'{who}' has no {name}.")
                cell = default
            what = f"{name} of '{who}'"
            result.append([typical(what, cell, **limits), *drawn(what, cell, draws, rng, **limits)])
        return np.array(result).T

    r = column("r")
    exposure = np.prod([column(name, 1.0, at_least=0, at_most=1) for name in FACTORS], axis=0)
    if blanks := int(table.reindex(columns=list(FACTORS)).isna().to_numpy().sum()):
        notes.append(f"{blanks} missing factors of susceptibility count as 1.")
    risk = np.hypot(np.maximum(high_r - r, 0), exposure)
    values = {"r": r, "susceptibility": exposure, "risk": risk}
    if "generation_time" in table:
        values["inflection"] = 0.633 - 0.187 * np.log(r * column("generation_time"))
        for who in table.index[(values["inflection"][0] > 1) | (values["inflection"][0] < 0)]:
            notes.append(f"The inflection of '{who}' is outside 0 to 1, so it is only a rank.")
    estimate = {name: pd.Series(x[0], table.index) for name, x in values.items()}
    if "iucn" in table:
        estimate["red_list"] = table["iucn"].map(red_list_score).astype(float)
    sample = {name: x[1:] for name, x in values.items()}
    return Estimate("quantitative productivity-susceptibility analysis", estimate, sample, notes)


def red_list_score(code: object) -> float:
    """Score a Red List category. A species that has not been evaluated counts as data deficient."""
    key = "NE" if pd.isna(code) else str(code).strip().upper()
    if key not in (*RED_LIST, "NE", ""):
        raise unknown("Red List category", code, [*RED_LIST, "NE"])
    return RED_LIST.get(key, RED_LIST["DD"])


def ordination(result: Estimate) -> pd.DataFrame:
    """Place the species of a `quantitative_psa` on two axes, so that similar ones lie close.

    This is non-metric scaling of the standardised `risk`, `inflection` and `red_list`. The first
    axis points towards high risk. ``attrs["stress"]`` is Kruskal's stress: under 0.1 is faithful.

    Parameters
    ----------
    result : Estimate
        That of `quantitative_psa`.

    Returns
    -------
    pandas.DataFrame
        `axis_1` and `axis_2` for each species.
    """
    found: Mapping[str, pd.Series] = result.estimate
    table = pd.DataFrame({k: found[k] for k in ("risk", "inflection", "red_list") if k in found})
    table = table.loc[:, table.std() > 1e-12]
    if table.shape[1] < 2 or not 4 <= len(table) <= MAX_ORDINATION:
        raise InputError(
            f"An ordination needs 4 to {MAX_ORDINATION} species that differ in at least two of "
            "risk, inflection (from generation_time) and red_list (from iucn)."
        )
    values = ((table - table.mean()) / table.std()).to_numpy()
    order = np.argsort(distance.pdist(values), kind="stable")
    points, stress = _principal(values), np.inf
    for _ in range(300):
        apart = distance.pdist(points)
        wanted = np.empty(apart.size)
        wanted[order] = optimize.isotonic_regression(apart[order]).x
        previous, stress = stress, float(np.linalg.norm(apart - wanted) / np.linalg.norm(apart))
        if previous - stress < 1e-6:
            break
        wanted *= np.sqrt(wanted.size) / np.linalg.norm(wanted)
        pull = distance.squareform(wanted / np.where(apart > 0, apart, np.inf))
        points = (pull.sum(axis=1)[:, None] * points - pull @ points) / len(points)
    points = _principal(points)
    points *= np.where(values[:, 0] @ points < 0, -1, 1)
    frame = pd.DataFrame(points, table.index, ["axis_1", "axis_2"])
    frame.attrs["stress"] = stress
    return frame


def _principal(centred: np.ndarray) -> np.ndarray:
    return centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
