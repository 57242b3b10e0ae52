"""Tables of biology at age, of growth, and of ageing error."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bayes_assess.data.age_series import SEXES, AgeSeries
from bayes_assess.data.age_stock import GROWTH, MAX_CELLS, SCHEDULES
from bayes_assess.data.alignment import aligned, aligned_maturity, aligned_weights
from bayes_assess.data.stock import FIRST_YEAR, LAST_YEAR, listed, noted
from bayes_assess.data.tables.columns import leave_out
from bayes_assess.data.tables.series import ages_of, bin_headings, refuse_repeats, sexes
from bayes_assess.data.tables.table import YEAR, Table, plain
from bayes_assess.errors import InputError

TRUE_AGE = ("true_age", "age")

_HEADINGS = {
    "weight": ("weight", "stock_wt", "stock_weight", "waa"),
    "maturity": ("maturity", "mat", "maa"),
    "M": ("m", "natural_mortality"),
    "prop_f": ("prop_f",),
    "prop_m": ("prop_m",),
    "landed_fraction": ("landed_fraction",),
    "landings_weight": ("landings_weight",),
}


def _sexes_of_rows(table: Table) -> tuple[list[str], tuple[str, ...]]:
    """Return each row's sex, and the sexes that the table has."""
    of_rows = sexes(table)
    if set(of_rows) not in ({""}, set(SEXES)):
        raise InputError(
            f"{table.name}: a table by sex needs 'female' or 'male' in every row, and both of them."
        )
    return of_rows, SEXES if of_rows[0] else ("",)


class AtAge:
    """The table with a row for each age, and perhaps for each year and sex."""

    def __init__(self, table: Table, notes: list[str]) -> None:
        self.table, self.notes = table, notes
        self.year = table.find(YEAR)
        ages, plus = ages_of(table, table.key)
        of_rows, self.sexes = _sexes_of_rows(table)
        self.rows = pd.DataFrame({"sex": of_rows, "age": ages})
        if self.year:
            self.rows["year"] = table.whole_numbers(self.year, FIRST_YEAR, LAST_YEAR)
        refuse_repeats(table, self.rows, list(self.rows.columns))
        self.ages = np.arange(ages.min(), ages.max() + 1)
        if (absent := np.setdiff1d(self.ages, ages)).size:
            raise InputError(f"{table.name} has no row for age {listed(absent)}.")
        for row in np.flatnonzero(plus & (ages < ages.max())):
            raise table.error(table.key, row, "only the oldest age can be a plus group.")
        table.use("year", self.year)

    def catch_numbers(self, fleets: list[str]) -> list[AgeSeries]:
        """Return the column `catch_n`, if there is one, as a series for each sex."""
        if not (column := self.table.find(["catch_n"])):
            return []
        if not self.year or len(fleets) > 1:
            raise InputError(
                f"{self.table.name}: '{column}' needs a column of years, and a stock with one "
                "fleet. Give the numbers of several fleets as numbers_at_age."
            )
        self.table.use("catch numbers at age", column)
        values = self.table.amounts(column)
        frames = {sex: self._frame(values, sex).dropna(how="all") for sex in self.sexes}
        return [
            AgeSeries(
                name=fleets[0],
                kind="numbers",
                years=frame.index.to_numpy(),
                bins=self.ages,
                values=frame.reindex(columns=self.ages).to_numpy(),
                sex=sex or None,
            )
            for sex, frame in frames.items()
            if frame.size
        ]

    def schedules(self, years: np.ndarray) -> dict[str, np.ndarray]:
        """Return weight, maturity and the rest by year, sex and age."""
        if (years.size + 1) * len(self.sexes) * self.ages.size > MAX_CELLS:
            raise InputError(f"Years × sexes × ages is over the limit of {MAX_CELLS:,}.")
        columns = {name: self.table.find(headings) for name, headings in _HEADINGS.items()}
        for name in ("weight", "maturity"):
            if not columns[name]:
                raise InputError(f"{self.table.name} needs a column '{name}'.")
        return {k: self._array(c, k, years, SCHEDULES[k]) for k, c in columns.items() if c}

    def weights(
        self, years: np.ndarray, fleets: list[str], surveys: Collection[str]
    ) -> dict[str, np.ndarray]:
        """Return the weights of each fleet or survey that has a column of its own or `catch_wt`."""
        weights = {}
        for name in (*fleets, *surveys):
            stem = plain(name)
            headings = [f"weight_{stem}", f"{stem}_weight", f"{stem}_wt"]
            headings += ["catch_wt", "catch_weight"] if name in fleets else []
            if column := self.table.find(headings):
                weights[name] = self._array(column, "weight", years)
                self.table.use("weight in the catch or survey", column)
            elif name in fleets:
                self.notes.append(f"'{name}' has no catch weights, so the stock's are used.")
        return weights

    def _frame(self, values: np.ndarray, sex: str) -> pd.DataFrame:
        rows = self.rows.assign(value=values, year=self.rows.get("year", 0))
        return rows[rows["sex"] == sex].pivot(index="year", columns="age", values="value")

    def _array(
        self, column: str, role: str, years: np.ndarray, highest: float = np.inf
    ) -> np.ndarray:
        self.table.use(role, column)
        values = self.table.amounts(column)
        for row in np.flatnonzero((values < 0) | (values > highest)):
            limits = "at least 0" if highest == np.inf else f"from 0 to {highest:g}"
            raise self.table.error(column, row, f"{values[row]:g} must be {limits}.")
        layers = []
        for sex in self.sexes:
            frame = self._by_year(values, sex, years)
            what = f"{self.table.name}: {f'{sex} ' if sex else ''}'{column}'"
            if role == "weight":
                present = self._present(sex, years)
                layers.append(aligned_weights(what, frame, years, self.ages, present, self.notes))
            else:
                align = aligned_maturity if role == "maturity" else aligned
                layers.append(align(what, frame, years, self.ages, self.notes))
        return np.stack(layers, axis=1)

    def _by_year(self, values: np.ndarray, sex: str, years: np.ndarray) -> pd.DataFrame:
        frame = self._frame(values, sex)
        return frame if self.year else frame.iloc[[0] * years.size].set_axis(years)

    def _present(self, sex: str, years: np.ndarray) -> np.ndarray:
        """Return where fish are mature or caught, in the years up to one after the last."""
        columns = filter(None, map(self.table.find, [_HEADINGS["maturity"], ["catch_n"]]))
        counted = np.any([self.table.lenient(column) > 0 for column in columns], axis=0)
        frame = self._by_year(1.0 * counted, sex, years)
        return frame.reindex(index=[*years, years[-1] + 1], columns=self.ages).to_numpy() > 0


