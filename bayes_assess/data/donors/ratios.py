"""From an assessment's series and reference points to a donor, whatever the layout."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayes_assess.data.donors.donor import Donor
from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError

#: B_MSY over MSY B_trigger, as Bouch, Minto & Reid (2021) take it.
BMSY_OVER_BTRIGGER = 2.0
#: A ratio that is always below the first, or typically above the second, mixes units.
_PLAUSIBLE = 0.01, 20.0


class Given(NamedTuple):
    """The reference points that the user gives for one stock."""

    F_MSY: float | None = None
    B_MSY: float | None = None


@dataclass
class Quantity:
    """What a source says of fishing pressure, or of biomass. NaN is unknown."""

    #: The series on the scale of its reference point.
    values: np.ndarray
    #: The series over its reference point, where the source gives that itself.
    ratio: np.ndarray
    reference: np.ndarray | float = np.nan
    #: What to tell the user if `reference` is used.
    caveat: str = ""


@dataclass
class Draft:
    """One stock's results while they are being read."""

    name: str
    years: np.ndarray
    F: Quantity
    B: Quantity
    F_log_sd: np.ndarray
    notes: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        """Tell the user of a choice that was made for this stock."""
        noted(self.notes, f"{self.name}: {message}")

    def forget(self, quantity: Quantity, where: np.ndarray | bool, message: str) -> None:
        """Make some years unknown. If any was known, warn with `message`, filling in {years}."""
        lost = where & ~(np.isnan(quantity.values) & np.isnan(quantity.ratio))
        if lost.any():
            self.warn(message.replace("{years}", listed(self.years[lost])))
        quantity.values = np.where(where, np.nan, quantity.values)
        quantity.ratio = np.where(where, np.nan, quantity.ratio)


def listed(items: np.ndarray | list[str]) -> str:
    """Write out the first few items, and count the rest."""
    more = f" and {len(items) - 6} more" if len(items) > 6 else ""
    return ", ".join(map(str, items[:6])) + more


def known(values: np.ndarray | float) -> bool:
    """Say whether there is any value."""
    return not np.isnan(values).all()


def log_sd_from_cv(cv: np.ndarray) -> np.ndarray:
    """Return the log-scale SD of a lognormal variable."""
    return np.sqrt(np.log1p(cv**2))


def finished(draft: Draft, given: Given) -> Donor | None:
    """Return the donor, or None if it has neither fishing pressure nor status."""
    message = "biomass is zero in {years}. Zero has no logarithm, so it counts as unknown."
    draft.forget(draft.B, (draft.B.values == 0) | (draft.B.ratio == 0), message)
    is_closed = (draft.F.values == 0) | (draft.F.ratio == 0)
    message = "F is zero in {years}. A level counts that as a closure, and a trend leaves it out."
    draft.forget(draft.F, is_closed, message)
    F_ratio = _ratio(draft, draft.F, "F", given.F_MSY)
    B_ratio = _ratio(draft, draft.B, "B", given.B_MSY)
    F = draft.F.values if known(draft.F.values) else F_ratio
    F_ratio = np.where(is_closed & known(F_ratio), 0, F_ratio)
    keep = ~np.isnan([F, F_ratio, B_ratio]).all(axis=0)
    if not keep.any():
        return None
    log_sd = np.where(np.isnan(F), 0, np.nan_to_num(draft.F_log_sd))
    bare = ~np.isnan(F) & (log_sd == 0)
    if bare.any() and log_sd.any():
        draft.warn(f"F has no uncertainty in {listed(draft.years[bare])}, though other years do.")
    elif bare.any():
        draft.notes.append(f"{draft.name}: no uncertainty is given for F.")
    years, notes = draft.years[keep], tuple(draft.notes)
    return Donor(draft.name, years, F[keep], log_sd[keep], F_ratio[keep], B_ratio[keep], notes)


def _ratio(draft: Draft, quantity: Quantity, symbol: str, given: float | None) -> np.ndarray:
    point, ratio = f"{symbol}_MSY", f"{symbol}/{symbol}_MSY"
    if given is not None:
        return _with_given(draft, quantity, symbol, given)
    computed = quantity.values / quantity.reference
    if known(quantity.ratio):
        quotient = computed / quantity.ratio
        if known(quotient) and not 1 / 1.1 < (factor := np.nanmedian(quotient)) < 1.1:
            raise InputError(
                f"{draft.name}: the series over its {point} is {factor:.3g} times the column of "
                f"{ratio}. Remove the one that is wrong."
            )
        if np.nanmedian(quantity.ratio) > _PLAUSIBLE[1]:
            raise InputError(
                f"{draft.name}: {ratio} is typically {np.nanmedian(quantity.ratio):.3g}. If it is "
                "a percentage, add (%) to its heading."
            )
        return np.where(np.isnan(quantity.ratio) & known(quotient), computed, quantity.ratio)
    if not known(computed):
        advice = f" Give {point} to read_donors." if known(quantity.values) else ""
        draft.notes.append(f"{draft.name}: {ratio} is unknown.{advice}")
    elif _mixes_units(computed):
        draft.warn(
            f"{ratio} would typically be {np.nanmedian(computed):.3g}, so it is left unknown. "
            f"Give {point} in the unit of the series."
        )
        return quantity.ratio
    elif quantity.caveat:
        draft.warn(quantity.caveat)
    return computed


def _with_given(draft: Draft, quantity: Quantity, symbol: str, given: float) -> np.ndarray:
    point, ratio = f"{symbol}_MSY", f"{symbol}/{symbol}_MSY"
    computed = quantity.values / given
    if not known(computed):
        cause = f"it gives {ratio} already" if known(quantity.ratio) else "it has no such series"
        raise InputError(f"{draft.name}: {point} cannot be used, because {cause}. Leave it out.")
    if _mixes_units(computed):
        raise InputError(
            f"{draft.name}: with {point} = {given:g}, {ratio} is typically "
            f"{np.nanmedian(computed):.3g}. Give {point} in the unit of the series."
        )
    if known(quantity.ratio) or known(quantity.reference):
        draft.notes.append(f"{draft.name}: the given {point}, {given:g}, replaces the source's.")
    return computed


def _mixes_units(ratio: np.ndarray) -> bool:
    return bool(np.nanmax(ratio) < _PLAUSIBLE[0] or np.nanmedian(ratio) > _PLAUSIBLE[1])
