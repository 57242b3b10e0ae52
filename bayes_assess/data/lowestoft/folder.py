"""Telling which file of a Lowestoft folder holds what."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from bayes_assess.data.age_stock import FLEET
from bayes_assess.data.assembly import SCHEDULE_ROLES
from bayes_assess.data.lines import read_lines
from bayes_assess.data.lowestoft.fleets import as_fleets, total_of
from bayes_assess.data.lowestoft.index_file import is_index, listed_files
from bayes_assess.data.lowestoft.names import WHOLE_CATCH, Candidate, candidate
from bayes_assess.data.stock import Role, noted
from bayes_assess.data.taf import is_taf
from bayes_assess.errors import InputError

MAX_FILES = 2000

_SHARED = (*SCHEDULE_ROLES.values(), "surveys")
#: Kinds of data that SAM or ICA would fit and this reader cannot, by the start of a file's name.
_UNREAD = {
    "tag|recap": "tagging data are not supported",
    "ssb": "an index in ICA's layout is not read; add it to the surveys with ages -1 -1",
}


@dataclass
class Folder:
    """The file for each role, and what became of the others."""

    path: Path
    notes: list[str]
    files: dict[str, Path] = field(default_factory=dict)
    #: Each fleet's numbers and weights: one pair, or a pair each for landings and discards.
    fleets: dict[str, list[tuple[Path, Path | None]]] = field(default_factory=dict)
    #: The roles of the index file, and of the files that are not used.
    roles: list[Role] = field(default_factory=list)


def find_files(source: Path, notes: list[str], taken: Sequence[Path] = ()) -> Folder:
    """Give a role to each file but those `taken`, given their folder or their index file."""
    if not source.exists():
        raise InputError(f"{source}: no such folder.")
    folder = Folder(source if source.is_dir() else source.parent, notes)
    paths = [path for path in _paths(folder.path) if path.resolve() not in map(Path.resolve, taken)]
    present = [candidate(path) for path in paths]
    indexes = [path for path in paths if is_index(path)]
    index = _index(folder, indexes) if source.is_dir() else source
    listed = listed_files(index, paths, notes) if index else []
    others = [file for file in present if file.path not in {entry.path for entry in listed}]
    weighed = any(file.role in ("catch weights", "landings weights") for file in listed)
    if index and not weighed and (file := _choose(folder, others, "catch weights", ("", ""))):
        _note_unlisted(notes, index, file.path, "catch weights")
        listed.append(others.pop(others.index(file)))
    affixes = _add_fleets(folder, listed if index else others, index)
    for role in (*_SHARED, "total catch"):
        if rivals := [file for file in listed if file.role == role]:
            coded = [file for file in rivals if file.coded_role == role]
            folder.files[role] = _only(folder, coded or rivals).path
        elif not (index and role == "total catch") and (
            file := _choose(folder, others, role, affixes) or _by_code(folder, others, role)
        ):
            folder.files[role] = file.path
            if index:
                _note_unlisted(notes, index, file.path, role)
            elif file.affixes != affixes and file.role == role and len(folder.fleets) == 1:
                noted(notes, f"{file.path.name} is read as the {role}, though its name differs.")
    if len(folder.fleets.get(FLEET, ())) == 1:
        _add_landings(folder, [*listed, *others], affixes)
    if index:
        folder.roles.append(Role(index.name, "", "index file"))
    used = {index, *folder.files.values()}
    used |= {path for parts in folder.fleets.values() for pair in parts for path in pair}
    _record_unused(folder, [file for file in (*listed, *others) if file.path not in used], listed)
    return folder


def _add_landings(folder: Folder, files: list[Candidate], affixes: tuple[str, str]) -> None:
    """Find the files that say how much of the catch is landed, if they are named like it."""
    used = {*folder.fleets[FLEET][0], *folder.files.values()}
    own = {f.role: f.path for f in files if f.affixes == affixes and f.path not in used}
    if role := next((role for role in ("landed fraction", "landings numbers") if role in own), ""):
        folder.files |= {key: own[key] for key in (role, "landings weights") if key in own}


def _note_unlisted(notes: list[str], index: Path, path: Path, role: str) -> None:
    noted(notes, f"{path.name} is not listed in {index.name}, but is read as the {role}.")


def _paths(folder: Path) -> list[Path]:
    try:
        entries = sorted(islice(folder.iterdir(), MAX_FILES + 1))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    if len(entries) > MAX_FILES:
        raise InputError(f"{folder}: over the limit of {MAX_FILES:,} files.")
    return [path for path in entries if path.is_file() and not path.name.startswith((".", "~"))]


def _index(folder: Folder, indexes: list[Path]) -> Path | None:
    if len(indexes) < 2:
        return next(iter(indexes), None)
    if not (plain := _plainest([Candidate(path) for path in indexes])):
        raise InputError(
            f"{folder.path} has the index files {_names(indexes)}. Give the path of one."
        )
    noted(folder.notes, f"Of the index files {_names(indexes)}, {plain.path.name} is used.")
    return plain.path


def _add_fleets(folder: Folder, files: list[Candidate], index: Path | None) -> tuple[str, str]:
    """Find the catch, and return the affixes that the stock's other files should have."""
    prefix, rivals = "catch", _rivals(files, "catch numbers")
    if not rivals and (rivals := _rivals(files, "landings numbers")):
        prefix = "landings"
    if not rivals and not index and (coded := _by_code(folder, files, "catch numbers")):
        rivals = [coded]
    if not rivals:
        raise _no_catch(folder.path, index)
    fleets = _fleets(folder, rivals, files)
    for name, numbers in fleets.items():
        # A fleet may share the plain weights, but not take another's.
        taken = {other.affixes for other in rivals} - {numbers.affixes, ("", "")}
        pool = [file for file in files if file.affixes not in taken]
        weights = _choose(folder, pool, f"{prefix} weights", numbers.affixes)
        if index and len(fleets) == 1 and not weights:
            named = [file for file in pool if file.role == "catch weights"]
            weights = next(iter(named or [file for file in pool if file.code == 3]), None)
        weights = weights or _choose(folder, pool, "catch weights", numbers.affixes)
        weights = weights or (None if index else _by_code(folder, pool, "catch weights"))
        folder.fleets[name] = [(numbers.path, weights.path if weights else None)]
    if len(fleets) == 1 and numbers.code not in WHOLE_CATCH:
        _add_discards(
            folder, numbers, files, is_landings=prefix == "landings", is_listed=bool(index)
        )
    return numbers.affixes if len(fleets) == 1 else ("", "")


