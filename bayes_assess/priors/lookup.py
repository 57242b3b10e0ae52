"""Finding a prior in the library, by its name or by taxon."""

import os
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from bayes_assess.errors import InputError, InputWarning, unknown
from bayes_assess.files import PathLike, shipped
from bayes_assess.priors.entries import Entry, read_entries
from bayes_assess.priors.prior import Prior
from bayes_assess.priors.scales import extended
from bayes_assess.priors.taxonomy import (
    RANKS,
    Taxon,
    as_written,
    is_fish,
    lineage,
    require_placed,
)
from bayes_assess.priors.trait_model import QUANTITIES, quantity_named
from bayes_assess.priors.traits import library_entry

Folders = PathLike | Iterable[PathLike]

MAX_FILES = 2000


def library(name: str, taxon: Taxon | None = None, *, folders: Folders = ()) -> Prior:
    """Return a prior from the library. Its `source` cites it and says which level answered.

    Parameters
    ----------
    name : str
        An entry (``"steepness/rockfish"``), one source (``"steepness/myers1999"``) or a quantity
        (``"steepness"``). `catalogue` lists them. Where no entry answers for ``"r"``, ``"U_MSY"``,
        ``"M"`` or another quantity of `predict_traits`, it is predicted from the taxon's relatives.
    taxon : str or mapping, optional
        A scientific name at any rank, an English name, or names by rank, as in ``{"species": "Mora
        moro", "family": "Moridae"}``. Within a source or a quantity, look-up falls back from
        species to genus, family, order, class, group and all fishes.
    folders : list of path, optional
        A working group's own folders of entries, which come first at each level.

    Returns
    -------
    Prior
        The entry, or that which is nearest to the taxon.

    Examples
    --------
    >>> steepness = ba.priors.library("steepness/rockfish")
    >>> bool(0.2 < steepness.quantile(0.5) < 1)
    True
    >>> rockfish, sardine = (ba.priors.library("r", name) for name in ("Sebastes", "Sardina"))
    >>> bool(rockfish.quantile(0.5) < sardine.quantile(0.5))
    True
    """
    return cited(find(name, taxon, folders), name, taxon)


def cited(entry: Entry, name: str, taxon: Taxon | None) -> Prior:
    """Return the prior of an entry that `find` gave, saying if it is for another taxon."""
    asked = next(iter(lineage(taxon).values()), entry.taxon)
    if asked == entry.taxon or entry.name.lower() == name.strip().lower():
        return entry.prior
    return entry.prior.replace(
        source=extended(entry.prior.source, f"It is the nearest entry to {asked}")
    )


def catalogue(name: str = "", *, folders: Folders = ()) -> pd.DataFrame:
    """List the entries, or those of one quantity or source, with median and central 95%.

    Parameters
    ----------
    name : str, optional
        A quantity or source, as for `library`. By default all are listed.
    folders : list of path, optional
        A working group's own folders of entries, which come first at each level.

    Returns
    -------
    pandas.DataFrame
        ``name, quantity, level, taxon, q2.5, q50, q97.5, source``.
    """
    entries = all_entries(folders)
    rows = [
        (e.name, e.quantity, e.level, e.taxon, *e.prior.quantile([0.025, 0.5, 0.975]), e.source)
        for e in (_named(name, entries) if name else entries)
    ]
    columns = ["name", "quantity", "level", "taxon", "q2.5", "q50", "q97.5", "source"]
    return pd.DataFrame(rows, columns=columns)


