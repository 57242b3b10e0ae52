"""Another program's configuration, as the lines of an assessment file."""

import json
import re
from collections.abc import Mapping
from typing import Any

from bayes_assess.data import sam
from bayes_assess.data.age_stock import AgeStock
from bayes_assess.models.base import Model


def translation(model: Model) -> str:
    """Return the tables that SAM's configuration stands for, or nothing if none was read."""
    stock = model.stock
    if not isinstance(stock, AgeStock) or all(role.role != sam.ROLE for role in stock.roles):
        return ""
    options = dict(stock.structure)
    plus_groups = {
        series.name: int(series.bins[-1])
        for series in stock.series
        if series.name in stock.surveys and series.plus_group and series.bins[-1] < stock.ages[-1]
    }
    used = {parameter.name for parameter in model.parameters}
    priors = {name: prior for name, prior in options.pop("priors").items() if name in used}
    tables: dict[str, Any] = {"data.survey_plus_groups": plus_groups, "priors": priors}
    tables["options"] = {
        key: value for key, value in options.items() if not isinstance(value, Mapping)
    }
    tables |= {
        f"options.{key}": value for key, value in options.items() if isinstance(value, Mapping)
    }
    return "\n".join(
        "\n".join([f"[{name}]", *_pairs(table), ""]) for name, table in tables.items() if table
    )


def _pairs(table: Mapping[str, Any]) -> list[str]:
    """Write each value on one line, which tomli-w would spread over many."""

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"{{ {', '.join(_pairs(value))} }}"
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        return json.dumps(value, ensure_ascii=False)

    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else text(key)} = {text(value)}"
        for key, value in table.items()
    ]