def _fleets(
    folder: Folder, rivals: list[Candidate], files: list[Candidate]
) -> dict[str, Candidate]:
    if len(rivals) == 1:
        return {FLEET: rivals[0]}
    stocks = {file.affixes for file in files if file.role in ("maturity", "stock weights")}
    weighed = {file.affixes for file in files if file.role == "catch weights"}
    whole = [file for file in rivals if file.affixes in stocks]
    chosen = _only(folder, whole) if whole else _plainest(rivals)
    if chosen is None:
        chosen = total_of(rivals)
        if not (chosen and weighed & {chosen.affixes, ("", "")}):
            fleets = as_fleets([file for file in rivals if file != chosen], weighed)
            shown = _names([file.path for file in fleets.values()])
            folder.notes.append(f"{shown} are read as fleets, whose catches add up.")
            return fleets
    spare = _names([file.path for file in rivals if file != chosen])
    noted(folder.notes, f"{chosen.path.name} is read as the whole catch, and not {spare}.")
    return {FLEET: chosen}


def _add_discards(
    folder: Folder, numbers: Candidate, files: list[Candidate], is_landings: bool, is_listed: bool
) -> None:
    """Add the discards to numbers that are landings, by their name or by FLR's codes."""
    counts, weights = _rivals(files, "discard numbers"), _rivals(files, "discard weights")
    is_coded = is_listed and [file.code for file in (*counts, *weights)] == [22, 23]
    if len(counts) == len(weights) == 1 and (is_landings or is_coded):
        folder.fleets[FLEET].append((counts[0].path, weights[0].path))
        noted(
            folder.notes,
            f"{numbers.path.name} is read as landings, as in FLR. The discards of "
            f"{counts[0].path.name} are added to make the catch.",
        )
        return
    if is_landings:
        noted(folder.notes, f"The landings of {numbers.path.name} are read as the whole catch.")
    for file in files:
        if file.code == 22 or re.search(r"discard|(disnum|(?<![a-z])dn)$", file.path.stem.lower()):
            noted(
                folder.notes,
                f"{file.path.name} is not used: the catch numbers must include the discards.",
            )


