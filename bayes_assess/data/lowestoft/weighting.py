"""Weights for single observations, which SAM is given in R and not in its files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from bayes_assess.data.age_stock import AgeStock
from bayes_assess.data.lowestoft.files import read_matrix
from bayes_assess.data.names import matched
from bayes_assess.data.stock import Role, listed
from bayes_assess.errors import InputError


def with_weights(stock: AgeStock, files: Mapping[str, Path]) -> AgeStock:
    """Give each named series the weights of its file. A value that has none is not weighted."""
    series, notes, roles = {own.name: own for own in stock.series}, [*stock.notes], [*stock.roles]
    for given, path in files.items():
        (name,) = matched([given], series, "observation_weights, which are for numbers at age")
        own, ages = series[name], series[name].bins.astype(int)
        table = read_matrix(path, notes).spread(own.years, ages).reindex(own.years, columns=ages)
        weights = np.where(np.isnan(own.values), np.nan, table.to_numpy())
        if np.isnan(weights).all():
            raise InputError(f"{path} has no weight for any year and age of '{name}'.")
        if (zero := weights == 0).any():
            when = listed(own.years[zero.any(axis=1)])
            raise InputError(f"{path} has a weight of zero in {when}. Write -1 for no weight.")
        if lacking := int(np.sum(np.isnan(weights) & ~np.isnan(own.values))):
            notes.append(f"{path.name} has no weight for {lacking} values of '{name}'.")
        series[name] = replace(own, weights=weights)
        roles.append(Role(path.name, "", f"weights of the observations of '{name}'"))
    return replace(stock, series=tuple(series.values()), notes=tuple(notes), roles=tuple(roles))
