"""Stock-recruit curves in steepness form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayes_assess.biology.arrays import checked
from bayes_assess.dynamics.age.stock_recruit import CURVES, equilibrium_recruits, relative_recruits
from bayes_assess.errors import unknown


def curve_name(curve: str, valid: tuple[str, ...] = ("beverton-holt", "ricker")) -> str:
    """Return the standard spelling of a curve's name, which by default must be a smooth one."""
    name = str(curve).strip().lower().replace("_", "-").replace(" ", "-").replace("–", "-")
    if name not in valid:
        raise unknown("stock-recruit curve", curve, valid)
    return name


@dataclass(frozen=True, eq=False, init=False)
class StockRecruit:
    """A stock-recruit curve, for one steepness or an array of draws.

    With d = SSB/B0 and steepness h = R(0.2·B0)/R0 (Mace & Doonan 1988):

    - "beverton-holt": R/R0 = 4hd / (1 − h + (5h − 1)d), for 0.2 < h ≤ 1
    - "ricker": R/R0 = d·(5h)^(1.25(1 − d)), for h > 0.2
    - "hockey-stick": R/R0 = min(5hd, 1), for h > 0.2. Its hinge is at d = 0.2/h

    Parameters
    ----------
    steepness : array_like
        h, as one number or one for each draw.
    curve : {"beverton-holt", "ricker", "hockey-stick"}, optional
        The form of the curve.

    Examples
    --------
    >>> ba.biology.StockRecruit(0.75).recruits([0.2, 1]).round(2).tolist()
    [0.75, 1.0]
    """

    steepness: np.ndarray
    curve: str

    def __init__(self, steepness: ArrayLike, curve: str = "beverton-holt") -> None:
        curve = curve_name(curve, CURVES[1:])
        ceiling = 1 if curve == "beverton-holt" else np.inf
        vars(self).update(
            steepness=checked("Steepness", steepness, above=0.2, at_most=ceiling), curve=curve
        )

    @classmethod
    def from_compensation(cls, ratio: ArrayLike, curve: str = "beverton-holt") -> "StockRecruit":
        """Build the curve that has this `compensation`: the way to carry a prior between curves.

        Parameters
        ----------
        ratio : array_like
            The compensation ratio α, above 1.
        curve : {"beverton-holt", "ricker"}, optional
            The form of the curve.

        Returns
        -------
        StockRecruit
            With h = α/(4 + α) for Beverton–Holt, and 0.2·α^0.8 for Ricker.
        """
        ratio = checked("The compensation ratio", ratio, above=1)
        steepness = {"ricker": 0.2 * ratio**0.8, "hockey-stick": 0.2 * ratio}
        return cls(steepness.get(curve_name(curve, CURVES[1:]), ratio / (4 + ratio)), curve)

    @property
    def code(self) -> int:
        """Internal: the curve as the equations in `dynamics.age` take it."""
        return CURVES.index(self.curve)

    @property
    def compensation(self) -> np.ndarray:
        """Recruits per spawner at the origin over those when unfished (Myers et al. 1999).

        4h/(1 − h) for Beverton–Holt and (5h)^1.25 for Ricker.
        """
        if self.curve != "beverton-holt":
            return (5 * self.steepness) ** (1.25 if self.curve == "ricker" else 1)
        with np.errstate(divide="ignore"):
            return 4 * self.steepness / (1 - self.steepness)

    def recruits(self, depletion: ArrayLike) -> np.ndarray:
        """Return R/R0 at a spawning biomass of `depletion` × B0.

        Parameters
        ----------
        depletion : array_like
            Spawning biomass over B0. It broadcasts against the steepness.

        Returns
        -------
        numpy.ndarray
            Recruits over those when unfished.
        """
        depletion = checked("Depletion", depletion, at_least=0)
        return relative_recruits(depletion, self.steepness, self.code)

    def equilibrium(self, spr: ArrayLike) -> np.ndarray:
        """Return the R/R0 at which a stock settles with spawning potential ratio `spr`.

        With compensation α: (α·spr − 1)/((α − 1)·spr) for Beverton–Holt and
        ln(α·spr)/(spr·ln α) for Ricker. It is zero where spr ≤ 1/α.

        Parameters
        ----------
        spr : array_like
            Spawners per recruit over those when unfished.

        Returns
        -------
        numpy.ndarray
            Recruits over those when unfished.
        """
        spr = checked("The spawning potential ratio", spr, at_least=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            recruits = equilibrium_recruits(spr, self.steepness, self.code)
        return np.where(recruits > 0, recruits, 0.0)
