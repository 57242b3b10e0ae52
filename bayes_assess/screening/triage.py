"""Screening a list of species, with the triage of ERAEF (Pardo et al. 2012, section 4.3)."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess.data.tables.grids import Source
from bayes_assess.errors import located, whole_number
from bayes_assess.priors import Prior
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.one_species import Species
from bayes_assess.screening.quantitative import FACTORS, quantitative_psa
from bayes_assess.screening.scores import AXES, RISKS, Criterion, psa
from bayes_assess.screening.species import SpeciesList, read_observations, read_species

#: The least level 1 score, on ERAEF's scale of 1 to 6, that is a medium risk.
MODERATE = 3
#: SAFE counts a limit as at risk of being passed from this probability.
CONCERN = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """The result of `screen`.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each species, from the greatest risk to the least.
    notes : pandas.DataFrame
        ``species, method, kind, note``, where kind is "skipped" or "caution".
    priors : mapping
        By species: the priors on `M` and `r` that its life history gives.
    estimates : mapping
        By species and then method: the results from its own observations.
    criteria : mapping
        The criteria of the PSA, by column.
    psa : Estimate
        The result of `psa`, if there were scores.
    quantitative_psa : Estimate
        The result of `quantitative_psa`, if the data allowed it.
    """

    table: pd.DataFrame
    notes: pd.DataFrame
    priors: Mapping[str, Mapping[str, Prior]]
    estimates: Mapping[str, Mapping[str, Estimate]]
    criteria: Mapping[str, Criterion]
    psa: Estimate | None
    quantitative_psa: Estimate | None

    def __repr__(self) -> str:
        counts = ", ".join(f"{np.sum(self.table.risk == risk)} {risk}" for risk in RISKS[::-1])
        return f"<Screening of {len(self.table)} species. Risk: {counts}>"


def screen(
    species: Source,
    *,
    criteria: Mapping[str, Criterion] | None = None,
    detections: Source | None = None,
    indices: Source | None = None,
    ages: Source | None = None,
    lengths: Source | None = None,
    seed: int = 0,
) -> Screening:
    """Apply to each species what its data allow, and rank them. docs/screening.md has the tables.

    Only medium and high risks pass from the level 1 score to the PSA, and from there to SAFE. A
    level without data passes a species on, and one that no level could judge is a high risk.

    Parameters
    ----------
    species : path or DataFrame
        A row for each species, with its traits and scores.
    criteria : mapping, optional
        The `Criterion` of each column of PSA scores.
    detections : path or DataFrame, optional
        Surveyed cells by species, for `safe`.
    indices : path or DataFrame, optional
        Indices by species and year, for `decline`.
    ages : path or DataFrame, optional
        Numbers at age by species, for `catch_curve`.
    lengths : path or DataFrame, optional
        Numbers at length by species, for the methods on sizes.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    Screening
        The ranked species, with each method's results and notes.
    """
    seed = whole_number("seed", seed, at_least=0, at_most=2**32)
    listing = read_species(species, criteria)
    names, general = listing.traits.index, list(listing.notes)
    sources = {"detections": detections, "indices": indices, "ages": ages, "lengths": lengths}
    data = {
        role: read_observations(source, role, names, general)
        for role, source in sources.items()
        if source is not None
    }
    notes = [("", "input", "caution", note) for note in general]
    scored = _scored(listing, seed, notes)
    every = []
    for name, traits in listing.traits.to_dict("index").items():
        # Seeded by name, so that a species' own estimates do not depend on the rest of the list.
        assessed = Species(name, traits, seed + zlib.crc32(name.encode()))
        _estimate(assessed, data)
        _triage(assessed, scored, data)
        every.append(assessed)
    quantitative = _quantitative(every, seed)
    notes += [(assessed.name, *note) for assessed in every for note in assessed.notes]
    notes += [
        ("", f"Methods on {k}", "skipped", "No table was given.") for k in sources if k not in data
    ]
    return Screening(
        _ranked(every),
        pd.DataFrame(notes, columns=["species", "method", "kind", "note"]),
        {assessed.name: assessed.priors for assessed in every},
        {assessed.name: assessed.estimates for assessed in every},
        listing.criteria,
        scored,
        quantitative,
    )


def _scored(
    listing: SpeciesList, seed: int, notes: list[tuple[str, str, str, str]]
) -> Estimate | None:
    if listing.criteria:
        return psa(listing.scores, listing.criteria, seed=seed)
    advice = "No column holds scores. Head them like 'p_fecundity' and 's_overlap'."
    notes.append(("", "PSA", "skipped", advice))
    return None


def _estimate(species: Species, data: Mapping[str, Mapping[str, pd.DataFrame]]) -> None:
    species.attempt("M and F_crash", species.reference_points)
    species.attempt("r", species.growth_rate)
    for method, work, role in (
        ("Decline", species.decline, "indices"),
        ("Catch curve", species.catch_curve, "ages"),
        ("Mean length", species.mean_length, "lengths"),
        ("Size indicators", species.size_indicators, "lengths"),
    ):
        if role in data:
            species.attempt(method, work, data[role].get(species.name))


def _triage(
    species: Species, scored: Estimate | None, data: Mapping[str, Mapping[str, pd.DataFrame]]
) -> None:
    row, score = species.row, species.traits.get("level1")
    row |= {"risk": "high", "basis": "no data"}
    if score is not None:
        risk = "low" if score < MODERATE else "medium" if score < MODERATE + 1 else "high"
        row |= {"risk": risk, "basis": "level 1", "level1": score}
    if scored is not None and row["risk"] == "low":
        species.notes.append(("PSA", "skipped", "The risk is low at level 1."))
    elif scored is not None:
        found = {name: values[species.name] for name, values in scored.estimate.items()}
        row |= {"risk": found["category"], "basis": "PSA"} | {axis: found[axis] for axis in AXES}
        row |= {
            "psa_distance": found["risk"],
            "P_psa_high": scored.probabilities["high"][species.name],
        }
        row["missing_scores"] = found["missing"]
    if "detections" in data and row["risk"] == "low":
        species.notes.append(("SAFE", "skipped", "The risk is low at an earlier level."))
    elif "detections" in data:
        species.attempt("SAFE", species.safe, data["detections"].get(species.name))
    if "SAFE" in species.estimates:
        passed = sum(p >= CONCERN for p in species.estimates["SAFE"].probabilities.values())
        row |= {"risk": RISKS[passed], "basis": "SAFE"}
    if row["risk"] != "high" and row.get("P_vulnerable", 0) > 0.5:
        warning = f"It is ranked {row['risk']}, but its index has probably fallen by over 30%."
        species.notes.append(("Decline", "caution", warning))


def _quantitative(every: list[Species], seed: int) -> Estimate | None:
    """Run Simpfendorfer's PSA, if any species has a factor of susceptibility."""
    if not any(name in species.traits for species in every for name in FACTORS):
        return None
    rows: dict[str, dict[str, Any]] = {}
    for species in every:
        if "r" not in species.row:
            species.notes.append(("Quantitative PSA", "skipped", "It needs r."))
            continue
        rows[species.name] = {name: species.traits.get(name, np.nan) for name in (*FACTORS, "iucn")}
        rows[species.name]["r"] = species.priors.get("r", species.row["r"])
        rows[species.name]["generation_time"] = species.generation_time()
    if not rows:
        return None
    table = pd.DataFrame.from_dict(rows, orient="index")
    if table["generation_time"].isna().any():
        del table["generation_time"]
    with located("The quantitative PSA"):
        result = quantitative_psa(table, seed=seed)
    for species in (species for species in every if species.name in rows):
        species.row["quantitative_risk"] = result.estimate["risk"][species.name]
    return result


def _ranked(every: list[Species]) -> pd.DataFrame:
    table = pd.DataFrame([{"species": species.name, **species.row} for species in every])
    # Within a category: SAFE's probability, the PSA's distance, and then the lowest F_crash.
    keys = table.reindex(columns=["P_F_above_F_crash", "psa_distance", "level1", "F_crash"])
    keys = keys.fillna({"P_F_above_F_crash": CONCERN}).assign(F_crash=-keys["F_crash"])
    keys.insert(0, "category", table["risk"].map(RISKS.index))
    order = keys.sort_values(list(keys), ascending=False, na_position="first", kind="stable").index
    first = ["species", "risk", "basis"]
    table = table.loc[order, first + [name for name in table if name not in first]]
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)
