"""What an ASAP3 file says about the model, as options of `CatchAtAge`."""

import math
from typing import Any

import numpy as np

from bayes_assess.data.asap.file import AsapFile
from bayes_assess.data.stock import noted


def age_range(file: AsapFile, owner: str, i: int) -> tuple[int, int]:
    """Return the first and last age of a "fleet" or an "index", within the file's ages."""
    given = file[f"{owner}'s first age"][i], file[f"{owner}'s last age"][i]
    return _within_ages(file, *given) or (1, int(file["number of ages"]))


def _within_ages(file: AsapFile, first: float, last: float) -> tuple[int, int] | None:
    first, last = max(first, 1), min(last, float(file["number of ages"]))
    return (int(first), int(last)) if first <= last else None


def structure(
    file: AsapFile,
    fleets: list[str],
    indices: dict[int, str],
    retention: dict[str, Any],
    notes: list[str],
) -> dict[str, Any]:
    """Return the options, and note the settings that have no counterpart."""
    fixed = file["steepness phase"] <= 0
    is_flat = fixed and file["steepness"] >= 1
    if fixed and not is_flat:
        noted(
            notes,
            f"ASAP fixes steepness at {file['steepness']:g}. To do so here, give it under priors.",
        )
    selectivity = {name: _fleet(file, i, name, notes) for i, name in enumerate(fleets)}
    selectivity |= {name: _index(file, i, name, fleets, notes) for i, name in indices.items()}
    _note_unused(file, [name in retention for name in fleets], list(indices), notes)
    # WHAM ignores these ages, so files written for it may have any number there.
    owners = [("fleet", *pair) for pair in enumerate(fleets)]
    for owner, i, name in (*owners, *(("index", *pair) for pair in indices.items())):
        given = file[f"{owner}'s first age"][i], file[f"{owner}'s last age"][i]
        if (ages := age_range(file, owner, i)) != given:
            noted(
                notes,
                f"'{name}' has the ages {given[0]:g} to {given[1]:g}, which are not all in the "
                f"file. Ages {ages[0]}-{ages[1]} are used.",
            )
    fbar_ages = _within_ages(file, *file["age range of F"])
    if fbar_ages != tuple(file["age range of F"]):
        noted(notes, "The ages of the reported F are not all in the file. Check fbar_ages.")
    bycatch = [name for i, name in enumerate(fleets) if file["directed fleet flag"][i] != 1]
    if bycatch == fleets:
        noted(notes, "The ASAP file flags no fleet as directed. Here all are.")
    return {
        **({"fbar_ages": list(fbar_ages)} if fbar_ages else {}),
        **({"bycatch_fleets": bycatch} if bycatch and bycatch != fleets else {}),
        "process_error": False,
        "recruitment": "mean" if is_flat else "beverton-holt",
        "selectivity": selectivity,
        **({"retention": retention} if retention else {}),
    }


def _fleet(file: AsapFile, i: int, name: str, notes: list[str]) -> Any:
    blocks = file.whole("selectivity block", 1, len(file["selectivity"])) - 1
    starts = np.flatnonzero(np.diff(blocks[i], prepend=-1))
    used, ages = blocks[i, starts], age_range(file, "fleet", i)
    if len(set(used)) < len(used) or np.isin(used, np.delete(blocks, i, axis=0)).any():
        noted(
            notes,
            f"A selectivity block of '{name}' recurs or is shared with another fleet. "
            "Each use of it is estimated separately.",
        )
    if ages != (1, file["number of ages"]):
        notes.append(
            f"'{name}' catches only ages {ages[0]}-{ages[1]}. ASAP would let it kill other ages "
            "without counting them in its catch."
        )
    specs = [
        {"from": int(file["first year"] + start)}
        | _curve(file, "selectivity", block, ages, name, notes)
        for start, block in zip(starts, used, strict=True)
    ]
    return specs if len(specs) > 1 else specs[0]


