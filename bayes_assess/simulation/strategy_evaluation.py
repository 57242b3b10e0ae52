"""Management strategy evaluation: running every procedure in every scenario."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_assess.advice.population import Population
from bayes_assess.errors import ConvergenceWarning, InputError, unknown, whole_number
from bayes_assess.parallel import Failure, run_tasks
from bayes_assess.simulation import equilibrium, loop
from bayes_assess.simulation.loop import Scenario, Task
from bayes_assess.simulation.measures import Limits, by_run
from bayes_assess.simulation.procedure import Procedure
from bayes_assess.simulation.random_streams import RandomStreams

#: Runs are simulated in blocks of this size, whatever the number of workers.
BLOCK = 250
MAX_RUN_YEARS = 30_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The result of `evaluate`. A sole `procedure` or `scenario` need not be named.

    Parameters
    ----------
    scenarios : mapping of str to Scenario
        What was simulated, by name.
    procedures : mapping of str to Procedure
        What was tested, by name.
    limits : Limits
        The levels that performance is measured against.
    seed : int
        Of the random numbers.
    notes : tuple of str
        Cautions about the operating models.
    """

    scenarios: Mapping[str, Scenario]
    procedures: Mapping[str, Procedure]
    limits: Limits
    seed: int
    notes: tuple[str, ...]
    _series: Mapping[tuple[str, str], xr.Dataset]
    _parameters: Mapping[str, pd.DataFrame]
    _starts: Mapping[str, Population]

    @property
    def converged(self) -> bool:
        """False if an operating model comes from a fit that did not converge."""
        return not any(note.startswith("NOT CONVERGED") for note in self.notes)

    @cached_property
    def performance(self) -> pd.DataFrame:
        """Each performance measure's mean over the runs, with its Monte Carlo error.

        Returns
        -------
        pandas.DataFrame
            ``procedure, scenario, measure, value, mcse``.
        """
        rows = [
            (*key, name, values.mean(), values.std(ddof=1) / np.sqrt(values.size))
            for key in self._series
            for name, values in self._measures(key).items()
        ]
        table = pd.DataFrame(rows, columns=["procedure", "scenario", "measure", "value", "mcse"])
        return table if self.converged else table.assign(warning="NOT CONVERGED")

    def trajectories(self, procedure: str | None = None, scenario: str | None = None) -> xr.Dataset:
        """Return the true biomass, F, catch and TAC of every run and year.

        Parameters
        ----------
        procedure, scenario : str, optional
            Needed if there are several.

        Returns
        -------
        xarray.Dataset
            `ssb`, `catch` and `tac` in the unit of the catch, `F` per year, `depletion`,
            `B_over_BMSY`, `F_over_FMSY`, `capped` and `failed`, as (run, year).
        """
        return self._series[self._key(procedure, scenario)]

    def runs(self, procedure: str | None = None, scenario: str | None = None) -> pd.DataFrame:
        """Return a row for each run: the parameters that vary, and then its measures.

        Parameters
        ----------
        procedure, scenario : str, optional
            Needed if there are several.

        Returns
        -------
        pandas.DataFrame
            A column for each parameter and each measure.
        """
        key = self._key(procedure, scenario)
        return self._parameters[key[1]].assign(**self._measures(key))

    def equilibrium(self, F: Any = None, scenario: str | None = None) -> pd.DataFrame:
        """Return where the stock settles without noise, in the first regime.

        Parameters
        ----------
        F : array_like, optional
            Per year, in the model's own terms. By default from zero to five times F_MSY.
        scenario : str, optional
            Needed if there are several.

        Returns
        -------
        pandas.DataFrame
            ``F, ssb, catch``: the medians of up to 250 runs, in the unit of the catch.
        """
        stock = self._starts[_named("scenario", scenario, self.scenarios)]
        rates = np.linspace(0, 5, 101) * np.median(stock.F_MSY) if F is None else np.atleast_1d(F)
        return equilibrium.curve(stock, rates.astype(float))

    def varying_parameters(self, scenario: str) -> pd.DataFrame:
        """Internal: the parameters that differ between a scenario's runs."""
        return self._parameters[scenario]

    def _key(self, procedure: str | None, scenario: str | None) -> tuple[str, str]:
        first = _named("procedure", procedure, self.procedures)
        return first, _named("scenario", scenario, self.scenarios)

    def _measures(self, key: tuple[str, str]) -> dict[str, np.ndarray]:
        skipped = self.scenarios[key[1]].burn_in
        series = {str(name): x.to_numpy()[:, skipped:] for name, x in self._series[key].items()}
        return by_run(series, self.limits)

    def __repr__(self) -> str:
        flag = "" if self.converged else ", from a fit that has NOT CONVERGED"
        return f"<Evaluation of {list(self.procedures)} in {list(self.scenarios)}{flag}>"


