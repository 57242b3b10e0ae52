"""From the control file to the biology and recruitment of an integrated model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_assess.data.age_series import SEXES
from bayes_assess.data.ss3.control_file import BREAKPOINTS, LORENZEN, M_AT_AGE, ControlFile
from bayes_assess.data.ss3.data_file import DataFile
from bayes_assess.data.ss3.parameters import NONE, NORMAL, Entry, Estimates, Translator
from bayes_assess.data.ss3.stream import Refusals

Spec = dict[str, Any]
_GROWTH = ("young_length", "old_length", "k", "young_spread", "old_spread")
_SPREADS = ("cv-by-length", "cv-by-age", "sd-by-length", "sd-by-age")
_FECUNDITIES = ("per-weight", "length-power", "weight-power", "length-linear", "weight-linear")
_DIRECT, _FROM_FEMALE, _FROM_YOUNGER = 1, 2, 3


def _related(entry: Entry, spec: Any, control: ControlFile, others: tuple[str, str]) -> Any:
    """Apply the offsets. `others` are the labels of the female's value and the younger, or ""."""
    female, younger = others
    other = younger if younger and control.offsets == _FROM_YOUNGER else female
    if not other:
        return spec
    if control.offsets == _DIRECT:
        is_unset = entry.value == 0 or (entry.value < 0 and "length" not in female)
        return {"same_as": female} if is_unset and entry.phase < 0 else spec
    return (spec if isinstance(spec, dict) and "base" in spec else {"base": spec}) | {
        "times": other
    }


def growth(data: DataFile, control: ControlFile, values: Translator, refusals: Refusals) -> Spec:
    """Return the growth curves, the spread about them and weight at length."""
    if values.fixed(control.cohort_growth, "cohort growth") != 1:
        refusals.add(control.cohort_growth.line, "cohort growth other than 1")
    decay = "linear" if control.plus_group == -999 else control.plus_group
    result: Spec = {
        "edges": data.edges.tolist(),
        "young_age": control.young_age,
        "spread": _SPREADS[control.spread],
        "added_sd": control.added_sd,
        **({} if control.old_age == 999 else {"old_age": control.old_age}),
        **({} if -999 < control.plus_group <= -997 else {"plus_group": decay}),
    }
    for sex, entries in zip(SEXES, control.biology, strict=False):
        weights = zip(("weight_factor", "weight_power"), entries["weight"], strict=True)
        result[sex] = {name: values.constant(entry, "weight at length") for name, entry in weights}
        for name, entry in zip(_GROWTH, entries["growth"], strict=True):
            others = (
                f"female {name}" * (sex == "male"),
                f"{sex} young_spread" * (name == "old_spread"),
            )
            result[sex][name] = _related(entry, values.constant(entry, "growth"), control, others)
    return result


def mortality(control: ControlFile, values: Translator) -> Spec:
    """Return M, unless it is a table by age."""
    if control.M_form == M_AT_AGE:
        return {}
    forms: dict[int, Spec] = {
        BREAKPOINTS: {"ages": control.M_ages},
        LORENZEN: {"lorenzen_age": [*control.M_ages, 0][0]},
    }
    result: Spec = forms.get(control.M_form, {})
    for sex, entries in zip(SEXES, control.biology, strict=False):
        result[sex] = []
        for i, entry in enumerate(entries["M"]):
            others = f"female M {i + 1}" * (sex == "male"), f"{sex} M {i}" * (i > 0)
            result[sex].append(_related(entry, values.value(entry), control, others))
    return result


def reproduction(data: DataFile, control: ControlFile, values: Translator) -> Spec:
    """Return maturity and fecundity, which wtatage.ss would replace."""
    entries, table = control.biology[0]["reproduction"], control.maturities.tolist()
    if control.maturity == 4:
        return {"fecundity_at_age": table}
    result: Spec = {
        "first_age": control.first_mature,
        "fecundity": _FECUNDITIES[control.fecundity - 1],
    }
    named = dict(zip(("midpoint", "slope", "fecundity_a", "fecundity_b"), entries, strict=True))
    if control.maturity > 2:
        del named["midpoint"], named["slope"]
        result["maturities"] = table
    result["by"] = "length" if control.maturity in (1, 6) else "age"
    return result | {
        k: values.constant(entry, "maturity or fecundity") for k, entry in named.items()
    }


