"""A pool together with its members."""

from typing import NamedTuple

from bayes_assess.data.stock import listed
from bayes_assess.models.multi_stock.members import Member
from bayes_assess.models.multi_stock.pool import FROM_TREND, Pool
from bayes_assess.models.parameters import Parameter
from bayes_assess.priors import beta, lognormal

#: What stands between a stock's name and the name of one of its variables.
SEPARATOR = "::"


class Joined(NamedTuple):
    """A pool, with its members and the name that its variables start with."""

    label: str
    pool: Pool
    members: list[Member]

    @property
    def parameters(self) -> list[Parameter]:
        """The pool's own parameters. Its strength comes first."""
        found, trend = [self.pool.strength(self.label)], self.pool.trend
        if self.pool.what != "f_trend" or self.pool.form:
            return found
        why = FROM_TREND if trend else "Weakly informative"
        if found[0].prior:
            lasting = trend.autocorrelation if trend else beta(alpha=2, beta=2)
            found.append(Parameter(f"{self.label}_autocorrelation", lasting, default=why))
        if not trend:
            steps = lognormal(median=0.15, log_sd=0.6)
            found.append(Parameter(f"{self.label}_step_sd", steps, default=why))
        return found

    def describe(self) -> str:
        """Say what is shared."""
        pool, names = self.pool, ", ".join(f"'{member.stock}'" for member in self.members)
        strength = self.parameters[0]
        how = "How closely is estimated"
        if not strength.prior:
            how = f"Its {strength.name.rpartition('_')[2]} is fixed at {strength.value:g}"
        how += ", in the penalty of Punt et al. (2011)" if pool.form else ""
        if chances := sorted({f"{p:.0%}" for p in self.follows.values()}):
            how += ". A stock may have an F of its own instead: its prior chance of following is "
            how += " or ".join(chances)
        if pool.learnt:
            return f"{self.label}: {names} borrows {self.shared}. {pool.learnt.source}. {how}."
        return f"{self.label}: {names} share {self.shared}. {how}."

    @property
    def shared(self) -> str:
        """What is shared, in words."""
        pool, first = self.pool, self.members[0]
        what = {
            "f_trend": "a trend in fishing mortality",
            "f_level": "a level of F/F_MSY",
            "recruitment": "good and bad years for recruitment",
        }
        shared = what.get(pool.what) or f"a distribution of {first.parameter.name}"
        shared += f" for '{pool.common_fleet}'" if pool.common_fleet else ""
        if first.years is not None:
            shared += f" in {listed([year for member in self.members for year in member.years])}"
        return shared

    @property
    def follows(self) -> dict[str, float]:
        """Each member's prior probability of following a trend, unless none can leave it."""
        found = {member.stock: self.pool.follows_of(member.stock) for member in self.members}
        return found if self.pool.what == "f_trend" and min(found.values()) < 1 else {}
