"""Fitting a model again with some of its data changed, without building it again.

The graph keeps its shape and its priors, even the defaults that were scaled to the full data.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_assess.inference.convergence import divergent_share
from bayes_assess.inference.mixing import mixing
from bayes_assess.inference.settings import Settings
from bayes_assess.models.base import Model
from bayes_assess.models.refitting import added_terms, parts
from bayes_assess.parallel import available_cores, map_tasks

if TYPE_CHECKING:
    import pymc as pm

# A refit gives only medians or ranks, so it needs less than the fit that advice rests on.
MAX_R_HAT, MIN_ESS, MAX_DIVERGENT_SHARE, MAX_PARETO_K = 1.05, 100, 0.01, 0.85


class Refit:
    """One graph of a model, whose data can be changed and put back."""

    def __init__(self, model: Model) -> None:
        self.graph: pm.Model = model.build()
        self._parts = parts(model)
        self._added = [term.name for term in added_terms(model)]
        self._original: dict[Any, np.ndarray] = {}

    def set_data(self, data: Mapping[str, np.ndarray]) -> None:
        """Change these data, if the graph has them, and restore all others."""
        for variable, values in self._original.items():
            variable.set_value(values)
        for name in data.keys() & self.graph.named_vars.keys():
            variable, values = self.graph[name], data[name]
            self._original.setdefault(variable, variable.get_value())
            variable.set_value(np.asarray(values, dtype=variable.dtype))

    def sample(
        self,
        settings: Settings,
        data: Mapping[str, np.ndarray],
        kept: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """Sample with other `data`, using only the `kept` points of the variables named there."""
        from bayes_assess.inference.retries import Samplers
        from bayes_assess.models.components import beliefs, likelihoods

        data = dict(data)
        self.set_data({})
        for name, used in (kept or {}).items():
            if name.endswith("log_index"):
                known = name.removesuffix("log_index") + "known_variance"
                if known in self.graph.named_vars:
                    data[known] = likelihoods.unguiding(self.graph[known], used)
        for prefix, part in self._parts.items():
            own = {k.removeprefix(prefix): v for k, v in data.items() if k.startswith(prefix)}
            following = beliefs.for_refit(part, own, (kept or {}).get(f"{prefix}log_index"))
            data |= {prefix + name: values for name, values in following.items()}
        self.set_data(data)
        samplers = Samplers(self.graph, kept, ())
        groups = samplers.run(samplers.suited(settings, ()))
        self._free, self._record = groups["posterior"], groups["sample_stats"]
        self._size = settings.chains * settings.draws

    def added_before(self, year: int, example: xr.Dataset) -> dict[str, np.ndarray]:
        """Say which points of the added observations and potentials need nothing after `year`.

        The density of the others changes with the later years of one `example` draw.
        """
        from bayes_assess.engine import compat
        from bayes_assess.engine.evaluate import evaluate

        graph, given = self.graph, {}
        terms = {v.name: compat.log_density(v, graph.rvs_to_values[v]) for v in graph.observed_RVs}
        terms |= {potential.name: potential for potential in graph.potentials}
        terms = {name: term for name, term in terms.items() if name in self._added}
        factors = xr.DataArray([1, np.nan, 1e-6, 0.7, 1.4, 1e6], dims="trial")
        for variable in (*graph.free_RVs, *graph.deterministics) if terms else ():
            if variable.name not in self._added or variable in graph.free_RVs:
                values = example[variable.name]
                is_later = xr.DataArray(bool(re.search("(^|::)(OFL$|final_)", variable.name)))
                for dim in values.dims:
                    if re.search(r"(^|::|catch_|ment_)year$", str(dim)):
                        is_later = is_later | (values[dim] > year)
                values = values * xr.where(is_later, factors, 1)
                given[variable] = values.transpose("trial", ...).to_numpy()
        found = evaluate(list(terms.values()), given, factors.size)
        return {name: (logs == logs[0]).all(0) for name, logs in zip(terms, found, strict=True)}

    def quantities(self, names: Sequence[str]) -> xr.Dataset:
        """Evaluate quantities for the last sample, under the data as they are now."""
        from bayes_assess.engine.evaluate import dataset, evaluate

        values = evaluate([self.graph[name] for name in names], self._given, self._size)
        arrays = dict(zip(names, values, strict=True))
        return dataset(self.graph, arrays, self._free.sizes["chain"])

    def predict(self, name: str, rng: np.random.Generator) -> np.ndarray:
        """Draw an observed variable once for each draw of the last sample."""
        from bayes_assess.engine.evaluate import draw

        return draw(self.graph[name], self._given, self._size, rng)

    def problem(self, draws: np.ndarray) -> str:
        """Say what, if anything, is wrong with the last sample's (chain, draw, quantity)."""
        draws = draws[..., np.ptp(draws, axis=(0, 1)) > 1e-10 * np.abs(draws[0, 0])]
        problems = []
        if draws.size:
            r_hat, size, _ = mixing(draws)
            problems += [f"R-hat {r_hat.max():.3f}"] * (not r_hat.max() <= MAX_R_HAT)
            problems += [f"ESS {size.min():.0f}"] * (not size.min() >= MIN_ESS)
        if (share := divergent_share(self._record)) > MAX_DIVERGENT_SHARE:
            problems.append(f"{share:.1%} divergent")
        if not (k := self._record.attrs.get("pareto_k", 0)) < MAX_PARETO_K:
            problems.append(f"Pareto k {k:.2f}")
        return ", ".join(problems)

    @property
    def _given(self) -> dict[Any, np.ndarray]:
        arrays = {item: self._free[item.name].to_numpy() for item in self.graph.free_RVs}
        return {item: values.reshape(-1, *values.shape[2:]) for item, values in arrays.items()}


def refit_settings(base: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return the settings of a fit with a user's changes, and no progress bar."""
    return Settings.over(asdict(base) | {"progress": False}, changes)


def run_refits(
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    settings: Settings,
    workers: int | None,
    client: Any,
) -> list[Any]:
    """Run refits on all cores. Chains are threads, so only the cores beyond them get processes."""
    if workers is None:
        cores = settings.cores or available_cores()
        workers = max(1, min(len(tasks), cores // settings.chains))
    return map_tasks(function, tasks, workers=workers, client=client)
