"""The tables of results in the docs, and the docs' lists of known misses."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from bayes_assess.files import atomic

DOCS = Path(__file__).parent.parent / "docs"
_END = "<!-- end of table -->"


class Row(NamedTuple):
    """One line of a table of results. `passed` is None where there is no target."""

    measure: str
    result: str
    target: str = ""
    passed: bool | None = None

    def markdown(self) -> str:
        verdict = "" if self.passed is None else "yes" if self.passed else "**no**"
        return f"| {self.measure} | {self.result} | {self.target} | {verdict} |"


def write_table(page: Path, name: str, rows: Sequence[Row], conditions: str) -> None:
    """Rewrite the table called `name` in a page, or add it at the end."""
    text, start = page.read_text(encoding="utf-8"), f"<!-- table: {name} -->"
    if start not in text:
        text += f"\n## {name.replace('_', ' ').capitalize()}\n\n{start}\n{_END}\n"
    before, _, rest = text.partition(start)
    table = ["| Measure | Result | Target | Met |", "|---|---|---|---|", *map(Row.markdown, rows)]
    block = "\n".join([start, *table, "", conditions, _END])
    with atomic(page) as scratch:
        scratch.write_text(before + block + rest.partition(_END)[2], encoding="utf-8")


def known_misses(suite: str, part: str, docs: Path = DOCS) -> list[str]:
    """Return how the measure of each listed miss begins. No run rewrites these lists."""
    page = docs / ("performance.md" if suite == "bench" else "validation.md")
    listed = page.read_text(encoding="utf-8").partition("<!-- known misses -->")[2]
    return re.findall(rf"^\| `{part}` \| (.+?) \|", listed.partition(_END)[0], re.MULTILINE)


def is_listed(row: Row, known: Collection[str]) -> bool:
    return row.passed is not None and row.measure.startswith(tuple(known))


def surprises(rows: Sequence[Row], known: Collection[str]) -> list[str]:
    """Name each miss that is not listed, and each listed one that has gone."""
    found = [
        f"{'A listed miss is now met' if row.passed else 'A new miss'}: {row.markdown()}"
        for row in rows
        if row.passed == is_listed(row, known)
    ]
    unseen = [start for start in known if not any(is_listed(row, [start]) for row in rows)]
    return found + [f"A listed miss is no longer measured: {start}" for start in unseen]
