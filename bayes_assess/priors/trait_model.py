"""The fitted model of traits down the taxonomy, and its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import tomli_w

from bayes_assess.errors import InputError
from bayes_assess.files import PathLike, atomic, read_toml, shipped
from bayes_assess.priors.taxonomy import UNNAMED
from bayes_assess.priors.trait_tree import LEVELS, Path, TraitTree, regression

FORMAT = 1
TRAITS = ("max_age", "age_at_maturity", "linf", "max_length", "k", "M", "U_MSY")
#: What the model gives a prior on. Schaefer's r is twice U_MSY.
QUANTITIES = (*TRAITS, "r")


def quantity_named(name: object) -> str | None:
    """Return the one of `QUANTITIES` that a name means in any letter case, if there is one."""
    return next((q for q in QUANTITIES if q.lower() == str(name).strip().lower()), None)


def path_of(names: Mapping[str, str]) -> Path:
    """Return a lineage from its class downwards. A fish's group stands for its class."""
    kind = names.get("class", names.get("group", ""))
    return (kind, *(names.get(level, "") for level in LEVELS[1:-1]))


@dataclass(frozen=True, eq=False)
class TraitModel:
    """What records of traits say about every taxon. It holds no record's values."""

    source: str
    command: str
    #: The covariance of the log traits at each level: (level, trait, trait).
    between: np.ndarray
    #: The mean and SD of each log trait over all its records: (2, trait).
    pooled: np.ndarray
    #: The taxon of each record, and which traits it has: (record, trait).
    paths: Sequence[Path]
    seen: np.ndarray
    #: By depth, the expected log traits of each taxon of `tree`.
    means: Sequence[np.ndarray]

    @cached_property
    def tree(self) -> TraitTree:
        return TraitTree(self.paths)

    @cached_property
    def _covariances(self) -> list[np.ndarray]:
        # They depend on which traits were recorded, and not on the values.
        return self.tree.posterior(np.where(self.seen, 0.0, np.nan), self.between).covariances

    def nearest(self, names: Mapping[str, str]) -> Path:
        """Return the lowest fitted taxon that holds a lineage, as the records classify it."""
        path = path_of(names)
        for depth in range(len(path), 0, -1):
            name = path[depth - 1]
            if name and not name.endswith(f" {UNNAMED}"):
                for known in self.tree.taxa[depth]:
                    if known[-1] == name and known[0] == path[0]:
                        return known
        return ()

    def predict(self, names: Mapping[str, str]) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and covariance of the log traits of a new stock."""
        depth = len(path := self.nearest(names))
        at = self.tree.taxa[depth][path]
        return self.means[depth][at], self._covariances[depth][at] + self.between[depth:].sum(0)

    def sample(
        self, names: Mapping[str, str], known: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """Draw a new stock's other traits, once for each draw of those that are known."""
        mean, covariance = self.predict(names)
        at = [i for i, trait in enumerate(TRAITS) if trait in known]
        free = [i for i in range(len(TRAITS)) if i not in at]
        slopes, left = regression(covariance, at)
        gaps = np.log([known[TRAITS[i]] for i in at]).T - mean[at]
        noise = rng.standard_normal((len(gaps), len(free)))
        logs = (mean + gaps @ slopes.T)[:, free] + noise @ np.linalg.cholesky(left[free][:, free]).T
        return {TRAITS[i]: np.exp(column) for i, column in zip(free, logs.T, strict=True)}

    def recorded(self, taxon: Path) -> dict[Path, np.ndarray]:
        """Return the number of records of each trait, for each species within a taxon."""
        counts: dict[Path, np.ndarray] = {}
        for path, seen in zip(self.paths, self.seen, strict=True):
            if path[: len(taxon)] == taxon:
                counts[path] = counts.get(path, 0) + seen.astype(int)
        return counts

    def save(self, path: PathLike) -> None:
        """Write the file that `read_trait_model` reads."""
        header = {
            "format": FORMAT,
            "source": self.source,
            "command": self.command,
            "traits": TRAITS,
            "pooled": [_text(row, 4) for row in self.pooled],
            "between": {
                level: [_text(row, 6) for row in covariance]
                for level, covariance in zip(LEVELS, self.between, strict=True)
            },
        }
        codes: dict[Path, list[str]] = {}
        for taxon, seen in zip(self.paths, self.seen, strict=True):
            codes.setdefault(taxon, []).append(str(seen @ 2 ** np.arange(len(TRAITS))))
        lines = {
            taxon: "\t" * len(taxon)
            + "|".join([*taxon[-1:], _text(means[at], 2), *[" ".join(codes.get(taxon, ()))]])
            for taxa, means in zip(self.tree.taxa, self.means, strict=True)
            for taxon, at in taxa.items()
        }
        body = "\n".join(lines[taxon].rstrip("|").replace("'", "") for taxon in sorted(lines))
        with atomic(path) as scratch:
            text = f"{_EXPLANATION}taxa = '''\n{body}\n'''\n\n{tomli_w.dumps(header)}"
            scratch.write_text(text, encoding="utf-8")


_EXPLANATION = """\
# Written by `bayes-assess prior fit-traits`; the source and the command are at the end.
# A line of `taxa` has a taxon, indented by level, and its fitted log traits. A species also has a
# number for each record, whose bits say which of the traits were recorded.
"""


def read_trait_model(path: PathLike | None = None) -> TraitModel:
    """Read a file written by `TraitModel.save`, or else the library's own."""
    if path is None:
        return _shipped()
    content = read_toml(path)
    if isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise InputError(f"{path}: needs a later release of bayes-assess.")
    try:
        between = np.array([_numbers(content["between"][level]) for level in LEVELS])
        np.linalg.cholesky(between)
        taxon: Path = ()
        means: list[list[str]] = [[] for _ in LEVELS]
        paths, codes = [], []
        root, *lines = content["taxa"].splitlines()
        means[0].append(root)
        for line in lines:
            name, mean, *records = line.split("|")
            depth = name.count("\t")
            taxon = (*taxon[: depth - 1], name.strip())
            means[depth].append(mean)
            for code in "".join(records).split():
                paths.append(taxon)
                codes.append(int(code))
        model = TraitModel(
            source=str(content["source"]),
            command=str(content["command"]),
            between=between.reshape(len(LEVELS), len(TRAITS), len(TRAITS)),
            pooled=_numbers(content["pooled"]).reshape(2, -1),
            paths=paths,
            seen=(np.array(codes)[:, None] >> np.arange(len(TRAITS))) % 2 == 1,
            means=[_numbers(rows) for rows in means],
        )
        if [len(taxa) for taxa in model.tree.taxa] != [len(rows) for rows in means]:
            raise KeyError("taxa")
    except (KeyError, TypeError, ValueError, AttributeError, IndexError):
        raise InputError(f"{path}: not a file written by `prior fit-traits`.") from None
    return model


def _text(row: np.ndarray, decimals: int) -> str:
    return " ".join(f"{value:.{decimals}f}" for value in row)


def _numbers(rows: Sequence[str]) -> np.ndarray:
    return np.array(" ".join(rows).split(), dtype=float).reshape(len(rows), len(TRAITS))


@cache
def _shipped() -> TraitModel:
    return read_trait_model(shipped("priors") / "_traits.toml")
