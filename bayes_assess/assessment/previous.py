"""The record of a run's advice, from which a later run can work that advice out again."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

from bayes_assess.advice.catch_options import Advice, advise
from bayes_assess.advice.summary import single_stock
from bayes_assess.assessment import requests
from bayes_assess.assessment.schema import Projection
from bayes_assess.diagnostics.changes import Changes, check_comparable, what_changed
from bayes_assess.errors import InputError, InputWarning, located, number
from bayes_assess.files import read_toml
from bayes_assess.inference.result import Fit
from bayes_assess.models.base import Model
from bayes_assess.storage import load

RECORD = "advice.toml"
#: A share by which advice that is worked out again may differ from its record without comment.
_CLOSE = 0.02


def write_record(advice: Advice, section: Projection, folder: Path) -> None:
    """Keep the advice, with the ``[projection]`` table that gave it."""
    record = {"basis": advice.basis, "year": advice.projection.first_year, "catch": advice.catch}
    stated = section.model_dump(exclude_unset=True, exclude_none=True)
    (folder / RECORD).write_text(tomli_w.dumps(record | {"projection": stated}), encoding="utf-8")


class Previous(NamedTuple):
    """An earlier fit, with its advice if it came from a folder that has the record."""

    result: Fit | Advice
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, model: Model, out: Path) -> "Previous":
        """Load it before the new fit, so that a fault shows at once."""
        folder = path if path.is_dir() else path.parent
        if folder.resolve() == out.resolve() and (path.is_dir() or path.name == "posterior.nc"):
            raise InputError(
                "The new results would replace the previous ones. Choose another --out."
            )
        with located("previous"):
            fit = single_stock(load(path))
            check_comparable(fit.model, model)
            if not (path.is_dir() and (folder / RECORD).is_file()):
                return cls(fit)
            record = read_toml(folder / RECORD)
            with located(RECORD), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # they were given at the time
                section = Projection.checked(record.get("projection", {}))
                advice = advise(fit, **requests.advice_arguments(section, fit.model))
                given = record.get("catch")
                given = given if given == np.inf else number("catch", given)
        if np.isclose(given, advice.catch, rtol=_CLOSE):
            return cls(advice)
        note = (
            f"The previous run advised {given:,.6g}, but its saved fit gives {advice.catch:,.6g}. "
            "It may have rested on an ensemble, of which only the base case is saved."
        )
        return cls(advice, (note,))

    def changes(self, fit: Fit, advice: list[Advice]) -> Changes:
        """Compare it with the new advice, or without any with the new fit's catch at F_MSY."""
        earlier = self.result
        if not advice and isinstance(earlier, Advice):
            earlier = earlier.projection.source.base_fit
        found = what_changed(earlier, advice[0] if advice else fit)
        return replace(found, notes=(*self.notes, *found.notes)) if advice else found
