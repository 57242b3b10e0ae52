"""Harvest rules as assessment and evaluation files state them."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from bayes_assess.advice import rules
from bayes_assess.advice.plan import Named
from bayes_assess.errors import InputError, check_all_known, unknown

IN_FILES: dict[str, Any] = {
    "constant-catch": rules.ConstantCatch,
    "constant-f": rules.ConstantF,
    "f-equals-m": rules.FEqualsM,
    "threshold": rules.Threshold,
    "ices": rules.ICES,
    "ices-production": rules.ICESProduction,
    "40-10": rules.FortyTen,
    "p-star": rules.PStar,
    "pfmc": rules.PFMC,
    "sessf": rules.SESSF,
    "ccamlr": rules.CCAMLR,
    "rfb": rules.RFB,
    "rb": rules.RB,
    "chr": rules.CHR,
    "target-ssb": rules.TargetSSB,
    "tac-change": rules.TACChange,
    "fleet-catches": rules.FleetCatches,
}


def from_table(table: Mapping[str, Any]) -> Named:
    """Build a rule as a file states it: ``{ rule = "p-star", p = 0.4 }``."""
    arguments = dict(table)
    if "rule" not in arguments:
        raise InputError(f"A harvest rule needs the key 'rule', one of: {', '.join(IN_FILES)}.")
    if (kind := str(arguments.pop("rule")).lower()) not in IN_FILES:
        raise unknown("rule", table["rule"], IN_FILES)
    valid = [field.name for field in fields(IN_FILES[kind])]
    check_all_known(f"key of the rule {kind}:", arguments, valid)
    try:
        return IN_FILES[kind](**arguments)
    except TypeError as error:
        raise InputError(f"The rule {kind}: {str(error).rpartition('() ')[2]}.") from None
