"""Rules that give a catch limit without a population model (Pardo et al. 2012, section 3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayes_assess.data.stock import Stock, listed, noted
from bayes_assess.errors import InputError, number, whole_number
from bayes_assess.models.base import checked_stock
from bayes_assess.models.parameters import within
from bayes_assess.priors import Prior, library
from bayes_assess.priors.prior import unwrapped


@dataclass(frozen=True, eq=False)
class CatchLimit:
    """Independent `draws` of a yearly catch, in the unit of the catch.

    Attributes
    ----------
    rule : str
        The name of the rule.
    draws : numpy.ndarray
        In the unit of the catch.
    notes : tuple of str
        The warnings about the rule's range of validity.
    """

    rule: str
    draws: np.ndarray
    notes: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """Summarise the draws.

        Returns
        -------
        pandas.DataFrame
            One row: ``rule, mean, sd, q2.5, q50, q97.5``.
        """
        quantiles = np.quantile(self.draws, [0.025, 0.5, 0.975])
        row = (self.rule, self.draws.mean(), self.draws.std(ddof=1), *quantiles)
        return pd.DataFrame([row], columns=["rule", "mean", "sd", "q2.5", "q50", "q97.5"])


def dcac(
    stock: Stock,
    *,
    M: Prior | float,
    decline: Prior | float,
    FMSY_over_M: Prior | float | None = None,
    BMSY_over_K: Prior | float = 0.4,
    years: tuple[int, int] | None = None,
    draws: int = 10_000,
    seed: int | None = None,
) -> CatchLimit:
    """Depletion-corrected average catch: a yield that could have been sustained over the period.

        DCAC = Σ catch / (n + decline / (BMSY_over_K · FMSY_over_M · M))

    The sum is over n years. The result is not MSY.

    Parameters
    ----------
    stock : Stock
        The stock, of which only the catch is used.
    M : Prior or float
        Natural mortality, per year.
    decline : Prior or float
        The fall in biomass over those years as a share of unfished biomass: 0.6 for a stock that
        went from unfished to 40%.
    FMSY_over_M : Prior or float, optional
        F_MSY over M. By default it has the library's prior for teleosts.
    BMSY_over_K : Prior or float, optional
        B_MSY as a share of unfished biomass.
    years : pair of int, optional
        The first and last year of the period. By default all are used.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    CatchLimit
        Draws of the yearly catch, in the unit of the catch.

    References
    ----------
    MacCall (2009), as eq. 43 to 46 of Pardo et al. (2012).

    Examples
    --------
    >>> stock = ba.Stock(years=range(2000, 2020), catch=[100] * 20)
    >>> limit = ba.dcac(stock, M=0.1, decline=0.2, FMSY_over_M=1, BMSY_over_K=0.4)
    >>> round(float(limit.draws.mean()))
    80
    """
    catch, notes = _period(stock, years)[1], list[str]()
    draw = _Drawer(draws, seed)
    if FMSY_over_M is None:
        FMSY_over_M = library("FMSY_over_M", "teleost")
    mortality, fall = draw("M", M, 0, 5), draw("decline", decline, -1, 1)
    peak = draw("BMSY_over_K", BMSY_over_K, 0, 1)
    span = catch.size + fall / (peak * draw("FMSY_over_M", FMSY_over_M) * mortality)
    if (share := np.mean(mortality > 0.2)) > 0.5:
        noted(
            notes,
            f"DCAC is reliable only for M up to 0.2, and {share:.0%} of the draws are above that. "
            "The result is little more than the average catch.",
        )
    if (share := np.mean(1 - fall < peak / 2)) > 0.25:
        noted(
            notes,
            f"In {share:.0%} of the draws the stock ends below half of B_MSY. DCAC describes the "
            "past, and such a stock may not sustain it now.",
        )
    if (share := np.mean(span <= 0)) > 0.5:
        raise InputError("The stated rise in biomass is more than this stock could have produced.")
    if share:
        noted(
            notes,
            f"{np.sum(span <= 0)} of {span.size} draws are left out: their rise in biomass is more "
            "than the stock could have produced. Draws near that limit give very large catches.",
        )
    return CatchLimit("DCAC", catch.sum() / span[span > 0], tuple(notes))


def mcy(
    stock: Stock,
    *,
    M: Prior | float,
    years: tuple[int, int] | None = None,
    exploited_lifespan: float | None = None,
    draws: int = 10_000,
    seed: int | None = None,
) -> CatchLimit:
    """New Zealand's maximum constant yield: MCY = c × average catch.

    c is 1 for M below 0.05 a year, 0.9 up to 0.15, 0.8 up to 0.25, 0.7 up to 0.35, and 0.6 above.
    The draws carry the uncertainty in M, and that in the average by a Bayesian bootstrap of years.
    They cannot carry the main assumption, that the catch of those years was sustainable.

    Parameters
    ----------
    stock : Stock
        The stock, of which only the catch is used.
    M : Prior or float
        Natural mortality, per year.
    years : pair of int, optional
        The first and last year, by default all. They should have no trend in catch or effort, and
        span half of the `exploited_lifespan`.
    exploited_lifespan : float, optional
        In years. By default it is ln(100)/M, the time in which 99% of a cohort dies.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    CatchLimit
        Draws of the yearly catch, in the unit of the catch.

    References
    ----------
    Pardo et al. (2012), eq. 42 and Table 2.
    """
    (period, catch), notes = _period(stock, years), list[str]()
    draw = _Drawer(draws, seed)
    mortality = draw("M", M, 0, 5)
    band = (mortality >= 0.05).astype(int) + sum(mortality > edge for edge in (0.15, 0.25, 0.35))
    if exploited_lifespan is None:
        exploited_lifespan = np.log(100) / np.median(mortality)
    if catch.size < number("exploited_lifespan", exploited_lifespan, above=0) / 2:
        noted(
            notes,
            f"MCY needs catches for half of the exploited lifespan of {exploited_lifespan:.0f} "
            f"years, but has {catch.size} years.",
        )
    if np.ptp(catch) and (trend := stats.kendalltau(period, catch)).pvalue < 0.05:
        way, bias = ("rises", "low") if trend.statistic > 0 else ("falls", "high")
        noted(notes, f"The catch {way} over {listed(period)}, so MCY is likely to be too {bias}.")
    # A year at a time, so that memory does not grow with the years.
    weighted = weights = np.zeros(mortality.size)
    for value in catch:
        weight = draw.rng.exponential(size=mortality.size)
        weighted, weights = weighted + weight * value, weights + weight
    return CatchLimit("MCY", (1 - band / 10) * weighted / weights, tuple(notes))


def bycatch_limit(
    *,
    target_catch: Prior | float,
    scalar: Prior | float,
    draws: int = 10_000,
    seed: int | None = None,
) -> CatchLimit:
    """A bycatch limit as `scalar` × the acceptable catch of the target species.

    It uses nothing about the bycatch stock, so it suits only one that is lightly fished and
    monitored. Scalars in use range from 0.05 to 0.16.

    Parameters
    ----------
    target_catch : Prior or float
        The acceptable catch of the target species, in any unit of weight.
    scalar : Prior or float
        The bycatch allowed for each unit of that catch, from 0 to 1.
    draws : int, optional
        The number of random draws.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    CatchLimit
        Draws of the limit, in the unit of `target_catch`.

    References
    ----------
    Pardo et al. (2012), section 3.2.
    """
    draw, notes = _Drawer(draws, seed), list[str]()
    share = draw("scalar", scalar, 0, 1)
    if not 0.05 <= (median := np.median(share)) <= 0.16:
        noted(notes, f"A scalar of {median:.3g} is outside the range in use, 0.05 to 0.16.")
    return CatchLimit("Bycatch scalar", share * draw("target_catch", target_catch), tuple(notes))


class _Drawer:
    """Draws each input, whether it is a prior or a number."""

    def __init__(self, draws: int, seed: int | None) -> None:
        self.size = whole_number("draws", draws, at_least=10, at_most=1_000_000)
        self.rng = np.random.default_rng(
            None if seed is None else whole_number("seed", seed, at_least=0)
        )

    def __call__(
        self, name: str, given: Prior | float, lowest: float = 0, highest: float = np.inf
    ) -> np.ndarray:
        if isinstance(given := unwrapped(given), Prior):
            return within(name, given, lowest, highest).sample(self.size, self.rng)
        return np.full(self.size, number(name, given, above=lowest, at_most=highest))


def _period(stock: Stock, years: tuple[int, int] | None) -> tuple[np.ndarray, np.ndarray]:
    stock = checked_stock(stock)
    if years is None:
        return stock.years, stock.catch
    if np.shape(years) != (2,):
        raise InputError(f"years is the first and last year, such as (1990, 2010), not {years!r}.")
    first, last = (whole_number("Each of years", year) for year in years)
    if not stock.years[0] <= first < last <= stock.years[-1]:
        raise InputError(
            f"years must be a period within {listed(stock.years)}, not {first}-{last}."
        )
    chosen = (stock.years >= first) & (stock.years <= last)
    return stock.years[chosen], stock.catch[chosen]
