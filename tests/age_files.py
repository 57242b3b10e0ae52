"""Writing small Lowestoft and ASAP3 files of made-up numbers."""

from pathlib import Path

import numpy as np

CASES = Path(__file__).parent / "cases"
CAUGHT = np.array([[100.0, 50, 20], [120, 60, 25], [90, 70, 30], [80, 40, 35]])
WEIGHT = np.array([0.5, 1.25, 2.0])
SURVEY = np.array([[8.0, 4], [6, 5], [10, 3]])


def case(number, name="data"):
    """Return a file or folder of one of the small inputs in tests/cases."""
    (folder,) = CASES.glob(f"{number:02}-*")
    return folder / name


def roles(stock):
    """Return the last role of each file, or of each part where it has parts."""
    return {part or source: role for source, part, role in stock.roles}


def has_note(stock, words):
    return any(words in note for note in stock.notes)


def lines(rows, separator=" "):
    return [separator.join(repr(float(value)) for value in row) for row in np.atleast_2d(rows)]


def matrix(rows, code=1, years=(2000, 2003), ages=(1, 3), separator=" "):
    header = ["Title", "1 2", "{} {}".format(*years), "{} {}".format(*ages), str(code)]
    return "\n".join(header + lines(rows, separator)) + "\n"


def survey(name, rows, effort=1.0, ages=(1, 2), window=(0.25, 0.75)):
    header = [name, "2002 2004", "1 1 {} {}".format(*window), "{} {}".format(*ages)]
    return "\n".join(header + lines(np.column_stack([np.broadcast_to(effort, 3), rows]))) + "\n"


def lowestoft(folder, name="{}.dat", **changes):
    """Write a folder. A change replaces a file's text, or with None leaves the file out."""
    files = {
        "cn": matrix(CAUGHT),
        "cw": matrix(WEIGHT, 2),
        "sw": matrix(0.8 * WEIGHT, 2),
        "mo": matrix([0, 0.5, 1], 2),
        "nm": matrix([0.2], 3),
        "pf": matrix([[0.1], [0.2], [0.3], [0.4]], 5),
        "survey": "Title\n101\n" + survey("Autumn", SURVEY),
    } | changes
    folder.mkdir(exist_ok=True)
    for stem, text in files.items():
        if text is not None:
            (folder / name.format(stem)).write_bytes(text.encode())
    return folder


def asap(path, **changes):
    """Write a file of 4 years, 3 ages, a fleet with two blocks, and two indices (one is off)."""
    by_age = np.zeros((9, 4))
    by_age[:, :2] = [0.5, 1]
    by_age[2, :2] = [1, -1]  # age 3 is fixed at 1
    years, every = np.arange(2000, 2004), np.ones((4, 1))
    index = np.column_stack([years, [5, -999, 7, 8], 0.3 * every, CAUGHT / 10, 25 * every])
    entries = {
        "sizes": [4, 2000, 3, 1, 2, 2],
        "M": np.full((4, 3), 0.2),
        "fecundity option and spawning time": [0, 0.25],
        "maturity": every * [0, 0.5, 1],
        "matrices": [2],
        "weights": np.vstack([every * WEIGHT, every * 0.8 * WEIGHT]),
        "pointers": [1, 1, 1, 1, 2, 2],
        "blocks": [1, 1, 2, 2],
        "block options": [1, 2],
        "selectivity": np.vstack([by_age, by_age]),
        "fleet ages and F": [1, 3, 2, 3, 1, 0],
        "release mortality": [0.5],
        "catch": np.column_stack([CAUGHT, CAUGHT @ WEIGHT]),
        "discards": np.zeros((4, 4)),
        "released": np.zeros((4, 3)),
        "index units": [2, 1, 2, 2, 1, 1],
        "index months": [7, -1],
        "index options": [-1, -1, 1, 1, 1, 1, 3, 3, 1, 0, 1, 0],
        "index selectivity": np.vstack([by_age, by_age]),
        "indices": np.vstack([index, index]),
        "phases": [1, 1, 1, 1, 1, -1, 1, -1],
        "recruitment CV and lambdas": np.ones(8),
        "catch CV, discard CV and sample sizes": np.outer([0.1, 0.2, 50, 20], np.ones(4)),
        "penalties and guesses": np.ones(4 + 3 + 8 + 5 + 3 + 1 + 2 + 4),
        "flags": [0, 0, 1],
        "projection": [2004, 2004, -1, 3, -99, 1],
        "MCMC": np.zeros(9),
        "test value": [-23456],
    } | changes
    text = [line for key, rows in entries.items() for line in (f"# {key}", *lines(rows))]
    path.write_text("\n".join([*text, "#$Trawl", "#$Spring", "#$Larvae", ""]), encoding="utf-8")
    return path
