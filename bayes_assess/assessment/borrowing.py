"""From the key `shared_prior` of an assessment file to the model that borrows."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bayes_assess.assessment.schema import Borrowing
from bayes_assess.data.donors import Donor, read_donors
from bayes_assess.errors import InputError, unknown
from bayes_assess.models.base import Model
from bayes_assess.models.multi_stock import Pool
from bayes_assess.models.multi_stock.shared import SharedPrior


def applied(given: Borrowing | list[str] | str, model: Model, folder: Path) -> Model:
    """Apply a saved shared prior, or one that is learnt here from other assessments' tables."""
    section = given if isinstance(given, Borrowing) else Borrowing(donors=given)
    sources = [section.donors] if isinstance(section.donors, str) else section.donors
    pairs = sources.items() if isinstance(sources, Mapping) else [(None, own) for own in sources]
    paths = [(name, folder / where.replace("\\", "/")) for name, where in pairs]
    if any(path.suffix.lower() == ".toml" for _, path in paths):
        if len(paths) > 1 or section.pools or section.F_MSY:
            raise InputError("A saved shared prior stands alone, without donors, pools or F_MSY.")
        return SharedPrior.load(paths[0][1]).apply(model, follows=section.follows)

    from bayes_assess.inference.sharing import shared_prior  # it loads PyMC

    donors = [donor for pair in paths for donor in _read(*pair, section.F_MSY)]
    for name in section.F_MSY.keys() - {donor.name for donor in donors}:
        raise unknown("donor under F_MSY:", name, [donor.name for donor in donors])
    learnt = shared_prior(donors, section.pools or _supported(donors), seed=1)
    return learnt.apply(model, follows=section.follows)


def _read(name: str | None, path: Path, F_MSY: Mapping[str, float]) -> list[Donor]:
    donors = read_donors(path, name=name)
    if stated := {key: F_MSY[key] for key in F_MSY.keys() & donors.keys()}:
        donors = read_donors(path, name=name, F_MSY=stated)
    return list(donors.values())


def _supported(donors: list[Donor]) -> list[Pool]:
    """Return a trend if two donors have F, and a level if any has F/F_MSY."""
    with_F = [donor.name for donor in donors if np.isfinite(donor.F).any()]
    with_level = [donor.name for donor in donors if np.isfinite(donor.F_over_FMSY).any()]
    pools = [Pool("f_trend", with_F)] * (len(with_F) > 1)
    pools += [Pool("f_level", with_level)] * bool(with_level)
    if not pools:
        raise InputError("A shared prior needs two donors with F, or one with F/F_MSY.")
    return pools
