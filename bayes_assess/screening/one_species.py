"""Applying to one species each method that its data allow."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_assess import priors
from bayes_assess.errors import InputError, InputWarning
from bayes_assess.priors import LifeHistory, Prior, life_history, mortality
from bayes_assess.screening.catch_curves import catch_curve
from bayes_assess.screening.detections import lowest_F_crash, safe
from bayes_assess.screening.estimate import Estimate
from bayes_assess.screening.sizes import mean_length, size_indicators
from bayes_assess.screening.trends import decline

DRAWS = 1000
_SHARES = ("steepness", "survival_to_maturity", "dry_fraction")


class Species:
    """Gathers a species' results, and the reason for each that it lacks."""

    def __init__(self, name: str, traits: Mapping[str, Any], seed: int) -> None:
        self.name = name
        self.seed = seed
        self.traits = {k: v for k, v in traits.items() if v != "" and not pd.isna(v)}
        #: This species' row of the ranked table.
        self.row: dict[str, Any] = {}
        self.priors: dict[str, Prior] = {}
        self.estimates: dict[str, Estimate] = {}
        #: Method, "skipped" or "caution", and the reason.
        self.notes: list[tuple[str, str, str]] = []
        self._history: LifeHistory | None = None
        self._typical: dict[str, Any] = {}

    def attempt(self, method: str, work: Callable[..., Estimate | None], *data: Any) -> None:
        """Apply a method. Bad input for it skips it, and leaves the other methods alone."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                if any(rows is None for rows in data):
                    raise InputError("The table has no rows for this species.")
                if (result := work(*data)) is not None:
                    self.estimates[method] = result
            except InputError as error:
                self.notes.append((method, "skipped", str(error)))
                return
        self.notes += [
            (method, "caution", m) for m in dict.fromkeys(str(w.message) for w in caught)
        ]

    def uncertain(self, name: str) -> float | Prior | None:
        """Return a stated trait: a lognormal if it has a CV."""
        value, cv = self.traits.get(name), self.traits.get(f"{name}_cv")
        if value is None or not cv or value <= 0:
            return value
        return priors.lognormal(median=value, cv=cv, upper=1 if name in _SHARES else None)

    def reference_points(self) -> None:
        """Find M and F_crash."""
        stated: dict[str, Any] = {name: self.uncertain(name) for name in life_history.LIMITS}
        history = LifeHistory(taxon=self.traits.get("taxon"), **stated)
        rng = np.random.default_rng(self.seed)
        traits, rejected = life_history.draw(history, DRAWS, rng)
        if history.M is None:
            estimated = mortality.combine(history, traits, rng, rejected=rejected)
            history, traits["M"] = replace(history, M=estimated.prior), estimated.draws
        if isinstance(history.M, Prior):
            self.priors["M"] = history.M
        self._history, self._typical = history, {k: np.median(v) for k, v in traits.items()}
        # A k filled from length is too vague to lower F_crash on.
        F_crash = lowest_F_crash(traits["M"], None if history.k is None else traits["k"])
        self._record("M", traits["M"])
        self._record("F_crash", F_crash)

    def growth_rate(self) -> None:
        """Find r, from litters where they are known and otherwise from steepness."""
        history = self._known()
        method = priors.demographic_r if history.litter_size is None else priors.euler_lotka_r
        result = method(history, draws=DRAWS, seed=self.seed)
        if np.ptp(result.draws) > 0 or not result.draws[0] > 0:
            prior = result.prior
            assert isinstance(prior, Prior)
            self.priors["r"] = prior
        self._record("r", result.draws[result.draws > 0])

    def generation_time(self) -> float | Prior | None:
        """Return it as stated, or else halfway from maturity to the greatest age."""
        if "generation_time" in self.traits:
            return self.uncertain("generation_time")
        ages: list[Any] = [
            (self._typical | self.traits).get(k) for k in ("age_at_maturity", "max_age")
        ]
        return None if None in ages else float(np.mean(ages))

    def decline(self, rows: pd.DataFrame) -> Estimate:
        result = decline(
            rows["year"], rows["index"], generation_time=self.generation_time(), seed=self.seed
        )
        self._record("decline", result.draws["decline"])
        self.row |= {f"P_{k.lower().replace(' ', '_')}": p for k, p in result.probabilities.items()}
        return result

    def catch_curve(self, rows: pd.DataFrame) -> Estimate:
        result = catch_curve(rows["age"], rows["count"], seed=self.seed)
        self._record("Z_from_ages", result.draws["Z"])
        return result

    def mean_length(self, rows: pd.DataFrame) -> Estimate:
        growth = self._stated("linf", "k", "lc")
        result = mean_length(rows["length"], rows.get("count"), **growth, seed=self.seed)
        self._record("Z_from_lengths", result.draws["Z"])
        return result

    def size_indicators(self, rows: pd.DataFrame) -> Estimate:
        traits = self._stated("linf", "length_at_maturity")
        if "k" in self.traits and "M" in self._typical:
            traits["M_over_k"] = float(self._typical["M"] / self._typical["k"])
        result = size_indicators(rows["length"], rows.get("count"), **traits, seed=self.seed)
        self.row |= {name: result.estimate[name] for name in ("mature", "optimal", "mega_spawners")}
        return result

    def safe(self, rows: pd.DataFrame) -> Estimate:
        history = self._known()
        gear = {k: self.traits[k] for k in ("catch_rate", "escapement") if k in self.traits}
        assert history.M is not None
        result = safe(rows, M=history.M, k=history.k, **gear, seed=self.seed)
        self._record("exposed", result.draws["exposed"])
        self._record("F", result.draws["F"])
        self.row["P_F_above_F_crash"] = result.probabilities["F > F_crash"]
        return result

    def _known(self) -> LifeHistory:
        if self._history is None:
            raise InputError("It needs M, which the life history did not give.")
        return self._history

    def _stated(self, *names: str) -> dict[str, Any]:
        if missing := [name for name in names if name not in self.traits]:
            raise InputError(f"It needs {' and '.join(missing)} in the table of species.")
        return {name: self.uncertain(name) for name in names}

    def _record(self, name: str, draws: np.ndarray) -> None:
        levels = np.quantile(draws, [0.5, 0.025, 0.975])
        self.row |= dict(zip([name, f"{name}_q2.5", f"{name}_q97.5"], levels, strict=True))