def _index(file: AsapFile, i: int, name: str, fleets: list[str], notes: list[str]) -> Any:
    ages = age_range(file, "index", i)
    if not file["index's fleet"][i] > 0:
        curve = _curve(file, "index selectivity", i, ages, name, notes)
        return {"from": int(file["first year"])} | curve
    fleet = int(file.whole("index's fleet", 1, len(fleets), i)) - 1
    if ages != age_range(file, "fleet", fleet):
        noted(
            notes,
            f"'{name}' takes the selectivity of '{fleets[fleet]}' at all of that fleet's ages, "
            f"though ASAP limits the index to ages {ages[0]}-{ages[1]}.",
        )
    return {"same_as": fleets[fleet]}


def _curve(
    file: AsapFile, entry: str, i: int, ages: tuple[int, int], name: str, notes: list[str]
) -> dict[str, Any]:
    """Translate a block: a row for each age, two for the logistic, four for the double logistic."""
    rule = "must be 1 (by age), 2 (logistic), 3 (double logistic) or 4 (declining logistic)"
    option = file[f"{entry} option"][i]
    file.refuse(f"{entry} option", np.asarray(option not in (1, 2, 3, 4)), rule, i)
    is_fixed, oldest = file[entry][i, :, 1] <= 0, int(file["number of ages"])
    if option == 1:
        fixed = {
            str(age): float(file.within(entry, 0, 1, (i, age - 1, 0)))
            for age in range(ages[0], ages[1] + 1)
            if is_fixed[age - 1]
        }
        if fixed:
            return {"form": "free", "ages": list(ages), "fixed": fixed}
        notes.append(
            f"A selectivity of '{name}' fixes no age, so its prior is a random walk over ages."
        )
        return {"form": "free", "ages": list(ages), "flat_from": ages[1]}
    if option in (2, 4):  # 4 is WHAM's, and uses the rows of the logistic
        # ASAP's curve is 1 / (1 + exp((midpoint - age) / slope)), which is 0.95 at ln(19) slopes.
        rows = {"midpoint": (oldest, 1.0), "width": (oldest + 1, math.log(19))}
        fixed = {
            key: float(file.within(entry, 0, at=(i, row, 0))) * factor
            for key, (row, factor) in rows.items()
            if is_fixed[row]
        }
        return {
            "form": "logistic" if option == 2 else "declining",
            "ages": list(ages),
            "fixed": fixed,
        }
    freed = " Its fixed parameters are estimated." if is_fixed[oldest + 2 :].any() else ""
    message = f"The double logistic selectivity of '{name}' becomes a dome of another form.{freed}"
    if message not in notes:
        noted(notes, message)
    return {"form": "dome", "ages": list(ages)}


def _note_unused(
    file: AsapFile, discarding: list[bool], indices: list[int], notes: list[str]
) -> None:
    notes.append(
        "Not used from the ASAP file: lambdas, penalties and their CVs, recruitment CVs, starting "
        "values, phases other than those of selectivity and steepness, the highest F, and the "
        "settings for projections and MCMC other than the directed fleets."
    )
    lambdas = np.concatenate(
        [file["catch lambda"], file["discard lambda"][discarding], file["index lambda"][indices]]
    )
    estimated = ("first F", "F deviation", "recruitment", "first numbers", "catchability")
    fixed = [entry for entry in estimated if file[f"{entry} phase"] <= 0]
    differences = {
        "weights a series by a lambda other than 1. Here each has its full weight": (
            (lambdas != 1).any()
        ),
        "lets catchability drift. Here it is constant": file["catchability deviation phase"] > 0,
        "weights the mean F by numbers or biomass. Here it is unweighted": (
            file["weighting of F"] != 1
        ),
        "tells ASAP to ignore its guesses. Here they are still the values of fixed parameters": (
            file["flag to ignore guesses"] != 0
        ),
        f"switches off the estimation of: {', '.join(fixed)}. Here they are estimated": fixed,
    }
    for difference, applies in differences.items():
        if applies:
            noted(notes, f"The ASAP file {difference}.")
