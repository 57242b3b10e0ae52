"""Defaults that a saved model keeps, whatever they have since become."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayes_assess.models.parameters import Parameter, plain_priors
from bayes_assess.models.protocol import Family
from bayes_assess.priors import Prior

_DEPLETION = "depletion"


def recorded(model: Family) -> dict[str, Any]:
    """Return each default's `value` and `note`, by its label, as plain values."""
    found = {
        _label(parameter): {"value": plain_priors(parameter.value), "note": parameter.default}
        for parameter in model.parameters
        if parameter.default
    }
    learnt = model.learnt_depletion
    return found | ({_DEPLETION: {"value": learnt.to_dict(), "note": ""}} if learnt else {})


def restored(model: Family, record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that give a model the defaults of a record, where those differ."""
    kept = {k: record[k] for k, now in recorded(model).items() if k in record and record[k] != now}

    def value(label: str) -> Any:
        saved = kept[label]["value"]
        return Prior.from_dict(saved) if isinstance(saved, Mapping) else float(saved)

    parameters = tuple(
        replace(parameter, value=value(label), default=str(kept[label]["note"]))
        if (label := _label(parameter)) in kept
        else parameter
        for parameter in model.parameters
    )
    attributes: dict[str, Any] = {"parameters": parameters, "kept_defaults": kept}
    if _DEPLETION in kept:
        attributes["learnt_depletion"] = learnt = value(_DEPLETION)
        attributes["depletion_priors"] = (*model.depletion_priors[:-1], learnt)
    return attributes


def _label(parameter: Parameter) -> str:
    return parameter.name + ("" if parameter.member is None else f"[{parameter.member}]")
