"""Fitting the model of traits: how much they vary, and vary together, at each taxonomic level."""

import numpy as np

from bayes_assess.errors import InputError
from bayes_assess.meta_analysis.trait_records import Records
from bayes_assess.priors.trait_model import TRAITS, TraitModel
from bayes_assess.priors.trait_tree import LEVELS, TraitTree

MIN_RECORDS = 20
#: A level's covariance is drawn towards the average level's with the weight of this many taxa.
#: The few classes could not determine their own, and thousands of species are hardly moved.
_PRIOR_TAXA = len(TRAITS) + 2
_TOLERANCE, _MAX_STEPS = 1e-4, 2000


def fit_between(records: Records) -> np.ndarray:
    """Return each level's covariance, by expectation-maximisation."""
    counts = np.isfinite(records.values).sum(axis=0)
    if few := [trait for trait, n in zip(TRAITS, counts, strict=True) if n < MIN_RECORDS]:
        raise InputError(f"Each trait needs {MIN_RECORDS} records. Too few: {', '.join(few)}.")
    variance = np.nanvar(records.values, axis=0)
    if not (variance > 1e-6).all():
        raise InputError(f"{TRAITS[variance.argmin()]} is the same in every record.")
    tree = TraitTree(records.paths)
    members = np.array([len(parents) for parents in tree.parents])[:, None, None]
    between = np.array([np.diag(variance / len(LEVELS))] * len(LEVELS))
    for _ in range(_MAX_STEPS):
        scatter = tree.posterior(records.values, between).scatter
        updated = (scatter + _PRIOR_TAXA * between.mean(axis=0)) / (members + _PRIOR_TAXA)
        change, between = np.abs(updated - between).max(), (updated + updated.swapaxes(1, 2)) / 2
        if change < _TOLERANCE:
            return between
    raise InputError("The covariances of the traits did not settle. More records are needed.")


def fit_traits(
    records: Records, between: np.ndarray | None = None, *, source: str = "", command: str = ""
) -> TraitModel:
    """Return the model of some records. The covariances `between` are fitted unless given."""
    between = fit_between(records) if between is None else between
    values = records.values
    return TraitModel(
        source=source,
        command=command,
        between=between,
        pooled=np.array([np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1)]),
        paths=records.paths,
        seen=np.isfinite(values),
        means=TraitTree(records.paths).posterior(values, between).means,
    )
