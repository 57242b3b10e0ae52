"""The record of a run's advice, from which a later run can work that advice out again."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from bayes_assess.advice.catch_options import Advice, advise
from bayes_assess.advice.ensembles import Ensemble, ensemble
from bayes_assess.advice.summary import single_stock
from bayes_assess.assessment import requests
from bayes_assess.assessment.schema import Projection, Section
from bayes_assess.diagnostics.changes import Changes, check_comparable, what_changed
from bayes_assess.errors import InputError, InputWarning, located, number
from bayes_assess.files import read_toml
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model
from bayes_assess.storage import load, save

RECORD = "advice.toml"
_MEMBER = "ensemble_member_{}.nc"
_BASE_CASE_ALONE = "The previous run had an ensemble, but only its base case is compared here."
#: A share by which advice that is worked out again may differ from its record without comment.
_CLOSE = 0.02


def write_record(advice: Advice, section: Projection, base: Fit, folder: Path) -> None:
    """Keep the advice, the ``[projection]`` table that gave it, and any ensemble's other fits."""
    record = {"basis": advice.basis, "year": advice.projection.first_year, "catch": advice.catch}
    record["projection"] = section.model_dump(exclude_unset=True, exclude_none=True)
    source = advice.projection.source
    if [*source.fits.values()] != [*base.stocks.values()]:
        members = []
        for i, (name, fit) in enumerate(source.fits.items(), 1):
            file = "posterior.nc" if fit is base else _MEMBER.format(i)
            if fit is not base:
                save(fit, folder / file)
            members.append({"name": name, "weight": source.weights[name], "file": file})
        record["ensemble"] = {"stacking": source.is_stacked, "members": members}
    (folder / RECORD).write_text(tomli_w.dumps(record), encoding="utf-8")


def recorded_files(folder: Path) -> list[str]:
    """Name the files that `write_record` may have left in a folder."""
    return [RECORD, *(path.name for path in folder.glob(_MEMBER.format("[0-9]*")))]


def files_of(path: Path, out: Path) -> list[Path]:
    """Return the files of a previous assessment, unless results in `out` would replace them."""
    folder = path if path.is_dir() else path.parent
    if folder.resolve() == out.resolve() and _is_a_runs(path):
        raise InputError("The new results would replace the previous ones. Choose another --out.")
    files = [folder / name for name in ("posterior.nc", *recorded_files(folder))]
    return sorted(filter(Path.is_file, files)) if path.is_dir() else [path]


def _is_a_runs(path: Path) -> bool:
    return path.is_dir() or path.name == "posterior.nc"


class _Member(Section):
    name: str
    weight: float
    file: str


class _Ensemble(Section):
    stacking: bool
    members: list[_Member]


def _source(record: Mapping[str, Any], base: Fit, folder: Path) -> Fit | Ensemble:
    """Return what the recorded advice rests on."""
    if "ensemble" not in record:
        return base
    kept = _Ensemble.checked(record["ensemble"])
    fits = {
        own.name: base if own.file == "posterior.nc" else load(folder / Path(own.file).name)
        for own in kept.members
    }
    found = ensemble(fits, {own.name: own.weight for own in kept.members})
    return replace(found.based_on(base.model), is_stacked=kept.stacking)


class Previous(NamedTuple):
    """An earlier fit, with its advice if it came from a folder that has the record."""

    fit: Fit
    advice: Advice | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, model: Model, out: Path) -> "Previous":
        """Load it before the new fit, so that a fault shows at once."""
        folder = path if path.is_dir() else path.parent
        files_of(path, out)
        with located("previous"):
            fit = single_stock(load(path))
            check_comparable(fit.model, model)
            if not (path.is_dir() and (folder / RECORD).is_file()):
                had_ensemble = _is_a_runs(path) and (folder / "ensemble_status.csv").is_file()
                return cls(fit, None, (_BASE_CASE_ALONE,) * had_ensemble)
            record = read_toml(folder / RECORD)
            with located(RECORD), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # they were given at the time
                section = Projection.checked(record.get("projection", {}))
                arguments = requests.advice_arguments(section, fit.model)
                advice = advise(_source(record, fit, folder), **arguments)
                given = record.get("catch")
                given = given if given == np.inf else number("catch", given)
        if np.isclose(given, advice.catch, rtol=_CLOSE):
            return cls(fit, advice)
        note = f"The previous run advised {given:,.6g}, but its files now give {advice.catch:,.6g}."
        return cls(fit, advice, (note,))

    def changes(self, fit: Fit, advice: list[Advice]) -> Changes:
        """Compare it with the new advice, or without any with the new fit's catch at F_MSY."""
        if not advice:
            return what_changed(self.fit, fit)
        found = what_changed(self.advice or self.fit, advice[0])
        return replace(found, notes=(*self.notes, *found.notes))