def _no_catch(folder: Path, index: Path | None) -> InputError:
    if is_taf(folder):
        return InputError(
            f"{folder} holds ICES TAF tables, not Lowestoft files. Read it with read_taf, or give "
            "it as taf under [data]."
        )
    if index:
        return InputError(f"{index} lists no file of catch numbers.")
    return InputError(f"{folder} has no file of catch numbers, such as cn.dat or canum.txt.")


def _rivals(files: list[Candidate], role: str) -> list[Candidate]:
    """Return the files named for a role, less those that the name fits only by chance."""
    sizes = Counter(file.affixes for file in files if file.role)
    rivals = [file for file in files if file.role == role]
    rivals = [file for file in rivals if file.apart or sizes[file.affixes] > 1 or file.code]
    return [file for file in rivals if file.code is not None] or rivals


def _choose(
    folder: Folder, files: list[Candidate], role: str, affixes: tuple[str, str]
) -> Candidate | None:
    """Return the file for a role: that named like the catch, or else one clearly named for it."""
    named = [file for file in files if file.role == role]
    rivals = [file for file in named if file.affixes == affixes] or [
        file for file in named if file.apart and (file.code is not None or not any(file.affixes))
    ]
    rivals = [file for file in rivals if file.code is not None] or rivals
    return _only(folder, rivals) if rivals else None


def _by_code(folder: Folder, files: list[Candidate], role: str) -> Candidate | None:
    """Return the one file of no customary name whose own header gives it a role."""
    rivals = [file for file in files if not file.apart and file.coded_role == role]
    rivals = [file for file in rivals if file.role in ("", role)]
    if role == "total catch" or not rivals:
        return None
    file = _only(folder, rivals, role)
    noted(folder.notes, f"{file.path.name} is read as the {role}, as its header says.")
    return file


def _only(folder: Folder, rivals: list[Candidate], role: str = "") -> Candidate:
    """Choose among files for one role, if one is plainly the original or all hold the same."""
    if chosen := _plainest(rivals):
        return chosen
    if len({_numbers(file.path) for file in rivals}) > 1:
        raise InputError(
            f"{folder.path}: {_names([file.path for file in rivals])} could each hold the "
            f"{role or rivals[0].role}. Keep one in the folder, or list one in an index file."
        )
    return rivals[0]


def _plainest(rivals: list[Candidate]) -> Candidate | None:
    """Return the file whose name the others add to, as survey_old.dat does to survey.dat."""

    def extends(other: Candidate, file: Candidate) -> bool:
        stem, longer = file.path.stem.lower(), other.path.stem.lower()
        if file.role and any(other.affixes) and not any(file.affixes):
            return True
        return stem != longer and bool(
            re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", longer)
        )

    return next((f for f in rivals if all(o is f or extends(o, f) for o in rivals)), None)


def _numbers(path: Path) -> tuple[str, ...]:
    return tuple(word for line in read_lines(path)[2:] for word in line.text.split())


def _record_unused(folder: Folder, unused: list[Candidate], listed: list[Candidate]) -> None:
    for file in unused:
        name = file.path.name
        unread = [why for start, why in _UNREAD.items() if re.match(start, name.lower())]
        if unread and file.path.suffix.lower() in (".dat", ".txt"):
            why = unread[0]
            noted(folder.notes, f"{name} is not used: {why}.")
        elif file.path.suffix.lower() == ".cfg":
            why = "to build SAM's model from it, give it as sam_config"
        elif is_index(file.path):
            why = "it is another index file"
        elif file.code is None:
            why = "it is not in the Lowestoft format"
        elif file.role in folder.files or file.role in ("catch numbers", "catch weights"):
            why = f"another file holds the {file.role}"
        elif file.role.startswith(("land", "discard", "total l", "total d")):
            why = f"there is no need for the {file.role}"
        elif listed and file not in listed:
            why = "the index file does not list it"
        else:
            why = "neither its name nor its code is that of a table that is still needed"
        folder.roles.append(Role(name, "", f"not used: {why}"))
    if unused:
        folder.notes.append(f"These files are not used: {_names([file.path for file in unused])}.")


def _names(paths: list[Path]) -> str:
    more = f" and {len(paths) - 20} more" if len(paths) > 20 else ""
    return ", ".join(path.name for path in sorted(paths)[:20]) + more
