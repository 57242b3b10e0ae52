"""From a folder of ICES Lowestoft files to an `AgeStock`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from bayes_assess.data import sam
from bayes_assess.data.age_series import AgeSeries
from bayes_assess.data.age_stock import SCHEDULES, AgeStock
from bayes_assess.data.assembly import (
    HIGHEST_SHARE,
    SCHEDULE_ROLES,
    Assembly,
    Caught,
    Matrix,
    landed_share,
)
from bayes_assess.data.lowestoft.files import read_matrix, read_surveys
from bayes_assess.data.lowestoft.folder import Folder, find_files
from bayes_assess.data.lowestoft.names import NAMES, head
from bayes_assess.data.lowestoft.weighting import with_weights
from bayes_assess.data.names import distinct, excluded
from bayes_assess.data.plus_groups import with_plus_groups
from bayes_assess.data.stock import Index, Role, noted
from bayes_assess.data.tables.indices import timings_by_name
from bayes_assess.errors import InputError, located
from bayes_assess.files import PathLike, read_bytes


def read_lowestoft(
    folder: PathLike,
    *,
    name: str = "Stock",
    units: str = "",
    exclude_indices: Collection[str] = (),
    index_timing: float | Mapping[str, float] | None = None,
    plus_group: int | None = None,
    survey_plus_groups: Mapping[str, int] | None = None,
    sam_config: PathLike | None = None,
    observation_weights: Mapping[str, PathLike] | None = None,
) -> AgeStock:
    """Read the files of SAM, XSA or FLR from their folder, or from the index file that lists them.

    Each file of catch numbers is a fleet, whose catch is numbers times catch weights. A lone fleet
    is named "fishery". docs/age-data.md gives the names of the files.

    Parameters
    ----------
    folder : path
        The folder, or the index file.
    name : str, optional
        What tables and reports call the stock.
    units : str, optional
        The unit of the catch, such as "t". It is a label, and converts nothing.
    exclude_indices : list of str, optional
        The indices or surveys to leave out.
    index_timing : float or mapping, optional
        The fraction of the year at which all indices or surveys, or each named one, are taken, in
        place of any that the files give.
    plus_group : int, optional
        The stock's oldest age, into which older ages are summed.
    survey_plus_groups : mapping, optional
        For each named survey, the age that includes all older fish.
    sam_config : path, optional
        SAM's configuration file, such as "model.cfg". `CatchAtAge` then builds SAM's model. This
        path and the next may be relative to the folder.
    observation_weights : mapping, optional
        For each named fleet or survey, a Lowestoft file with the weight of each number at age.

    Returns
    -------
    AgeStock
        The checked data. Its `notes` say what was left out or assumed, and its `roles` what each
        part was read as.
    """
    if not isinstance(observation_weights, Mapping | None):
        raise InputError("observation_weights must map the name of a fleet or survey to a file.")
    home = Path(folder) if Path(folder).is_dir() else Path(folder).parent
    config = None if sam_config is None else _beside(home, sam_config)
    weights = {key: _beside(home, path) for key, path in (observation_weights or {}).items()}
    files = find_files(Path(folder), [], [*filter(None, [config]), *weights.values()])
    if config and (path := files.files.pop("total catch", None)):
        files.roles.append(Role(path.name, "", "not used: SAM fits only the numbers"))
    assembly = _tables(files)
    surveys, middles = _add_surveys(
        assembly, files.files.get("surveys"), exclude_indices, index_timing
    )
    with located(folder):
        stock = (sam.as_sam_reads(assembly) if config else assembly).stock(name=name, units=units)
    oldest = {series.name: series.bins[-1] for series in stock.series}
    stock = with_weights(with_plus_groups(stock, plus_group, survey_plus_groups), weights)
    if config:
        for series in stock.series:  # the configuration's flag would pass to a younger age
            if series.bins[-1] < oldest[series.name] and not series.plus_group:
                raise InputError(
                    f"{folder}: plus_group would drop the last age of '{series.name}', which the "
                    "configuration may take as a plus group. Name it in survey_plus_groups."
                )
        return sam.configured(stock, sam.Config.read(config), surveys)
    if not stock.indices:
        return stock
    # The share of F times the spawning: catchability absorbs a steady M.
    spawning, names = float(np.median(stock.schedules["prop_f"])), [i.name for i in stock.indices]
    return replace(
        stock,
        structure={"index_biomass": dict.fromkeys(names, "spawning")},
        index_timings={name: (spawning, middles[name]) for name in names if name in middles},
        notes=(*stock.notes, *_configured_indices(files)),
    ).timed_for({})


def _beside(folder: Path, given: PathLike) -> Path:
    """Find a file from where the user is, or else in the data's folder."""
    paths = [path for path in (Path(given), folder / given) if path.is_file()]
    if len({read_bytes(path) for path in paths}) > 1:
        raise InputError(
            f"'{given}' could be {paths[0].resolve()} or {paths[1]}. Give its whole path."
        )
    return paths[0] if paths else Path(given)


