"""The shipped tables of names: what each taxon belongs to, and what else it is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from bayes_assess.files import read_toml, shipped


@dataclass(frozen=True)
class NameTable:
    """Taxa from the genus upwards."""

    #: The rank of each taxon below a group.
    ranks: dict[str, str]
    #: The next taxon above each. It may skip a rank: many families of snails have no order.
    parents: dict[str, str]
    #: The accepted form of other scientific names.
    synonyms: dict[str, str]

    def above(self, name: str) -> list[str]:
        """Return the taxa that hold one, lowest first."""
        return [self.parents[name], *self.above(self.parents[name])] if name in self.parents else []

    def add(self, rank: str, children: Mapping[str, str]) -> None:
        """Place the taxa of one rank, which are listed by parent."""
        for parent, names in children.items():
            self.parents.update(dict.fromkeys(names.split(), parent))
            self.ranks.update(dict.fromkeys(names.split(), rank))


@cache
def main_fishes() -> NameTable:
    """Return the fishes of the main fisheries, as the library's sources classify them."""
    tables = read_toml(shipped("priors") / "_taxonomy.toml")
    table = NameTable({}, {}, tables["synonyms"])
    for rank, key in (("order", "orders"), ("family", "families"), ("genus", "genera")):
        table.add(rank, tables[key])
    return table


@cache
def all_taxa() -> NameTable:
    """Return NCBI's taxa in the traditional orders, amended by _names.toml and `main_fishes`."""
    amended, main = _amendments(), main_fishes()
    synonyms = main.synonyms | amended["synonyms"]
    for order, modern in amended["orders"].items():
        synonyms |= dict.fromkeys(modern.split(), order)
    table = NameTable({}, {}, synonyms)
    for group, kind, order, family, genera in _rows("_genera.tsv"):
        # The bony fishes that NCBI gives no order are all perches in the broad sense.
        order = order or "Perciformes" * (group == "Teleost")
        parent = group
        for rank, name in (("class", kind), ("order", order), ("family", family)):
            if name := synonyms.get(name, name):
                table.add(rank, {parent: name})
                parent = name
        table.add("genus", {parent: genera})
    for family, genera in amended["genera"].items():
        if family not in table.parents and (genus := genera.split()[0]) in table.parents:
            table.add("family", {table.above(genus)[1]: family})
    table.add("genus", amended["genera"])
    table.add("family", amended["families"])
    table.ranks.update(main.ranks)
    table.parents.update(main.parents)
    return table


@cache
def english_names() -> dict[str, str]:
    """Return the species that each English name means. The names are in lower case."""
    return {row[0]: row[1] for row in _rows("_common_names.tsv")} | _amendments()["common"]


@cache
def _amendments() -> dict[str, dict[str, str]]:
    return read_toml(shipped("priors") / "_names.toml")


def _rows(name: str) -> list[list[str]]:
    lines = (shipped("priors") / name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]
