"""The results of an assessment that was made elsewhere."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_assess.errors import InputError

_UNKNOWN: Any = None


@dataclass(frozen=True, eq=False)
class Donor:
    """Fishing mortality and status by year, from an assessment that is not refitted here.

    The arrays are stored sorted by year, with NaN where a value is unknown. `read_donors` builds
    donors from files.

    Parameters
    ----------
    name : str
        The stock.
    years : array_like
        Calendar years, each once. They may have gaps.
    F : array_like
        Fishing pressure on any scale, above zero. If it is unknown in every year, it is taken
        from `F_over_FMSY`.
    F_log_sd : array_like, optional
        Standard deviation of log `F`. It is 0 where no uncertainty is given.
    F_over_FMSY : array_like, optional
        Fishing pressure relative to that at MSY. It is zero in a closure.
    B_over_BMSY : array_like, optional
        Biomass relative to that at MSY, above zero.
    notes : tuple of str
        What was assumed or left out in reading.

    Examples
    --------
    >>> import bayes_assess as ba
    >>> ba.Donor("cod", [2021, 2020], F=[0.3, 0.4]).F.tolist()
    [0.4, 0.3]
    """

    name: str
    years: np.ndarray
    F: np.ndarray
    F_log_sd: np.ndarray = _UNKNOWN
    F_over_FMSY: np.ndarray = _UNKNOWN
    B_over_BMSY: np.ndarray = _UNKNOWN
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A donor needs a name, not {self.name!r}.")
        years = self._years()
        found = {
            key: self._series(key, years) for key in ("F", "F_log_sd", "F_over_FMSY", "B_over_BMSY")
        }
        if np.isnan(found["F"]).all():
            found["F"] = np.where(found["F_over_FMSY"] > 0, found["F_over_FMSY"], np.nan)
        if np.isnan([found["F"], found["B_over_BMSY"]]).all():
            raise InputError(f"Donor '{self.name}' has no F, F_over_FMSY or B_over_BMSY.")
        found["F_log_sd"] = np.nan_to_num(found["F_log_sd"])
        for key, values in {"years": years, **found}.items():
            ordered = values[np.argsort(years)]
            ordered.flags.writeable = False
            object.__setattr__(self, key, ordered)
        notes = (self.notes,) if isinstance(self.notes, str) else tuple(self.notes)
        object.__setattr__(self, "notes", notes)

    def _floats(self, key: str) -> np.ndarray:
        try:
            values = np.array(getattr(self, key), dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.ndim != 1:
            raise InputError(f"Donor '{self.name}': {key} must be a list of numbers.")
        return values

    def _years(self) -> np.ndarray:
        years = self._floats("years")
        for year in years[~((years >= 0) & (years <= 9999) & (years == np.round(years)))]:
            raise InputError(f"Donor '{self.name}': {year:g} is not a year.")
        distinct, counts = np.unique(years, return_counts=True)
        for year in distinct[counts > 1]:
            raise InputError(f"Donor '{self.name}': the year {year:g} appears more than once.")
        return years.astype(int)

    def _series(self, key: str, years: np.ndarray) -> np.ndarray:
        if getattr(self, key) is None:
            return np.full(years.size, np.nan)
        values = self._floats(key)
        if values.size != years.size:
            raise InputError(
                f"Donor '{self.name}': {key} has {values.size} values for {years.size} years."
            )
        may_be_zero = key in ("F_log_sd", "F_over_FMSY")
        for row in np.flatnonzero(np.isinf(values) | (values < 0 if may_be_zero else values <= 0)):
            raise InputError(
                f"Donor '{self.name}': {key} is {values[row]:g} in {years[row]}. It must be finite "
                f"and {'at least' if may_be_zero else 'above'} zero, or NaN if unknown."
            )
        return values
