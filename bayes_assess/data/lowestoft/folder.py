"""Telling which file of a Lowestoft folder holds what."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from bayes_assess.data.lines import read_lines
from bayes_assess.data.stock import noted
from bayes_assess.errors import InputError

#: The customary names of each file: SAM's first, then those of the VPA suite and FLR.
NAMES = {
    "catch numbers": ("cn", "canum"),
    "catch weights": ("cw", "weca"),
    "stock weights": ("sw", "west"),
    "natural mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop", "mat"),
    "F before spawning": ("pf", "fprop", "propf"),
    "M before spawning": ("pm", "mprop", "propm"),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tun", "tuning"),
    "total catch": ("caton", "la"),
}
#: What the second number on a file's second line says that it holds. FLR adds 24 to 26 for the
#: catch, and then means landings by 1 to 3.
CODES = {
    24: "total catch",
    25: "catch numbers",
    26: "catch weights",
    1: "total catch",
    2: "catch numbers",
    3: "catch weights",
    4: "stock weights",
    5: "natural mortality",
    6: "maturity",
    7: "F before spawning",
    8: "M before spawning",
}
#: FLR's codes for the numbers discarded, and for a catch that includes them.
DISCARDS, WHOLE_CATCH = 22, (24, 25, 26)
MAX_FILES = 2000

_ROLES = {name: role for role, names in NAMES.items() for name in names}
_OTHERS = ("lf", "lw", "dw", "ln", "dn", "lanum", "laton", "weland", "disnum", "diston", "wedis")
_EXTENSIONS = ("", ".dat", ".txt", ".csv", ".prn", ".asc", ".vpa", ".low")


class _Named(NamedTuple):
    path: Path
    role: str
    #: What stands before and after the customary name, which the files of one stock share.
    affixes: tuple[str, str]
    #: Whether the customary name is a word of its own, as in cod_mo.dat but not demo.dat.
    apart: bool


def find_files(source: Path, notes: list[str]) -> dict[str, Path]:
    """Return the file for each role, given a folder or the index file that lists the others."""
    if not source.exists():
        raise InputError(f"{source}: no such folder.")
    folder = source if source.is_dir() else source.parent
    try:
        entries = sorted(islice(folder.iterdir(), MAX_FILES + 1))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    if len(entries) > MAX_FILES:
        raise InputError(f"{folder}: over the limit of {MAX_FILES:,} files.")
    paths = [p for p in entries if p.is_file() and not p.name.startswith((".", "~"))]
    named = [one for path in paths if (one := _named(path))]
    indexes = [p for p in paths if _is_index(p)] if source.is_dir() else [source]
    if len(indexes) > 1:
        raise InputError(f"{folder} has the index files {_names(indexes)}. Give the path of one.")
    if indexes:
        found = _by_index(indexes[0], paths)
        surveys = [one for one in named if one.role == "surveys" and one.apart]
        if "surveys" not in found and surveys:
            found["surveys"] = _only(folder, surveys)
    else:
        found = _by_name(folder, named, notes)
    if unused := [path for path in paths if path not in (*found.values(), *indexes)]:
        notes.append(f"These files are not used: {_names(unused)}.")
    for path in filter(_holds_discards, unused):
        if _code(found["catch numbers"]) not in WHOLE_CATCH:
            noted(notes, f"{path.name} is not used: the catch numbers must include the discards.")
    return found


def _holds_discards(path: Path) -> bool:
    if re.search(r"discard|(disnum|(?<![a-z])dn)$", path.stem.lower()):
        return True
    try:
        return path.suffix.lower() in _EXTENSIONS and _code(path) == DISCARDS
    except InputError:  # any file may lie in the folder
        return False


def _names(paths: list[Path]) -> str:
    more = f" and {len(paths) - 20} more" if len(paths) > 20 else ""
    return ", ".join(path.name for path in paths[:20]) + more


def _named(path: Path) -> _Named | None:
    stem, extension = path.stem.lower(), path.suffix.lower()
    if extension[1:] in _ROLES and extension != ".mat":
        return _Named(path, _ROLES[extension[1:]], (stem + ".", ""), True)
    if extension not in _EXTENSIONS:
        return None
    words = list(re.finditer("[a-z]+", stem))
    if words and words[-1][0] not in _ROLES and not words[-1][0].endswith(_OTHERS):
        for name in sorted(_ROLES, key=len, reverse=True):
            if stem.endswith(name):
                return _Named(path, _ROLES[name], (stem.removesuffix(name), ""), len(name) > 4)
    for word in reversed(words):
        if word[0] in _OTHERS:
            break
        if word[0] in _ROLES:
            return _Named(path, _ROLES[word[0]], (stem[: word.start()], stem[word.end() :]), True)
    return None


def _only(folder: Path, rivals: list[_Named]) -> Path:
    if len(rivals) > 1:
        raise InputError(
            f"{folder}: {_names([one.path for one in rivals])} could each hold the "
            f"{rivals[0].role}. Keep one in the folder."
        )
    return rivals[0].path


def _by_name(folder: Path, named: list[_Named], notes: list[str]) -> dict[str, Path]:
    sizes = Counter(one.affixes for one in named)
    catches = [one for one in named if one.role == "catch numbers"]
    catches = [one for one in catches if sizes[one.affixes] > 1] or catches
    if not catches:
        raise InputError(f"{folder} has no file of catch numbers, such as cn.dat or canum.txt.")
    _only(folder, catches)
    found = {}
    for role in NAMES:
        rivals = [one for one in named if one.role == role]
        if alike := [one for one in rivals if one.affixes == catches[0].affixes]:
            found[role] = _only(folder, alike)
        elif apart := [one for one in rivals if one.apart]:
            found[role] = _only(folder, apart)
            noted(notes, f"{found[role].name} is read as the {role} for {catches[0].path.name}.")
    return found


def _is_index(path: Path) -> bool:
    """Say whether a file is named like an index file and lists a file beside it."""
    if not re.search(r"(index|ind|idx|low)(\.(dat|txt))?$", path.name.lower()):
        return False
    try:
        lines = [line.text for line in read_lines(path)[2:] if line.text]
    except InputError:
        return False
    return bool(lines) and all(re.search(r"\.[A-Za-z]\w*\W*$", text) for text in lines[:3])


def _by_index(index: Path, paths: list[Path]) -> dict[str, Path]:
    """Match the files that an index lists by their names, or else by the codes inside them.

    A file whose code says that it holds the whole catch comes first, whatever the names.
    """
    by_name: dict[str, list[_Named]] = {}
    by_code: dict[int, list[_Named]] = {}
    for line in read_lines(index)[2:]:
        if not line.text.strip("*") or line.text.startswith("#"):
            continue
        # An index file often keeps the folders and the letter case of another computer.
        name = PureWindowsPath(line.text.strip("\"',")).name
        matches = [p for p in paths if p.name == name]
        matches = matches or [p for p in paths if p.name.lower() == name.lower()]
        if len(matches) != 1:
            raise line.error(f"the index file lists '{name[:80]}', which is not in its folder.")
        code = _code(matches[0])
        if code not in (DISCARDS, *WHOLE_CATCH) and (one := _named(matches[0])) and one.apart:
            by_name.setdefault(one.role, []).append(one)
        elif code in CODES or code > 100:
            role = CODES.get(code, "surveys")
            by_code.setdefault(code, []).append(_Named(matches[0], role, ("", ""), False))
    for code in (*CODES, *by_code):
        if (rivals := by_code.get(code)) and (code in WHOLE_CATCH or rivals[0].role not in by_name):
            by_name[rivals[0].role] = rivals
    if "catch numbers" not in by_name:
        raise InputError(f"{index} lists no file of catch numbers.")
    return {role: _only(index.parent, rivals) for role, rivals in by_name.items()}


def _code(path: Path) -> int:
    """Return the code on a file's second line, or 0 if it has none."""
    lines = read_lines(path)
    match = re.match(r"1[\s,]+(\d\d?)\b|(1\d\d)\b", lines[1].text) if len(lines) > 1 else None
    return int(match[1] or match[2]) if match else 0
