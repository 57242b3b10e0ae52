"""Yield and spawners per recruit, and the reference points that follow from them.

The equations are those of `dynamics.age`. They are imported on use, because Numba is slow to load.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from bayes_assess.biology.arrays import checked
from bayes_assess.biology.stock_recruit import StockRecruit
from bayes_assess.dynamics.age.stock_recruit import CONSTANT
from bayes_assess.errors import InputError, unknown

CATCH_EQUATIONS = ("baranov", "pope")
#: The largest instantaneous F searched, at the most selected age. It leaves 1 fish in 22,000.
MAX_F = 10.0


class PerRecruit:
    """The equilibrium of one recruit under constant fishing, for one stock or many draws.

    **The last axis of every argument is age**, in steps of a year from the age of recruitment.
    Other axes are draws, and broadcast: give one M for each draw as ``M[:, None]``. Results have
    the shape of the draws and the unit of `weight`.

    With selectivity s, and shares p_F and p_M of fishing and natural mortality before spawning:

    ================  ==========================  =========================
    `catch_equation`  "baranov"                   "pope"
    ================  ==========================  =========================
    F is              instantaneous, per year     a mid-year harvest rate
    survival          exp(−Z), Z = M + sF         exp(−M)·(1 − sF)
    share caught      (sF/Z)·(1 − exp(−Z))        exp(−M/2)·sF
    share spawning    exp(−p_M·M − p_F·sF)        exp(−p_M·M)·(1 − sF)^p_F
    ================  ==========================  =========================

    A reference point that no F reaches is infinite. The search ends where the most selected age has
    F = 10 (Baranov) or is all caught (Pope).

    Parameters
    ----------
    M : array_like
        Natural mortality, per year.
    weight : array_like
        The weight of a fish in the stock, in any unit.
    maturity : array_like
        The share mature.
    selectivity : array_like
        F multiplies it as given: scale it to average 1 over some ages to get an Fbar.
    catch_weight : array_like, optional
        By default `weight`. Multiply it by the share landed to leave discards out of the
        yield.
    F_before_spawning, M_before_spawning : array_like, optional
        The shares p_F and p_M.
    plus_group : bool, optional
        Whether the last age keeps its survivors. Otherwise they die.
    catch_equation : {"baranov", "pope"}, optional
        It also sets the meaning of F.

    References
    ----------
    Beverton & Holt (1957); Sissenwine & Shepherd (1987); Pardo et al. (2012), section 2.

    Examples
    --------
    >>> table = ba.biology.PerRecruit(M=0.2, weight=np.ones(5), maturity=1, selectivity=1)
    >>> round(float(table.yields(0.2)), 3)  # F/(F + M)
    0.5
    >>> round(float(table.F01()), 3)
    0.432
    """

    def __init__(
        self,
        *,
        M: ArrayLike,
        weight: ArrayLike,
        maturity: ArrayLike,
        selectivity: ArrayLike,
        catch_weight: ArrayLike | None = None,
        F_before_spawning: ArrayLike = 0.0,
        M_before_spawning: ArrayLike = 0.0,
        plus_group: bool = True,
        catch_equation: str = "baranov",
    ) -> None:
        from bayes_assess.dynamics.age.schedules import Schedules

        if catch_equation not in CATCH_EQUATIONS:
            raise unknown("catch equation", catch_equation, CATCH_EQUATIONS)
        given = {
            "M": checked("M", M, above=0),
            "weight": checked("weight", weight, at_least=0),
            "maturity": checked("maturity", maturity, at_least=0, at_most=1),
            "selectivity": checked("selectivity", selectivity, at_least=0),
            "catch_weight": checked(
                "catch_weight", weight if catch_weight is None else catch_weight, at_least=0
            ),
            "F_before_spawning": checked(
                "F_before_spawning", F_before_spawning, at_least=0, at_most=1
            ),
            "M_before_spawning": checked(
                "M_before_spawning", M_before_spawning, at_least=0, at_most=1
            ),
        }
        try:
            arrays = np.broadcast_arrays(*given.values())
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in given.items() if a.ndim)
            raise InputError(
                f"These shapes do not match: {shapes}. The last axis is age, so give one value "
                "for each draw as x[:, None]."
            ) from None
        if arrays[0].ndim == 0 or arrays[0].shape[-1] < 2:
            raise InputError("Per-recruit analysis needs values for at least two ages.")
        self._shape = arrays[0].shape[:-1]
        at_age = np.reshape(arrays, (len(arrays), -1, 1, arrays[0].shape[-1]))
        if not plus_group:  # the survivors go on to an age that neither spawns nor is caught
            at_age = np.concatenate([at_age, np.zeros((*at_age.shape[:3], 1))], axis=3)
            at_age[0, ..., -1] = 1.0
        mortality, mass, mature, selected, landed, prop_f, prop_m = at_age
        if not (selected * landed).any(axis=2).all():
            raise InputError("Selectivity × catch weight is zero at every age: nothing is caught.")
        if not (fecundity := mass * mature).any(axis=2).all():
            raise InputError("Maturity × weight is zero at every age: nothing spawns.")
        baranov, spawning = catch_equation == "baranov", np.hstack([fecundity, prop_f, prop_m])
        self._stock = Schedules.of(baranov, mortality, selected[:, None], landed[:, None], spawning)
        self._limit = (MAX_F if baranov else 1.0) / self._stock.peak_selectivity
        self._unfished = self._evaluate(np.zeros(len(mortality)), self._stock.rows)[0]

    def spawners(self, F: ArrayLike = 0.0) -> np.ndarray:
        """Return spawning biomass per recruit: Σ survivors × share spawning × weight × maturity.

        Parameters
        ----------
        F : array_like
            Per year, in the terms of the catch equation. It broadcasts against the draws.

        Returns
        -------
        numpy.ndarray
            In the unit of `weight`.
        """
        return self._at(F)[0]

    def yields(self, F: ArrayLike) -> np.ndarray:
        """Return yield per recruit: Σ survivors × share caught × catch weight.

        Parameters
        ----------
        F : array_like
            Per year, in the terms of the catch equation. It broadcasts against the draws.

        Returns
        -------
        numpy.ndarray
            In the unit of `catch_weight`.
        """
        return self._at(F)[1]

    def spr(self, F: ArrayLike) -> np.ndarray:
        """Return the spawning potential ratio: spawners per recruit over those when unfished.

        Parameters
        ----------
        F : array_like
            Per year, in the terms of the catch equation. It broadcasts against the draws.

        Returns
        -------
        numpy.ndarray
            Shares from 0 to 1.
        """
        return self._at(F)[0] / self._unfished.reshape(self._shape)

    def F_max(self) -> np.ndarray:
        """Return the F that maximises yield per recruit.

        Returns
        -------
        numpy.ndarray
            F, per year, or infinity if the search does not reach it.
        """
        (rows,) = self._rows()
        F = self._peak(rows, np.ones(rows.shape), CONSTANT)
        return np.where(self._limit[rows] > F, F, np.inf)

    def F01(self) -> np.ndarray:
        """Return F0.1, at which yield per recruit has a tenth of its slope at the origin.

        Returns
        -------
        numpy.ndarray
            F, per year, or infinity if the search does not reach it.
        """
        steps = 1e-4 * self._stock.M.min(axis=(1, 2)) / self._stock.peak_selectivity

        def excess_slope(F: np.ndarray, rows: np.ndarray, target: ArrayLike) -> np.ndarray:
            step = steps[rows := rows.astype(int)]
            rise = self._evaluate(F + step, rows)[1] - self._evaluate(F - step, rows)[1]
            return rise / (2 * step) - target

        rows, upper = self._stock.rows, np.minimum(self.F_max().ravel(), self._limit)
        given = rows, 0.1 * excess_slope(0 * upper, rows, 0.0)
        found = elementwise.find_root(
            excess_slope, (0, upper), args=given, tolerances={"xrtol": 1e-10}
        )
        return np.where(found.success, found.x, np.inf).reshape(self._shape)

    def F_spr(self, ratio: ArrayLike) -> np.ndarray:
        """Return the F that leaves a spawning potential ratio of `ratio`: 0.4 gives F40%.

        0.05 gives Pope's F_jeopardy for these schedules.

        Parameters
        ----------
        ratio : array_like
            From 0 to 1. It broadcasts against the draws.

        Returns
        -------
        numpy.ndarray
            F, per year, or infinity if the search does not reach it.
        """
        from bayes_assess.dynamics.age.projection import SSB_PER_RECRUIT, level_for

        ratio = checked("The spawning potential ratio", ratio, at_least=0, at_most=1)
        rows, ratio = self._rows(ratio)
        stock, target = self._stock._replace(rows=rows.flatten()), ratio * self._unfished[rows]
        F = level_for(SSB_PER_RECRUIT, stock, target.flatten(), self._limit[stock.rows], stock.M)
        return F.reshape(rows.shape)

    def F_crash(self, stock_recruit: StockRecruit) -> np.ndarray:
        """Return the F beyond which the stock dies out: that at which SPR = 1/compensation.

        Parameters
        ----------
        stock_recruit : StockRecruit
            The curve. Its steepness broadcasts against the draws.

        Returns
        -------
        numpy.ndarray
            F, per year, or infinity if the search does not reach it.
        """
        return self.F_spr(1 / stock_recruit.compensation)

    def equilibrium(
        self, F: ArrayLike, stock_recruit: StockRecruit, B0: ArrayLike = 1.0
    ) -> dict[str, np.ndarray]:
        """Return the state at which the stock settles under a constant F.

        Parameters
        ----------
        F : array_like
            Per year, in the terms of the catch equation. It broadcasts against the draws.
        stock_recruit : StockRecruit
            The curve. Its steepness broadcasts against the draws.
        B0 : array_like, optional
            Unfished spawning biomass, in the unit of the catch.

        Returns
        -------
        dict of numpy.ndarray
            `catch` and `ssb` in the unit of `B0`, and `recruits` in that unit over that of
            `weight`.
        """
        spawners, yields = self._at(F)
        unfished = self._unfished.reshape(self._shape)
        R0 = checked("B0", B0, above=0) / unfished
        recruits = R0 * stock_recruit.equilibrium(spawners / unfished)
        return {"catch": recruits * yields, "ssb": recruits * spawners, "recruits": recruits}

    def msy(self, stock_recruit: StockRecruit, B0: ArrayLike = 1.0) -> dict[str, np.ndarray]:
        """Return `MSY`, `F_MSY` and `B_MSY` (spawning biomass), which maximise equilibrium catch.

        `at_limit` is true where catch still rises at the end of the search, as it does if enough
        fish spawn before they can be caught. The other values are then those at that end.

        Parameters
        ----------
        stock_recruit : StockRecruit
            The curve. Its steepness broadcasts against the draws.
        B0 : array_like, optional
            Unfished spawning biomass, in the unit of the catch.

        Returns
        -------
        dict of numpy.ndarray
            `MSY` and `B_MSY` in the unit of `B0`, `F_MSY` per year, and `at_limit`.
        """
        rows, steepness = self._rows(stock_recruit.steepness)
        F = self._peak(rows, steepness, stock_recruit.code)
        state = self.equilibrium(F, stock_recruit, B0)
        F = np.broadcast_to(F, state["catch"].shape).copy()[()]
        at_limit = self._limit[rows] <= F
        return {"MSY": state["catch"], "F_MSY": F, "B_MSY": state["ssb"], "at_limit": at_limit}

    def _rows(self, *others: np.ndarray) -> tuple[np.ndarray, ...]:
        """Broadcast the flat position of each draw against other arrays."""
        try:
            return tuple(np.broadcast_arrays(self._stock.rows.reshape(self._shape), *others))
        except ValueError:
            raise InputError(
                f"An array of shape {others[0].shape} does not match draws of shape {self._shape}."
            ) from None

    def _at(self, F: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        rows, F = self._rows(checked("F", F, at_least=0))
        if not self._stock.baranov and (self._limit[rows] < F).any():
            raise InputError(
                "With Pope's equation F is a harvest rate: F × selectivity is at most 1."
            )
        spawners, yields = self._evaluate(F.flatten(), rows.flatten())
        return spawners.reshape(F.shape), yields.reshape(F.shape)

    def _evaluate(self, F: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return spawners and yield per recruit, for a vector of F and the draw of each."""
        from bayes_assess.dynamics.age.equilibrium import spawners_and_yields

        return spawners_and_yields(self._stock._replace(rows=rows), F)

    def _peak(self, rows: np.ndarray, steepness: np.ndarray, curve: int) -> np.ndarray:
        """Return the F of the highest equilibrium catch."""
        from bayes_assess.dynamics.age.msy import msy_levels

        stock = self._stock._replace(rows=rows.flatten())
        limit, unfished = self._limit[stock.rows], self._unfished[stock.rows]
        return msy_levels(stock, limit, unfished, steepness.flatten(), curve).reshape(rows.shape)
