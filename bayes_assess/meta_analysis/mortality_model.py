"""The regression of direct estimates of M on life-history traits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayes_assess.data.tables.grids import Source
from bayes_assess.data.tables.table import Table, read_table
from bayes_assess.errors import InputError, unknown
from bayes_assess.meta_analysis.tables import column, pass_on_notes, positive
from bayes_assess.meta_analysis.taxa import Taxa, row_lineages
from bayes_assess.priors.regression import PREDICTORS, design

if TYPE_CHECKING:
    import pymc as pm

_PER_CM = {"cm": 1.0, "mm": 10.0}
_HEADINGS = {"max_age": ("max_age", "tmax"), "k": ("k",), "linf": ("linf", "l_inf")}
MIN_RECORDS = 20


class MortalityRegression:
    """Two regressions of direct estimates of M, with effects of order and family.

    - longevity: ln M = a + b · ln(max_age / 15) + effects + error
    - growth: ln M = a + b · ln(k / 0.25) + c · ln(linf / 40) + effects + error

    Parameters
    ----------
    table : path or DataFrame
        The columns are `M` and `k` (per year), `max_age` or `tmax` (years) and `linf`, and perhaps
        `order`, `family` and `temperature` (°C). Each regression uses the rows that have its
        traits.
    length_unit : str, optional
        "cm" or "mm". Then et al.'s (2015) database is in mm.
    levels : list of str, optional
        The taxonomic ranks that have effects. ``()`` leaves them out.
    """

    def __init__(
        self, table: Source, *, length_unit: str = "cm", levels: Sequence[str] | None = None
    ) -> None:
        if length_unit not in _PER_CM:
            raise unknown("length unit", length_unit, _PER_CM)
        found = read_table(table, "mortality", ("m", "natural_mortality"))
        self.M = positive(found, ("m", "natural_mortality"))
        for row in np.flatnonzero(np.isnan(self.M)).tolist():
            raise found.error(found.key, row, "is empty.")
        self.traits = {name: positive(found, names) for name, names in _HEADINGS.items()}
        self.traits["linf"] /= _PER_CM[length_unit]
        if heading := found.find(("temperature", "temp")):
            self.traits["temperature"] = found.numbers(heading)
        #: The rows that each regression uses.
        self.rows = {
            name: np.flatnonzero(np.isfinite(design(name, self.traits)).all(axis=1))
            for name in PREDICTORS
        }
        self._check(found, length_unit)
        places = (f"{found.name}, {place}" for place in found.places)
        lineages = dict(zip(places, row_lineages(found), strict=True))
        self.taxa = Taxa.of(lineages, levels, default=("order", "family"))
        pass_on_notes(found)

    def build(self) -> "pm.Model":
        """Return the PyMC model of both regressions, which share no parameter.

        Returns
        -------
        pymc.Model
            A new graph.
        """
        from bayes_assess.meta_analysis.graphs import mortality_model

        return mortality_model(self.M, self.traits, self.rows, self.taxa)

    def _check(self, table: Table, length_unit: str) -> None:
        for name, rows in self.rows.items():
            if rows.size < MIN_RECORDS:
                raise InputError(
                    f"{table.name}: {rows.size} rows have {' and '.join(PREDICTORS[name])}, but "
                    f"the regression needs {MIN_RECORDS}."
                )
        # Across fishes this index of growth performance averages about 2.5 with lengths in cm.
        index = np.nanmedian(np.log10(self.traits["k"] * self.traits["linf"] ** 2))
        if not 1.2 < index < 3.9:
            raise InputError(
                f"{table.name}: column '{column(table, _HEADINGS['linf'])}' does not look like "
                f"{length_unit}. Give the length unit, cm or mm."
            )
