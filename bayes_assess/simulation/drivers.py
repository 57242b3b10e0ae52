"""Which uncertainty drives the risk: a regression tree, as in Doonan et al. (2015)."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from bayes_assess.errors import InputError, unknown, whole_number
from bayes_assess.simulation.measures import MEASURES
from bayes_assess.simulation.strategy_evaluation import Evaluation


class RiskTree(NamedTuple):
    """The result of `risk_tree`."""

    #: ``condition, runs, value``: the groups of runs, from the highest mean of the measure.
    leaves: pd.DataFrame
    #: The share of the measure's variance that the splits on each parameter explain.
    importance: pd.Series


def risk_tree(
    evaluation: Evaluation,
    procedure: str | None = None,
    scenario: str | None = None,
    *,
    measure: str = "years_below_limit",
    depth: int = 2,
) -> RiskTree:
    """Split the runs on their parameters, so as best to separate high and low values of `measure`.

    It needs scikit-learn. No group has fewer than 7 runs.

    Parameters
    ----------
    evaluation : Evaluation
        The result of `evaluate`.
    procedure, scenario : str, optional
        Needed if there are several.
    measure : str, optional
        A performance measure.
    depth : int, optional
        The most splits on the way to a group, from 1 to 6.

    Returns
    -------
    RiskTree
        The groups as `leaves`, and each parameter's `importance`.

    References
    ----------
    Doonan et al. (2015).
    """
    try:
        from sklearn.tree import DecisionTreeRegressor
    except ImportError:
        raise InputError(
            'The tree needs scikit-learn: pip install "bayes-assess[trees]".'
        ) from None
    runs = evaluation.runs(procedure, scenario)
    if measure not in runs or measure not in MEASURES:
        raise unknown("measure", measure, [name for name in MEASURES if name in runs])
    inputs, outcome = runs.drop(columns=list(MEASURES), errors="ignore"), runs[measure]
    if inputs.empty or outcome.nunique() == 1:
        raise InputError(f"There is no tree, because the parameters or {measure} do not vary.")
    levels = whole_number("depth", depth, at_least=1, at_most=6)
    model = DecisionTreeRegressor(max_depth=levels, min_samples_leaf=7, random_state=0)
    size = inputs.abs().max()  # the library works in single precision, with an absolute tolerance
    tree = model.fit(inputs / size, outcome).tree_

    def leaves(node: int, path: list[str]) -> Iterator[tuple[str, int, float]]:
        if tree.children_left[node] < 0:
            yield " and ".join(path) or "All", tree.n_node_samples[node], tree.value[node, 0, 0]
            return
        name = inputs.columns[tree.feature[node]]
        for child, sign in ((tree.children_left, "≤"), (tree.children_right, ">")):
            yield from leaves(
                child[node], [*path, f"{name} {sign} {tree.threshold[node] * size[name]:.3g}"]
            )

    table = pd.DataFrame(leaves(0, []), columns=["condition", "runs", "value"])
    shares = pd.Series(
        model.feature_importances_ * model.score(inputs / size, outcome), inputs.columns
    )
    return RiskTree(
        table.sort_values("value", ascending=False, ignore_index=True),
        shares.sort_values(ascending=False),
    )