def find(name: str, taxon: Taxon | None = None, folders: Folders = ()) -> Entry:
    """Return the entry that `library` uses."""
    names = lineage(taxon)
    wanted = name.strip().lower() if isinstance(name, str) else name
    predicted = quantity_named(name)
    # Only a working group's entries can take the place of a prediction.
    entries = _with_own([], folders) if predicted else all_entries(folders)
    if predicted and not any(wanted in (e.quantity.lower(), e.collection.lower()) for e in entries):
        return library_entry(predicted, taxon)
    candidates = _named(name, entries)
    # A name that the table of main fishes places is read by that table alone, because saved fits
    # look their default priors up again, and must find the same ones however the taxonomy grows.
    written = as_written(taxon)
    placed = written if "group" in written else names
    asked = next(iter(placed.values()), "all fishes")
    suitable = [entry for entry in candidates if entry.not_for != placed.get("group")]
    if not suitable and not predicted:
        raise InputError(
            f"'{name}' was estimated without {placed['group'].lower()}s, so it does not hold for "
            f"{asked}. State a prior of your own."
        )
    if suitable and candidates[0].name.lower() == wanted:
        if candidates[0].not_for and not is_fish(names):
            warnings.warn(f"'{name}' is for bony fishes, and {asked} is none.", InputWarning, 3)
        return candidates[0]
    offered = [
        entry
        for entry in suitable
        if entry.automatic and (entry.automatic_file or entry.collection.lower() == wanted)
    ]
    levels = _levels(written, placed)
    matches = _nearest(offered, levels)
    if predicted and not matches:
        return library_entry(predicted, taxon)
    level = matches[0].taxon if matches else "All"
    # An entry of a working group's own vouches for a name that the library cannot place.
    if level != levels[0] and (level == "All" or "group" in placed):
        require_placed(placed)
    if not matches and not is_fish(placed):
        raise InputError(
            f"The library's '{name}' was estimated from fishes, so it does not hold for the "
            f"{placed['group'].lower()} {asked}. State a prior of your own."
        )
    if not matches:
        listed = ", ".join(entry.name for entry in suitable[:8]) + ", …" * (len(suitable) > 8)
        raise InputError(
            f"'{name}' has no entry for {asked}. Give {'another' if names else 'a'} taxon, or "
            f"name an entry: {listed}."
        )
    best = [e for e in matches if e.precedence == max(m.precedence for m in matches)]
    if len(best) > 1:
        raise InputError(
            f"{best[0].name} and {best[1].name} both answer for {asked}. Name one of them, or "
            "give one file a higher priority."
        )
    if (nearer := _nearest(offered, _levels(written, names))) and nearer[0].taxon != level:
        warnings.warn(
            f"As it is written, '{asked}' gets {best[0].name}. Give just the name "
            f"'{next(iter(names.values()))}' to get {nearer[0].name}.",
            InputWarning,
            3,
        )
    return best[0]


def _levels(written: dict[str, str], names: dict[str, str]) -> list[str]:
    """Return the taxa whose entries may answer, nearest first."""
    taxa = [ranked[rank] for rank in RANKS for ranked in (written, names) if rank in ranked]
    return taxa + ["All"] * is_fish(names)


def _nearest(entries: list[Entry], levels: list[str]) -> list[Entry]:
    level = next((taxon for taxon in levels if any(e.taxon == taxon for e in entries)), None)
    return [entry for entry in entries if entry.taxon == level]


def all_entries(folders: Folders = ()) -> list[Entry]:
    """Return every entry. A file replaces its namesake in a later folder or in the library."""
    return _with_own(list(_shipped()), folders)


def _with_own(entries: list[Entry], folders: Folders) -> list[Entry]:
    own = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    for standing, folder in enumerate(reversed(own), 1):
        added = _read_folder(Path(folder), standing)
        replaced = {entry.collection.lower() for entry in added}
        entries = added + [e for e in entries if e.collection.lower() not in replaced]
    return entries


def _named(name: object, entries: list[Entry]) -> list[Entry]:
    if not isinstance(name, str):
        raise InputError(f"The name of a library entry is text, not {name!r}.")
    for field in ("name", "collection", "quantity"):
        if found := [e for e in entries if getattr(e, field).lower() == name.strip().lower()]:
            return found
    if predicted := quantity_named(name):
        raise InputError(f"{predicted} has no entries to list: it is predicted for each taxon.")
    valid = [getattr(e, field) for field in ("quantity", "collection") for e in entries]
    valid += QUANTITIES
    if name.count("/") > 1:
        valid = [entry.name for entry in entries]
    raise unknown("library entry", name, dict.fromkeys(valid))


@cache
def _shipped() -> tuple[Entry, ...]:
    return tuple(_read_folder(shipped("priors"), 0))


def _read_folder(folder: Path, standing: int) -> list[Entry]:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder of library entries.")
    paths = sorted(
        path
        for path in [*folder.glob("*"), *folder.glob("*/*")]
        if path.suffix.lower() == ".toml" and not path.name.startswith(("_", "."))
    )
    if not 0 < len(paths) <= MAX_FILES:
        raise InputError(
            f"{folder}: a library folder holds 1 to {MAX_FILES} TOML files, not {len(paths)}."
        )
    return [
        entry
        for path in paths
        for entry in read_entries(
            path, path.relative_to(folder).with_suffix("").as_posix(), standing
        )
    ]