def read_growth(table: Table, count: int, notes: list[str]) -> dict[str, np.ndarray]:
    """Read a row of growth parameters, or one for each of the stock's `count` sexes."""
    of_rows, present = _sexes_of_rows(table)
    if len(of_rows) != len(present) or len(present) > count:
        raise InputError(
            f"{table.name} needs one row, or one for each sex if the biology is by sex."
        )
    columns = {name: column for name in GROWTH if (column := table.find([name]))}
    table.use("growth parameter", *columns.values())
    leave_out(table, [], notes)
    if "t0" not in columns:
        notes.append(f"{table.name} has no t0, which is taken as zero.")
    order = [of_rows.index(sex) for sex in present]
    return {name: table.numbers(column)[order] for name, column in columns.items()}


def read_ageing_error(table: Table, ages: np.ndarray, notes: list[str]) -> np.ndarray:
    """Read the probability of each read age for each true age, long or wide."""
    true, _ = ages_of(table, table.key)
    read, value = table.find(["read_age"]), table.find(["probability", "value"])
    columns: dict[str, np.ndarray | float]
    if read and value:
        columns = {value: ages_of(table, read)[0]}
    elif not (columns := {column: age for column, (age, _) in bin_headings(table).items()}):
        raise InputError(
            f"{table.name} needs the columns 'read_age' and 'probability', or one for each age."
        )
    table.use("age as read", read)
    table.use("probability of the age as read", *columns)
    leave_out(table, [], notes)
    cells = pd.concat(
        pd.DataFrame({"true age": true, "read age": age, "value": table.numbers(column)})
        for column, age in columns.items()
    )
    refuse_repeats(table, cells, ["true age", "read age"])
    if (absent := np.setdiff1d(ages, true)).size:
        raise InputError(f"{table.name} has no row for true age {listed(absent)}.")
    if (cells["read age"] % 1).any() or (cells["value"] < 0).any():
        raise InputError(f"{table.name} needs whole ages, and probabilities from 0 to 1.")
    if not cells[["true age", "read age"]].isin(ages).all(axis=None):
        noted(
            notes,
            f"{table.name} goes beyond ages {listed(ages)}. Other true ages are not used, and "
            "other read ages count as the youngest or the oldest.",
        )
    cells["read age"] = cells["read age"].clip(ages[0], ages[-1])
    matrix = cells.groupby(["true age", "read age"])["value"].sum().unstack(fill_value=0)
    return matrix.reindex(index=ages, columns=ages, fill_value=0).to_numpy()
