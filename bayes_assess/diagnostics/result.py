"""What every diagnostic returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from bayes_assess.advice.summary import checked_fit
from bayes_assess.errors import InputError
from bayes_assess.inference.convergence import Check
from bayes_assess.inference.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostic:
    """A `table` of results, and the verdicts that `bayes_assess.check` adds to its list.

    Parameters
    ----------
    name : str
        The function that made it.
    table : pandas.DataFrame
        The results, with a `stock` column.
    checks : tuple of Check
        Each check's value, threshold, verdict and advice.
    details : pandas.DataFrame, optional
        The series behind the table, for plots.
    """

    name: str
    table: pd.DataFrame
    checks: tuple[Check, ...]
    details: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        lines = [f"{self.name}: {'passed' if self.passed else 'FAILED'}"]
        lines += [check.advice for check in self.checks if not check.passed]
        return "\n".join([*lines, self.table.to_string(index=False, float_format="{:.3g}".format)])


class Finding(NamedTuple):
    """A diagnostic's result for one stock."""

    table: pd.DataFrame
    checks: list[Check]
    details: pd.DataFrame | None = None


def verdict(name: str, value: float, threshold: float, passed: bool, advice: str) -> Check:
    """Return a check, with its advice only if it failed."""
    return Check(name, float(value), threshold, bool(passed), "" if passed else advice)


def for_each_stock(name: str, fit: Fit, examine: Callable[[Fit], Finding]) -> Diagnostic:
    """Examine each stock. In a multi-stock fit, one that has nothing to examine is passed over."""
    findings, refusals = {}, []
    for stock, stock_fit in checked_fit(fit).stocks.items():
        try:
            findings[stock] = examine(stock_fit)
        except InputError as error:
            refusals.append(error)
    if not findings:
        raise refusals[0]
    return combined(name, findings, several=len(fit.stocks) > 1)


def combined(
    name: str, findings: dict[str, Finding], several: bool, shared: Iterable[Check] = ()
) -> Diagnostic:
    """Join the findings for each stock. If there are `several`, each check names its stock."""

    def joined(tables: dict[str, pd.DataFrame | None]) -> pd.DataFrame:
        named = {stock: table for stock, table in tables.items() if table is not None}
        if not named:
            return pd.DataFrame()
        return pd.concat(named, names=["stock"]).reset_index("stock").reset_index(drop=True)

    checks = [
        check._replace(check=f"{stock}: {check.check}") if several else check
        for stock, finding in findings.items()
        for check in finding.checks
    ]
    return Diagnostic(
        name,
        joined({stock: finding.table for stock, finding in findings.items()}),
        (*checks, *shared),
        joined({stock: finding.details for stock, finding in findings.items()}),
    )


def refit_check(name: str, problems: dict[str, str], allowed: float = 0.0) -> Check:
    """Test the share of refits that failed or did not converge, given each one's problem."""
    bad = [f"{refit} ({problem})" for refit, problem in problems.items() if problem]
    advice = (
        f"{len(bad)} of {len(problems)} refits failed or did not converge: {'; '.join(bad[:5])}"
        f"{'; …' * (len(bad) > 5)}. Raise draws, tune or target_accept before reading this test."
    )
    share = len(bad) / len(problems)
    return verdict(f"{name}_refits", share, allowed, share <= allowed, advice)
