"""What a notebook shows of a stock, a prior, a model or a fit."""

from html import escape
from typing import Any

import pandas as pd

from bayes_assess.data.stock import Stock
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import parts
from bayes_assess.priors import Prior
from bayes_assess.reporting import inputs


def summary(item: Any) -> str:
    """Return HTML in which all the user's text is escaped."""
    kinds: dict[type, Any] = {Stock: _stock, Prior: _prior, Model: _model}
    title, *blocks = next((how for kind, how in kinds.items() if isinstance(item, kind)), _fit)(
        item
    )
    shown = [
        f"<p>{escape(block)}</p>" if isinstance(block, str) else _table(block)
        for block in blocks
        if len(block)
    ]
    return f"<div><p><strong>{escape(title)}</strong></p>{''.join(shown)}</div>"


def _table(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        html = table.to_html(index=False, border=0, justify="left")
    return html.replace("<td>", '<td style="text-align: left">')


def _stock(stock: Stock) -> list[Any]:
    return [stock.name, inputs.data_table(stock), *stock.notes]


def _prior(prior: Prior) -> list[Any]:
    text, median, limits = inputs.described(prior)
    return [
        text,
        f"Median {median}; 95% from {limits}.",
        prior.source and f"Source: {prior.source}",
    ]


def _model(model: Model) -> list[Any]:
    blocks = [f"{model.name}: {model.title}", " ".join(model.assumptions())]
    for prefix, part in parts(model).items():
        blocks += [prefix and f"{part.name}: {part.title}", inputs.data_table(part.stock)]
        blocks += [inputs.prior_table(part)] * bool(prefix)
    return [*blocks, inputs.prior_table(model), inputs.added_table(model)]


def _fit(fit: Any) -> list[Any]:
    from bayes_assess.reporting import wording
    from bayes_assess.reporting.assumed_status import disagreement

    blocks = [f"{fit.model.name}: {fit.model.title}", fit.convergence_warning()]
    for name, stock_fit in fit.stocks.items():
        headline = " ".join(wording.headline(stock_fit) + disagreement(stock_fit))
        blocks += [
            f"{name}: {headline}" if stock_fit.whole else headline,
            wording.status_table(stock_fit),
        ]
    return [*blocks, wording.verdict(fit), wording.check_table(fit), inputs.added_table(fit.model)]