def _tables(folder: Folder) -> Assembly:
    """Read every file but the surveys, and stand in for those that may be absent."""
    files, notes, roles = dict(folder.files), folder.notes, []

    @cache
    def read(path: Path, highest: float = np.inf) -> Matrix:
        return read_matrix(path, notes, HIGHEST_SHARE if highest == 1 else highest)

    weighed = [weights for (_, weights), *_ in folder.fleets.values() if weights]
    if "stock weights" not in files and len(set(weighed)) == 1:
        noted(notes, f"There is no file of stock weights, so {weighed[0].name} is used for them.")
        files["stock weights"] = weighed[0]
    for role in ("stock weights", "maturity"):
        if role not in files:
            short, long = NAMES[role][:2]
            raise InputError(
                f"{folder.path} has no file of {role}, such as {short}.dat or {long}.txt."
            )
    for role in ("F before spawning", "M before spawning"):
        if role not in files:
            notes.append(f"There is no file of the share of {role}, which is taken as zero.")
    for role in ("natural mortality", "surveys"):
        if role not in files:
            noted(notes, f"There is no file of {role}, such as {NAMES[role][0]}.dat.")
    fleets: dict[str, list[Caught]] = {}
    for fleet, parts in folder.fleets.items():
        of = f" of '{fleet}'" if len(folder.fleets) > 1 else ""
        kinds = ["catch"] if len(parts) == 1 else ["landings", "discard"]
        for kind, (numbers, weights) in zip(kinds, parts, strict=True):
            if weights is None:
                weights = files["stock weights"]
                noted(
                    notes,
                    f"There is no file of catch weights{of}, so {weights.name} is used for them.",
                )
            fleets.setdefault(fleet, []).append(Caught(read(numbers), read(weights)))
            roles += [Role(numbers.name, "", f"{kind} numbers{of}")]
            roles += [Role(weights.name, "", f"{kind} weights{of}")]
    schedules = {}
    for schedule, role in SCHEDULE_ROLES.items():
        if role in files:
            limit = () if schedule == "weight" else (SCHEDULES[schedule],)
            schedules[schedule] = read(files[role], *limit)
            roles.append(Role(files[role].name, "", role))
    assembly = Assembly(fleets, schedules, notes, [*roles, *folder.roles])
    if "total catch" in files:
        _add_totals(assembly, files["total catch"])
    _add_landings(assembly, files)
    return assembly


def _add_landings(assembly: Assembly, files: Mapping[str, Path]) -> None:
    """Read how much of the catch is landed. No model needs it, so a fault is only a warning."""
    names = ("landed fraction", "landings numbers", "landings weights")
    paths = {role: files[role] for role in names if role in files}
    try:
        found = {role: read_matrix(path, []) for role, path in paths.items()}
    except InputError as error:
        noted(assembly.notes, f"The catch is not split into landings and discards: {error}")
        assembly.roles += [
            Role(path.name, "", "not used: see the notes") for path in paths.values()
        ]
        return
    if found:
        (parts,) = assembly.fleets.values()
        share = found.get(names[0]) or landed_share(found[names[1]], parts[0].numbers.values)
        assembly.landed = share, found.get(names[2])
        assembly.roles += [
            Role(path.name, "", f"{role}, for advice") for role, path in paths.items()
        ]


def _add_totals(assembly: Assembly, path: Path) -> None:
    """Read the total catch. A stock can do without it, so a fault in it is only a warning."""
    why = "it is not split by fleet"
    if len(assembly.fleets) == 1:
        try:
            totals = read_matrix(path, assembly.notes)
        except InputError as error:
            why = str(error).removeprefix(f"{path}, ").rstrip(".")
        else:
            if totals.by_year and totals.values.shape[1] == 1:
                assembly.totals = totals
                return
            why = "a total catch needs layout 5, a value a year"
    noted(assembly.notes, f"{path.name} is not used: {why}.")
    assembly.roles.append(Role(path.name, "", f"not used: {why}"))


def _add_surveys(
    assembly: Assembly,
    path: Path | None,
    exclude: Collection[str],
    index_timing: float | Mapping[str, float] | None,
) -> tuple[list[str], dict[str, float]]:
    """Add the surveys. Return all their names, and the middle of each untimed index of totals."""
    notes, source = assembly.notes, path.name if path else ""
    middles: dict[str, float] = {}
    surveys = read_surveys(path, notes) if path else []
    names = distinct((survey.name or "survey" for survey in surveys), notes, assembly.fleets)
    left_out, timings = excluded(exclude, names, notes), timings_by_name(index_timing, names)
    if path and not surveys:
        assembly.roles.append(Role(source, "", "not used: it holds no survey"))
    for name, (_, (start, end), line, frame) in zip(names, surveys, strict=True):
        if name in left_out:
            assembly.roles.append(Role(source, name, "not used: it is named in exclude_indices"))
            continue
        years, ages, values = frame.index.to_numpy(), frame.columns.to_numpy(), frame.to_numpy()
        if name in timings:
            timing = timings[name]
            notes.append(f"'{name}' is timed by index_timing, not by {source}.")
        elif 0 <= start <= end <= 1:
            timing = (start + end) / 2
        elif ages[0] < 0 and not (start >= 0 or end >= 0):
            timing = 0.5
        else:
            raise line.error(
                f"'{name}' runs from {start:g} to {end:g}. These must be rising fractions of a "
                "year. Correct them, or give the survey's index_timing."
            )
        survey: AgeSeries | Index
        if ages[0] < 0:
            survey = Index(name, years, values[:, 0], timing=timing)
            middles |= {} if name in timings else {name: timing}
        else:
            survey = AgeSeries(
                name=name, kind="numbers", years=years, bins=ages, values=values, timing=timing
            )
        assembly.surveys.append((source, survey))
    return names, middles


def _configured_indices(folder: Folder) -> list[str]:
    """Warn if SAM's configuration says that an index of totals is not of spawning biomass."""
    notes: list[str] = []
    for role in folder.roles:
        if role.source.lower().endswith(".cfg"):
            lines = head(folder.path / role.source, 100_000)
            text = " ".join(line for line in lines if not line.startswith("#"))
            key = re.search(r"\$keyBiomassTreat([-\d\s]+)", text)
            if key and re.search(r"(?<![-\d])[1-9]", key[1]):
                noted(
                    notes,
                    f"{role.source} sets keyBiomassTreat, which is not read. Give that file as "
                    "sam_config, or say what each index of totals measures under index_biomass.",
                )
    return notes
