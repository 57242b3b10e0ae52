"""One stock's results from a run of Stock Synthesis 3.30."""

import re
from pathlib import Path

import numpy as np

from bayes_assess.data.donors.ratios import Draft, Quantity, known, log_sd_from_cv
from bayes_assess.data.donors.synthesis_files import Settings, Summary, read_settings, read_summary
from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError

#: How the summary words each basis of F, in the order of their codes in the starter file.
_BASES = (r"_abs_F", r"\(F\)/\(F[\d.]+%SPR\)", r"\(F\)/\(Fmsy\)", r"\(F\)/\(F_at_B[\d.]+%\)")
#: The reference point that divides F under each basis but the first, by its labels.
_DIVISORS = {
    1: ("annF_SPR", "Fstd_SPR", "Fstd_SPRtgt"),
    2: ("annF_MSY", "Fstd_MSY"),
    3: ("annF_Btgt", "Fstd_Btgt", "annF_F01", "Fstd_F01"),
}
#: The forecast file's methods under which "MSY" is something else altogether.
_NOT_MSY = {4: "the last year's F", 5: "the maximum economic yield"}


def draft_from_summary(path: Path, stock: str) -> Draft:
    """Read the years that the model fitted, with F on its absolute scale where that is known."""
    summary = read_summary(path)
    settings = read_settings(summary)
    notes: list[str] = []
    years = np.array(sorted({*summary.years("F"), *summary.years("SSB")}), dtype=int)
    if years.size:
        years = years[years <= _last_year(summary, settings, stock, notes)]
    if not years.size:
        raise InputError(f"{path} has no F or SSB for a year before its forecast.")
    (F, error), (ssb, _) = summary.series("F", years), summary.series("SSB", years)
    unknown = np.full(years.size, np.nan)
    draft = Draft(
        stock,
        years,
        Quantity(F, unknown, summary.point(*_DIVISORS[2])),
        Quantity(ssb, unknown, summary.point("SSB_MSY")),
        log_sd_from_cv(error / np.where(F > 0, F, np.nan)),
        notes,
    )
    _undo_basis(draft, summary, settings)
    _check_reference_points(draft, summary, settings)
    if known(draft.F.values) and not (draft.F_log_sd > 0).any():
        draft.warn("F has no standard errors, as after a run without the Hessian.")
    return draft


def _last_year(summary: Summary, settings: Settings, stock: str, notes: list[str]) -> int:
    if forecast := summary.years("ForeCatch"):
        last = min(forecast) - 1
        if settings.end_year not in (None, last):
            noted(
                notes,
                f"{stock}: the data file ends in {settings.end_year}, but the summary's forecast "
                f"starts in {last + 1}. The earlier end is used.",
            )
        last = min(last, settings.end_year or last)
    elif settings.end_year is not None:
        last = settings.end_year
    else:
        last = max(summary.years("F") + summary.years("SSB")) - 1
        noted(
            notes,
            f"{stock}: {last + 1} is left out, because it may be a forecast. Put the data file, "
            f"'{summary.data_file}', beside the summary to settle it.",
        )
    if settings.retrospective < 0:
        last += settings.retrospective
        noted(notes, f"{stock}: starter.ss sets a retrospective run, so it is read to {last}.")
    notes.append(f"{stock}: the last fitted year is {last}. Later years are left out.")
    return last


def _undo_basis(draft: Draft, summary: Summary, settings: Settings) -> None:
    """Return F to its absolute scale, or make unknown what cannot be recovered."""
    scale = summary.F_basis.partition(";_with_F")[0]
    stated = next((code for code, words in enumerate(_BASES) if re.fullmatch(words, scale)), None)
    basis = stated if scale else settings.F_basis
    transformed = settings.F_basis not in (None, 0, 1, 2, 3) or (draft.F.values < 0).any()
    if transformed or (scale and stated is None):
        message = (
            f"F is left out, because it may be a logarithm or a mean of several years (its basis "
            f"is '{summary.F_basis}'). Run the model with an F_std_basis from 0 to 3 in starter.ss."
        )
        draft.forget(draft.F, True, message)
        return
    if settings.F_basis not in (None, basis):
        draft.warn(f"starter.ss has another basis of F than the summary, whose '{scale}' is used.")
    if basis == 0:
        return
    divisor = np.nan if basis is None else summary.point(*_DIVISORS[int(basis)])
    if known(divisor):
        draft.F.values = draft.F.values * divisor
    elif basis == 2:
        draft.F.values, draft.F.ratio = draft.F.ratio, draft.F.values
    else:
        draft.F.reference = np.nan
        draft.warn(
            "the summary does not show what F was divided by. Put the run's starter.ss beside it, "
            "or give F_MSY on the scale of its F."
        )


def _check_reference_points(draft: Draft, summary: Summary, settings: Settings) -> None:
    if settings.MSY_method in _NOT_MSY:
        draft.F.reference = draft.B.reference = np.nan
        draft.F.ratio = np.full(draft.years.size, np.nan)
        draft.warn(
            f"forecast.ss puts {_NOT_MSY[settings.MSY_method]} in place of MSY, so the summary's "
            "reference points are not used."
        )
    for basis, target in ((1, "spawning potential ratio"), (3, "biomass")):
        if summary.point(*_DIVISORS[2]) == summary.point(*_DIVISORS[basis]):
            draft.F.caveat = f"the run's F_MSY is a proxy: the F of its target for {target}."
