"""From a name to its lineage: species, genus, family, order and group."""

import difflib
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from functools import cache

from bayes_assess.errors import InputError, InputWarning, check_all_known, unknown
from bayes_assess.files import read_toml, shipped

RANKS = ("species", "genus", "family", "order", "group")
GROUPS = ("Teleost", "Chondrichthyan")

#: One name at any rank, or names by rank for a fish that the library cannot place by itself.
Taxon = str | Mapping[str, str]


def tidy(name: str) -> str:
    """Return a scientific name with standard spacing and letter case, in its accepted form."""
    words = unicodedata.normalize("NFKC", name).replace("_", " ").split()
    name = " ".join(words).rstrip(".").capitalize()
    return _tables()[1].get(name, name)


def rank_of(name: str) -> str:
    """Tell the rank of a tidy name from its form."""
    if name in GROUPS:
        return "group"
    if " " in name:
        return "species"
    if name.endswith("idae"):
        return "family"
    return "order" if name.endswith("formes") else "genus"


def by_rank(names: Sequence[str]) -> dict[str, str]:
    """Sort the names of one lineage into their ranks."""
    ranked = {rank_of(tidy(name)): name for name in names}
    if len(ranked) < len(names):
        raise InputError(f"Give one name at each rank, not {', '.join(names)}.")
    return ranked


def lineage(taxon: Taxon | None) -> dict[str, str]:
    """Return the names by rank, lowest first, with the higher ranks filled in where known."""
    if taxon is None:
        return {}
    given = {"": taxon} if isinstance(taxon, str) else taxon
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name.strip() for name in given.values()
    ):
        raise InputError(f"A taxon is a scientific name, or a table of names by rank: {taxon!r}.")
    names = {rank or rank_of(tidy(name)): tidy(name) for rank, name in given.items()}
    check_all_known("taxonomic rank", names, RANKS)
    if names.get("group", GROUPS[0]) not in GROUPS:
        raise unknown("group", names["group"], [group.lower() for group in GROUPS])
    if "species" in names:
        names.setdefault("genus", names["species"].split()[0])
    parents = _tables()[0]
    for rank, above in (("genus", "family"), ("family", "order"), ("order", "group")):
        parent = parents.get(names.get(rank, ""))
        if parent is None:
            continue
        if above in names and _group_of(names[above]) not in (None, _group_of(parent)):
            raise InputError(f"The {rank} {names[rank]} does not belong to {names[above]}.")
        # Authorities place families in different orders; the library's own must prevail, or its
        # entries for orders would be missed.
        if above == "order" or above not in names:
            names[above] = parent
    if "group" not in names and (group := _group_of(names.get("genus", ""))):
        names["group"] = group
    return {rank: names[rank] for rank in RANKS if rank in names}


def require_placed(names: Mapping[str, str]) -> None:
    """Refuse a lineage that might be a misspelling, or no fish at all."""
    strangers = [n for rank, n in names.items() if rank in RANKS[1:4] and n not in _tables()[0]]
    hints = {name: difflib.get_close_matches(name, _tables()[0], 1, 0.88) for name in strangers}
    hint = "".join(f" Did you mean '{near[0]}' for '{n}'?" for n, near in hints.items() if near)
    if names and "group" not in names:
        name = next(iter(names.values()))
        raise InputError(
            f"The library cannot place '{name}'.{hint} Use a scientific name, and add its family, "
            'order or group if need be: { species = "…", family = "…", order = "…" }.'
        )
    if hint:
        warnings.warn(f"The library does not know all these names.{hint}", InputWarning, 3)


def _group_of(name: str | None) -> str | None:
    while name is not None and name not in GROUPS:
        name = _tables()[0].get(name)
    return name


@cache
def _tables() -> tuple[dict[str, str], dict[str, str]]:
    """Return the parent of each genus, family and order, and the accepted form of synonyms."""
    tables = read_toml(shipped("priors") / "_taxonomy.toml")
    parents = {
        child: parent
        for level in ("orders", "families", "genera")
        for parent, children in tables[level].items()
        for child in children.split()
    }
    return parents, tables["synonyms"]
