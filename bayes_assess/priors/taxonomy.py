"""From a name to its lineage: species, genus, family, order, class and group."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping, Sequence

from bayes_assess.errors import InputError, InputWarning, check_all_known, unknown
from bayes_assess.priors.name_tables import NameTable, all_taxa, english_names, main_fishes

#: Only invertebrates have a class.
RANKS = ("species", "genus", "family", "order", "class", "group")
#: Agnathans are the lampreys and hagfishes.
GROUPS = ("Teleost", "Chondrichthyan", "Agnathan", "Invertebrate")
#: The epithet of a species that is not named.
UNNAMED = "spp"

#: One name at any rank, or names by rank for an animal that the library cannot place by itself.
Taxon = str | Mapping[str, str]


def tidy(name: str) -> str:
    """Return a scientific name with standard spacing and letter case, as entries spell it."""
    words = unicodedata.normalize("NFKC", name).replace("_", " ").split()
    name = " ".join(words).rstrip(".").capitalize()
    return main_fishes().synonyms.get(name, name)


def accepted(name: str) -> str:
    """Return the accepted scientific name, without any authority, subgenus or subspecies."""
    table, tidied = all_taxa(), tidy(name)
    english = tidied.lower().replace("-", " ").replace("’", "'")
    name = english_names().get(english, tidied)
    first, *rest = re.sub(r"\(.*?\)|\b(cf|aff)\b\.?", " ", name).split() or [name]
    if first in table.ranks or first in table.synonyms:
        # "Gadus Linnaeus, 1758" has an authority where a species has its epithet.
        if not rest or re.fullmatch(r"l|[^\s,]+,? \d{4}|\S+ (&|et|and) .*", " ".join(rest)):
            name = first
        elif rest[0].rstrip(".") in ("sp", UNNAMED):
            name = f"{first} {UNNAMED}"
        elif (name := " ".join([first, *rest[:2]])) not in table.synonyms:
            name = f"{first} {rest[0].rstrip(',.')}"
    if name in table.synonyms:
        return table.synonyms[name]
    genus, space, epithet = name.partition(" ")
    name = table.synonyms.get(genus, genus) + space + epithet
    # "Rajidae spp" is a family.
    return name if rank_of(name.partition(" ")[0]) == "genus" else name.removesuffix(f" {UNNAMED}")


def rank_of(name: str) -> str:
    """Tell the rank of a tidy name, from the tables or else from its form."""
    if name in GROUPS:
        return "group"
    if " " in name:
        return "species"
    if name.endswith("idae"):
        return "family"
    return "order" if name.endswith("formes") else all_taxa().ranks.get(name, "genus")


def by_rank(names: Sequence[str]) -> dict[str, str]:
    """Sort the names of one lineage into their ranks."""
    ranked = {rank_of(accepted(name)): name for name in names}
    if len(ranked) < len(names):
        raise InputError(f"Give one name at each rank, not {', '.join(names)}.")
    return ranked


def lineage(taxon: Taxon | None) -> dict[str, str]:
    """Return the accepted names by rank, lowest first, with higher ranks filled in where known."""
    written, names = as_written(taxon), _ranked(taxon, accepted)
    if "species" in names and names["species"] != written.get("species"):
        names.pop("genus", None)
    try:
        return _placed(names, all_taxa())
    except InputError as error:
        if "group" not in written:
            raise
        warnings.warn(f"{error} It is placed as you gave it.", InputWarning, 3)
        return written


def as_written(taxon: Taxon | None) -> dict[str, str]:
    """Return the lineage that follows from the names given and the table of main fishes alone."""
    return _placed(_ranked(taxon, tidy), main_fishes())


def is_fish(names: Mapping[str, str]) -> bool:
    """Say whether entries for all fishes could hold for a lineage: it has jaws, or is unplaced."""
    return names.get("group") not in ("Agnathan", "Invertebrate")


def require_placed(names: Mapping[str, str]) -> None:
    """Refuse a lineage that might be a misspelling, or no animal that is fished."""
    known = all_taxa().ranks
    strangers = [n for rank, n in names.items() if rank in RANKS[1:-1] and n not in known]
    hints = {name: difflib.get_close_matches(name, known, 1, 0.8) for name in strangers}
    hint = "".join(f" Did you mean '{near[0]}' for '{n}'?" for n, near in hints.items() if near)
    if names and "group" not in names:
        name = next(iter(names.values()))
        raise InputError(
            f"The library cannot place '{name}'.{_english_hint(name) or hint} Use a scientific "
            'name, and add its family, order or group if need be: { species = "…", family = "…", '
            'order = "…" }.'
        )
    if any(difflib.get_close_matches(name, near, 1, 0.88) for name, near in hints.items()):
        warnings.warn(f"The library does not know all these names.{hint}", InputWarning, 3)


def _english_hint(name: str) -> str:
    english, name = english_names(), name.lower()
    ending = [known for known in english if known.endswith(f" {name}")]
    near = ending[:6] or difflib.get_close_matches(name, english, 1, 0.85)
    listed = ", ".join(f"'{known}' ({english[known]})" for known in near)
    return f" Did you mean {listed}{', …' * (len(ending) > 6)}?" if near else ""


def _ranked(taxon: Taxon | None, spelling: Callable[[str], str]) -> dict[str, str]:
    """Check the names that were given, and return them by rank."""
    given = {} if taxon is None else {"": taxon} if isinstance(taxon, str) else taxon
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and tidy(name) for name in given.values()
    ):
        raise InputError(f"A taxon is a scientific name, or a table of names by rank: {taxon!r}.")
    names = {rank or rank_of(spelling(name)): spelling(name) for rank, name in given.items()}
    check_all_known("taxonomic rank", names, RANKS)
    if "group" in names and accepted(names["group"]) not in GROUPS:
        raise unknown("group", names["group"], [group.lower() for group in GROUPS])
    # The class of a fish is its group.
    for rank in ("class", "group"):
        if accepted(names.get(rank, "")) in GROUPS:
            names["group"] = accepted(names.pop(rank))
    return names


def _placed(names: dict[str, str], table: NameTable) -> dict[str, str]:
    """Fill in the higher ranks, and refuse names that belong to different groups."""

    def group_of(name: str) -> str | None:
        top = [name, *table.above(name)][-1]
        return top if top in GROUPS else None

    if "species" in names:
        names.setdefault("genus", names["species"].split()[0])
    for rank in RANKS[1:-1]:
        if (parent := table.parents.get(names.get(rank, ""))) is None:
            continue
        above = table.ranks.get(parent, "group")
        if above in names and group_of(names[above]) not in (None, group_of(parent)):
            raise InputError(f"The {rank} {names[rank]} does not belong to {names[above]}.")
        # Authorities place families in different orders; the library's own must prevail, or its
        # entries for orders would be missed.
        if above == "order" or above not in names:
            names[above] = parent
    if "group" not in names and (group := group_of(names.get("genus", ""))):
        names["group"] = group
    return {rank: names[rank] for rank in RANKS if rank in names}