def stock_recruit(control: ControlFile, values: Translator, refusals: Refusals) -> Spec:
    """Return the priors of the curve and of the deviations about it."""
    log_R0, steepness, sd, regime, rho = control.stock_recruit
    if values.fixed(regime, "regime of recruitment"):
        refusals.add(regime.line, "a regime of recruitment")
    R0 = values.constant(log_R0, "R0")
    if not -50 < log_R0.value < 100:
        raise log_R0.line.error("the log of R0 is impossible.")
    if isinstance(R0, dict):
        if log_R0.prior_type not in (NONE, NORMAL):
            refusals.add(log_R0.line, "a prior on log R0 other than the normal")
        R0 = {key: math.exp(np.clip(R0[key], -100, 100)) for key in R0.keys() & {"start"}}
        R0 |= {"lower": math.exp(max(log_R0.low, -100)), "upper": math.exp(min(log_R0.high, 100))}
        normal = {"median": math.exp(np.clip(log_R0.prior, -100, 100)), "log_sd": log_R0.prior_sd}
        R0 |= (
            {"dist": "lognormal", **normal}
            if log_R0.prior_type == NORMAL
            else {"dist": "log_uniform"}
        )
    if not 0.2 < steepness.value <= 1:
        raise steepness.line.error("steepness must be above 0.2, and at most 1.")
    steepness = replace(steepness, low=max(steepness.low, 0.2), high=min(steepness.high, 1))
    others = {"steepness": steepness, "recruitment_sd": sd, "recruitment_autocorrelation": rho}
    priors = {
        name: values.constant(entry, name.replace("_", " ")) for name, entry in others.items()
    }
    return {"R0": R0 if isinstance(R0, dict) else math.exp(R0), **priors}


def year_classes(
    data: DataFile, control: ControlFile, values: Translator, estimates: Estimates | None
) -> Spec:
    """Return the years with deviations; and for a replay, their values and bias adjustments."""
    (first, last), end = control.main_years, int(data.years[-1]) + 1
    if not control.deviation_form or not (values.is_active(control.main_phase) or estimates):
        return {}
    start = first + control.early_start if control.early_start < 0 else control.early_start or first
    start = max(start, int(data.years[0] - data.ages[-1]))
    has_early, has_late = values.is_active(control.early_phase), control.late_phase >= 0
    if not (estimates and values.is_replay):
        return {"years": [start if has_early else max(first, start), end if has_late else last]}
    years = np.arange(min(start, first), end + 1)
    late = [*(estimates.vectors("Fcast_recruitments") or [[]])[0], *[0.0] * (end - last)]
    known = [
        *estimates.values("recdev_early", first - years[0]),
        *estimates.values(f"recdev{control.deviation_form}", last - first + 1),
        *late[: end - last],
    ]
    is_main = values.is_active(control.main_phase)
    applies = np.select([years < first, years <= last], [has_early, is_main], has_late)
    return {
        "years": [int(years[0]), end],
        "values": known,
        "bias": (_ramp(years, control.ramp) * applies * (years < end)).tolist(),
    }


def _ramp(years: np.ndarray, ramp: list[Any]) -> np.ndarray:
    """Return the share of the bias adjustment that maximum likelihood gives each year."""
    begin, full, last_full, end, most = ramp
    if most < 0:
        return np.full(years.size, 1.0 * (most > -3))
    rising = (years - begin) / max(full - begin, 1e-9)
    falling = 1 - (years - last_full) / max(end - last_full, 1e-9)
    shares = np.select([years < full, years <= last_full], [rising, 1], falling)
    return most * shares.clip(0, 1)


def rough_schedules(data: DataFile, control: ControlFile) -> dict[str, np.ndarray]:
    """Return the females' biology at the initial values, near enough to scale default priors."""
    own = {key: [entry.value for entry in entries] for key, entries in control.biology[0].items()}
    (young, old, k, *_), (midpoint, slope, *_) = own["growth"], own["reproduction"]
    with np.errstate(all="ignore"):
        grown = np.expm1(-k * (data.ages - control.young_age))
        share = grown / np.expm1(-k * (control.old_age - control.young_age))
        length = np.maximum(young + (old - young) * share, max(data.edges[0], 1e-3))
        points = length if control.maturity in (1, 6) else data.ages
        maturity = 1 / (1 + np.exp(slope * (points - midpoint)))
        weight = own["weight"][0] * length ** own["weight"][1]
    if control.maturity == 6:
        maturity = np.interp(length, data.edges, control.maturities)
    elif control.maturities.size:
        maturity = control.maturities / max(control.maturities.max(), 1)
    M = control.M.reshape(data.sexes, -1) if control.M_form == M_AT_AGE else own["M"][0]
    maturity = maturity * (data.ages >= max(control.first_mature, 1))
    return {"weight": weight, "maturity": maturity, "M": np.asarray(M)}
