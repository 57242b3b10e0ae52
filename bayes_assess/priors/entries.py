"""The library's file format: one TOML file for each source, with an entry for each taxon."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy import special

from bayes_assess.errors import InputError, check_known, located, number, unknown, whole_number
from bayes_assess.files import PathLike, atomic, read_toml
from bayes_assess.priors.prior import Prior
from bayes_assess.priors.scales import extended, scale_of
from bayes_assess.priors.taxonomy import GROUPS, rank_of, tidy

FORMAT = 1
_Z80 = float(special.ndtri(0.8))
_FILE_KEYS = {
    "format": int,
    "quantity": str,
    "source": str,
    "seen_in": str,
    "note": str,
    "command": str,
    "priority": int,
    "automatic": bool,
    "not_for": str,
    "between_stock_sd": int | float,
    "entry": list,
}
_ENTRY_KEYS = {
    "name": str,
    "taxon": str,
    "stocks": int,
    "note": str,
    "automatic": bool,
    "prior": dict,
    "median": int | float,
    "p20": int | float,
    "p80": int | float,
}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One cited prior in the library."""

    name: str
    #: The name of its file within the library, such as ``steepness/myers1999``. A
    #: prediction has none, and its prior has its own source.
    collection: str = ""
    quantity: str
    #: A scientific name, "All" for all fishes, or nothing if it is chosen by name alone.
    taxon: str
    source: str
    note: str = ""
    seen_in: str = ""
    command: str
    not_for: str = ""
    #: Whether look-up by taxon may choose it, and may choose its file, without being told to.
    automatic: bool = True
    automatic_file: bool = True
    #: Decides between entries at one taxonomic level: the highest wins.
    precedence: tuple[int, int] = (0, 0)
    #: A prior, or the 20th, 50th and 80th percentiles from which to fit one when it is needed.
    definition: Prior | tuple[float, ...]

    @property
    def is_own(self) -> bool:
        """Whether it is from a working group's folder."""
        return self.precedence[0] > 0

    @property
    def level(self) -> str:
        return {"": "", "All": "all fishes"}.get(self.taxon, rank_of(self.taxon))

    @cached_property
    def prior(self) -> Prior:
        if isinstance(self.definition, Prior) and not self.collection:
            return self.definition
        scope = {"": "", "All": ", for all fishes"}.get(
            self.taxon, f", for the {self.level} {self.taxon}"
        )
        source = extended(self.source, f"Library entry {self.name}{scope}")
        source = extended(source, self.note) if self.note else source
        if isinstance(self.definition, Prior):
            return self.definition.replace(source=source)
        return scale_of(self.quantity).from_quantiles(self.definition, (0.2, 0.5, 0.8), source)


def read_entries(path: Path, collection: str, standing: int) -> list[Entry]:
    """Read one library file. Entries of a higher `standing` beat all those of a lower one."""
    content = read_toml(path)
    with located(path):
        return _entries(content, collection, standing)


def write_entries(path: PathLike, entries: list[dict[str, Any]], **header: Any) -> None:
    """Write a library file, having checked that it can be read back."""
    content = {
        "format": FORMAT,
        **{k: v for k, v in header.items() if v not in (None, "")},
        "entry": entries,
    }
    _entries(content, Path(path).stem, 0)
    with atomic(path) as scratch:
        scratch.write_text(tomli_w.dumps(content), encoding="utf-8")


