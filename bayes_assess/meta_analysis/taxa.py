"""The taxonomic levels of a meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_assess.data.tables.numbers import is_missing
from bayes_assess.data.tables.table import Table
from bayes_assess.errors import InputError, unknown
from bayes_assess.priors.taxonomy import RANKS, lineage

LEVELS = ("order", "family", "species")


@dataclass(frozen=True)
class Taxa:
    """The lineage of each record, and the levels, highest first, that have their own effects."""

    lineages: tuple[Mapping[str, str], ...]
    levels: tuple[str, ...]

    @classmethod
    def of(
        cls,
        lineages: Mapping[str, Mapping[str, str]],
        levels: Sequence[str] | None,
        default: Sequence[str] = LEVELS,
    ) -> "Taxa":
        """Check the chosen levels. By default, take those with at least three names."""
        if levels is None:
            found = {level: {names.get(level) for names in lineages.values()} for level in default}
            levels = [level for level in default if len(found[level] - {None}) >= 3]
        for level in [levels] if isinstance(levels, str) else levels:
            if level not in LEVELS:
                raise unknown("taxonomic level", level, LEVELS)
            for record in (record for record, names in lineages.items() if level not in names):
                raise InputError(f"{record} has no {level}. Give one, or leave out that level.")
        return cls(tuple(lineages.values()), tuple(level for level in LEVELS if level in levels))

    def names(self, level: str) -> list[str]:
        return sorted({names[level] for names in self.lineages})

    def codes(self, level: str) -> np.ndarray:
        """Return the position in `names` of each record."""
        return np.searchsorted(self.names(level), [names[level] for names in self.lineages])

    def path(self, names: Mapping[str, str]) -> dict[str, str]:
        """Return the fitted taxa that a lineage belongs to, as the data classify them."""
        for i, level in reversed(list(enumerate(self.levels))):
            for known in self.lineages:
                if known[level] == names.get(level):
                    return {above: known[above] for above in self.levels[: i + 1]}
        return {}

    def shared(self) -> str:
        """Return the lowest taxon that holds every record: "all" if none does, "" if unknown."""
        for rank in RANKS[:-1]:
            names = {names.get(rank, "") for names in self.lineages}
            if len(names) == 1 and (name := names.pop()):
                return name
        # An entry for "all" is for all fishes.
        if all(names.get("group") == "Invertebrate" for names in self.lineages):
            return "Invertebrate"
        return "all" if all(self.lineages) else ""


def row_lineages(table: Table) -> list[dict[str, str]]:
    """Read whichever of the species, genus, family and order columns a table has."""
    columns = {rank: table.columns[found] for rank in RANKS[:4] if (found := table.find([rank]))}
    lineages = []
    for row, place in enumerate(table.places):
        names = {rank: cells[row] for rank, cells in columns.items() if not is_missing(cells[row])}
        if "genus" in names and " " not in names.get("species", " "):
            names["species"] = f"{names['genus']} {names['species']}"
        try:
            usual = lineage({rank: name for rank, name in names.items() if rank != "order"})
            stated = lineage({"order": names["order"]}) if "order" in names else {}
            if "order" in usual and stated.get("group", usual["group"]) != usual["group"]:
                table.notes.append(
                    f"{table.name}, {place}: {usual['family']} is read as {usual['order']}, "
                    f"not {names.pop('order')}."
                )
            lineages.append(lineage(names))
        except InputError as error:
            raise InputError(f"{table.name}, {place}: {error}") from None
    return lineages
