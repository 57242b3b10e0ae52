"""Telling whether several files of catch numbers are fleets, copies, or parts and their total."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from bayes_assess.data.lowestoft.files import read_matrix
from bayes_assess.data.lowestoft.names import Candidate
from bayes_assess.data.names import distinct
from bayes_assess.errors import InputError

_VERSION = re.compile(
    r"(?<!\d)(19|20)\d\d|(?<![a-z])(old|new|orig\w*|bak|backup|copy|final|raw|v\d+|tot|total|all)(?![a-z])"
)


def total_of(files: list[Candidate]) -> Candidate | None:
    """Return the file whose numbers are the sum of the others', if there is one."""
    frames = [read_matrix(file.path, []).values for file in files]
    for i, file in enumerate(files if len(files) > 2 else []):
        if _agree(frames[i], sum(frames[:i] + frames[i + 1 :])):
            return file
    return None


def as_fleets(files: list[Candidate], weighed: set[tuple[str, str]]) -> dict[str, Candidate]:
    """Name a fleet for each file, or refuse if they could be versions of the same catch.

    `weighed` has the affixes of the files of catch weights.
    """
    differs = [len({file.affixes[side] for file in files}) > 1 for side in (0, 1)]
    labels = [_label(file, differs) for file in files]
    is_sam = all(re.fullmatch(r"0\d{4}", label) for label in labels)
    frames = [read_matrix(file.path, []).values for file in files]
    are_plain = all(re.fullmatch(r"\d{1,2}|[A-Za-z]", label) for label in labels) and not differs[0]
    if not is_sam and (
        any(not label or _VERSION.search(label.lower()) for label in labels)
        or any(_agree(*pair) for pair in combinations(frames, 2))
        or not (are_plain or all(file.affixes in weighed for file in files))
    ):
        raise InputError(
            f"{files[0].path.parent}: {', '.join(file.path.name for file in files)} could each "
            "hold the catch numbers. If they are versions, keep one in the folder. If they are "
            "fleets, name them cn_00001.dat, cn_00002.dat and so on, and their weights alike."
        )
    names = [f"fleet {int(label)}" if label.isdecimal() else label for label in labels]
    return dict(zip(distinct(names, []), files, strict=True))


def _label(file: Candidate, differs: list[bool]) -> str:
    """Return what sets a file's name apart from the others', in its own letter case."""
    stem, (before, after) = file.path.stem, file.affixes
    sides = (stem[: len(before)], stem[len(stem) - len(after) :])
    return " ".join(s.strip("_-. ") for s, used in zip(sides, differs, strict=True) if used).strip()


def _agree(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    ratio = (first / second).to_numpy()
    ratio = ratio[(ratio > 0) & np.isfinite(ratio)]
    return ratio.size > 0 and bool(np.median(abs(np.log(ratio))) < 0.05)