def _entries(content: Mapping[str, Any], collection: str, standing: int) -> list[Entry]:
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"Format {version} needs a later release of bayes-assess.")
    _check_keys(content, _FILE_KEYS)
    for key in ("format", "quantity", "source", "entry"):
        if not content.get(key):
            raise InputError(
                f"A library file needs format = {FORMAT}, a quantity, a source and at least one "
                f"[[entry]]. This one has no {key}."
            )
    not_for = tidy(content.get("not_for", ""))
    if not_for not in ("", *GROUPS):
        raise unknown("group", not_for, GROUPS)
    rows = content["entry"]
    for row in rows:
        _check_keys(row, _ENTRY_KEYS)
    entries: dict[str, Entry] = {}
    for position, row in enumerate(rows, 1):
        taxon = tidy(row.get("taxon", ""))
        label = "-".join(row.get("name", taxon if len(rows) > 1 else "").lower().split())
        with located(f"entry {position}"):
            if len(rows) > 1 and (not label or label in entries):
                raise InputError("It needs a name or a taxon that no other entry has.")
            definition, remark = _definition(row, content)
            stocks = whole_number("stocks", row.get("stocks", 0), at_least=0)
        notes = [stocks and f"Stocks: {stocks}.", remark, row.get("note"), content.get("note")]
        entries[label] = Entry(
            name=f"{collection}/{label}" if label else collection,
            collection=collection,
            quantity=content["quantity"],
            taxon=taxon,
            source=content["source"],
            note=" ".join(str(note) for note in notes if note),
            seen_in=content.get("seen_in", ""),
            command=content.get("command", ""),
            not_for=not_for,
            automatic=row.get("automatic", True),
            automatic_file=content.get("automatic", True),
            precedence=(standing, content.get("priority", 0)),
            definition=definition,
        )
    return list(entries.values())


def _check_keys(table: object, kinds: Mapping[str, Any]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"Each entry is a table under [[entry]], not {table!r}.")
    for key, value in table.items():
        check_known("key", key, kinds)
        if not isinstance(value, kinds[key]):
            wanted = {str: "text", int: "a whole number", bool: "true or false", dict: "a table"}
            wanted[list] = "a list of tables, each under [[entry]]"
            raise InputError(f"{key} must be {wanted.get(kinds[key], 'a number')}, not {value!r}.")


def _definition(
    row: Mapping[str, Any], content: Mapping[str, Any]
) -> tuple[Prior | tuple[float, ...], str]:
    """Return an entry's prior or percentiles, and a remark if its spread was borrowed."""
    quantity, scale = content["quantity"], scale_of(content["quantity"])
    given = row.keys() & {"prior", "median", "p20", "p80"}
    if given == {"prior"}:
        prior = Prior.from_dict(row["prior"])
        if prior.bounds[0] < scale.low or prior.bounds[1] > scale.high:
            raise InputError(
                f"{quantity} lies between {scale.low:g} and {scale.high:g}, but {prior} goes "
                "beyond. Give it lower and upper, or a support."
            )
        return prior, ""
    if given == {"median", "p20", "p80"}:
        return _percentiles(row, quantity), ""
    if given != {"median"}:
        raise InputError("Give a prior; or a median; or a median, p20 and p80.")
    (median,) = _percentiles(row, quantity)
    spread = _between_stock_sd(content)
    values = scale.from_line(scale.to_line(median) + _Z80 * spread * np.array([-1, 0, 1]))
    return tuple(values), (
        f"No spread was published, so it takes the between-stock SD, {spread:.2f} on the "
        f"{scale.name} scale."
    )


def _percentiles(row: Mapping[str, Any], quantity: str) -> tuple[float, ...]:
    values = tuple(number(key, row[key]) for key in ("p20", "median", "p80") if key in row)
    scale = scale_of(quantity)
    if not scale.holds(values) or np.any(np.diff(values) <= 0):
        raise InputError(
            f"p20, median and p80 of {quantity} must rise, and lie between {scale.low:g} and "
            f"{scale.high:g}: {values}."
        )
    return values


def _between_stock_sd(content: Mapping[str, Any]) -> float:
    """Return the file's stated SD, or else the root mean square over its entries with a spread."""
    if "between_stock_sd" in content:
        return number("between_stock_sd", content["between_stock_sd"], above=0)
    quantity = content["quantity"]
    ranges = [
        np.ptp(scale_of(quantity).to_line(_percentiles(row, quantity)))
        for row in content["entry"]
        if row.keys() >= {"p20", "p80"}
    ]
    if not ranges:
        raise InputError(
            "A median alone would claim certainty. Add p20 and p80, or give the file a "
            f"between_stock_sd on the {scale_of(quantity).name} scale."
        )
    return math.sqrt(np.mean(np.square(ranges))) / (2 * _Z80)