def _named(what: str, name: str | None, valid: Mapping[str, Any]) -> str:
    if name is None and len(valid) > 1:
        raise InputError(f"Name the {what}: one of {', '.join(valid)}.")
    if name is not None and name not in valid:
        raise unknown(what, name, valid)
    return next(iter(valid)) if name is None else name


def evaluate(
    scenarios: Scenario | Mapping[str, Scenario],
    procedures: Procedure | Mapping[str, Procedure],
    *,
    runs: int = 200,
    seed: int = 0,
    limits: Limits | None = None,
    workers: int = 1,
    client: Any = None,
) -> Evaluation:
    """Test each procedure in each scenario, by closed-loop simulation.

    Run i meets the same parameters, recruitment and errors under every procedure and scenario.

    Parameters
    ----------
    scenarios : Scenario or mapping of str to Scenario
        The hypotheses about the stock.
    procedures : Procedure or mapping of str to Procedure
        The ways of setting the TAC.
    runs : int, optional
        The number of simulations of each pair.
    seed : int, optional
        Of the random numbers.
    limits : Limits, optional
        The levels that performance is measured against.
    workers : int, optional
        The local processes that share the work. The result does not depend on it.
    client : distributed.Client, optional
        A Dask cluster to use instead.

    Returns
    -------
    Evaluation
        The trajectories of every run, and their performance.

    Examples
    --------
    >>> sim = ba.simulation
    >>> biology = ba.Biology.from_parameters(max_age=12, k=0.3, age_at_maturity=3)
    >>> priors = {"B0": 1000, "M": 0.25, "steepness": 0.7, "recruitment_sd": 0.4, "depletion": 0.4}
    >>> survey = sim.Observation(surveys={"acoustic": sim.Survey(cv=0.2)})
    >>> scenario = sim.Scenario(sim.from_priors(biology, priors), survey, years=10)
    >>> result = ba.evaluate(scenario, sim.Procedure(sim.SurveyRate(0.1)), runs=20)
    >>> list(result.performance.columns)
    ['procedure', 'scenario', 'measure', 'value', 'mcse']
    """
    cases = _by_name(scenarios, Scenario, "base")
    methods = _by_name(procedures, Procedure, "procedure")
    runs = whole_number("runs", runs, at_least=2, at_most=100_000)
    seed = whole_number("seed", seed, at_least=0)
    if runs * len(methods) * sum(case.years for case in cases.values()) > MAX_RUN_YEARS:
        raise InputError(
            f"Runs × years × procedures, over all scenarios, passes {MAX_RUN_YEARS:,}."
        )
    if not isinstance(limits, Limits | None):
        raise InputError("limits must be a Limits.")
    firsts = range(0, runs, BLOCK)
    keys = [(method, case, first) for case in cases for first in firsts for method in methods]
    starts: dict[str, Population] = {}
    counts: Counter[tuple[str, str]] = Counter()

    def tasks() -> Iterator[Task]:
        for name, case in cases.items():
            light = replace(case, model=case.model.without_source())
            for first in firsts:
                random = RandomStreams(seed, first, min(BLOCK, runs - first))
                start = case.model.start(random)
                starts.setdefault(name, start.population)
                counts.update({(name, note): count for note, count in start.notes.items()})
                yield from (Task(light, method, start, random) for method in methods.values())

    done = {}
    for position, result in run_tasks(loop.run, tasks(), workers=workers, client=client):
        if isinstance(result, Failure):
            message = "Procedure '{}' in scenario '{}': ".format(*keys[position]) + result.message
            raise (
                InputError(message)
                if result.bad_input
                else RuntimeError(f"{message}\n{result.traceback}")
            )
        done[keys[position]] = result
    series, parameters = {}, {}
    for name, case in cases.items():
        years = {"year": starts[name].year + np.arange(case.years)}
        for method in methods:
            blocks, drawn = zip(*(done.pop((method, name, first)) for first in firsts), strict=True)
            joined = {k: (("run", "year"), np.vstack([b[k] for b in blocks])) for k in loop.SERIES}
            series[method, name] = xr.Dataset(joined, coords=years)
        table = pd.concat(map(pd.DataFrame, drawn), ignore_index=True)
        parameters[name] = table.loc[:, table.max() - table.min() > 1e-9 * table.abs().max()]
    notes = [
        f"{note} This concerns {count} of the {runs} runs in '{name}'."
        for (name, note), count in counts.items()
        if count
    ]
    for note in (note for note in notes if note.startswith("NOT CONVERGED")):
        warnings.warn(note, ConvergenceWarning, 2)
    return Evaluation(
        cases, methods, limits or Limits(), seed, tuple(notes), series, parameters, starts
    )


def _by_name(given: Any, kind: type, default: str) -> dict[str, Any]:
    named = (
        {str(k): v for k, v in given.items()} if isinstance(given, Mapping) else {default: given}
    )
    if not named or not all(isinstance(value, kind) for value in named.values()):
        raise InputError(f"Give a {kind.__name__}, or a mapping of them by name.")
    return named
