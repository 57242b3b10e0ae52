"""What the name and the first lines of one file say that it holds."""

import re
from pathlib import Path
from typing import NamedTuple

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
    "landings numbers": ("ln", "lanum"),
    "landings weights": ("lw", "weland", "wela"),
    "total landings": ("laton",),
    "landed fraction": ("lf",),
    "discard numbers": ("dn", "disnum"),
    "discard weights": ("dw", "wedis", "wedi"),
    "total discards": ("diston",),
}
#: What the second number on a file's second line says that it holds. FLR adds 21 to 26 for the
#: discards and the whole catch, and then means landings by 1 to 3.
CODES = {
    1: "total catch",
    2: "catch numbers",
    3: "catch weights",
    4: "stock weights",
    5: "natural mortality",
    6: "maturity",
    7: "F before spawning",
    8: "M before spawning",
    21: "total discards",
    22: "discard numbers",
    23: "discard weights",
    24: "total catch",
    25: "catch numbers",
    26: "catch weights",
}
WHOLE_CATCH = (24, 25, 26)
#: The code of a file of surveys, which is 100 plus their number.
SURVEYS = 100

_ROLES = {name: role for role, names in NAMES.items() for name in names}
_EXTENSIONS = ("", ".dat", ".txt", ".csv", ".prn", ".asc", ".vpa", ".low")
_NUMBER = r'"?[-+.\d]+"?'


class Candidate(NamedTuple):
    """A file, and the role that its name gives it, or ""."""

    path: Path
    role: str = ""
    #: What stands before and after the customary name, which the files of one stock share.
    affixes: tuple[str, str] = ("", "")
    #: Whether the customary name is a word of its own, as in cod_mo.dat but not demo.dat.
    apart: bool = False
    #: The code on its second line; 0 if it has none; or None if it is not in this format.
    code: int | None = None

    @property
    def coded_role(self) -> str:
        """The role that its code gives it, or ""."""
        return "surveys" if self.code == SURVEYS else CODES.get(self.code or 0, "")


def candidate(path: Path) -> Candidate:
    """Look at a file's name and first lines."""
    code = _code(head(path))
    return named(path, is_table=code not in (None, SURVEYS))._replace(code=code)


def head(path: Path, size: int = 8192) -> list[str]:
    """Return the first lines of a file, which may be of any kind, as far as they are ASCII."""
    try:
        with path.open("rb") as file:
            start = file.read(size)
    except OSError:
        return []
    return [
        line.decode("ascii", "ignore").strip() for line in start.replace(b"\0", b"").splitlines()
    ]


def named(path: Path, is_table: bool = False) -> Candidate:
    """Find a customary name in a file's own: as its extension, as a word, or as a word's end."""
    stem, extension = path.stem.lower(), path.suffix.lower()
    if extension[1:] in _ROLES and extension != ".mat":
        return Candidate(path, _ROLES[extension[1:]], (stem + ".", ""), True)
    if extension not in _EXTENSIONS:
        return Candidate(path)
    words, longest = list(re.finditer("[a-z]+", stem)), sorted(_ROLES, key=len, reverse=True)
    found = [(word[0], word.start(), word.end(), True) for word in words if word[0] in _ROLES]
    for word in words[-1:] if not found else []:
        found += [
            (name, word.end() - len(name), word.end(), len(name) > 4)
            for name in reversed(longest)
            if word[0].endswith(name) and word.end() == len(stem)
        ]
    for word in words if not found else []:  # a name spelt out, as in natmort.txt
        found += [(n, *word.span(), True) for n in longest if len(n) > 4 and word[0].startswith(n)]
    if not found:
        # A name at the end of an earlier word, as in codcn_2020.dat.
        ends = [(n, w.end()) for w in words for n in reversed(longest) if w[0].endswith(n)]
        found = [(name, end - len(name), end, len(name) > 4) for name, end in ends]
    if not found:
        return Candidate(path)
    if is_table:  # in cn_fleet1.dat, "fleet" is a label and not the name of the surveys
        found = [candidate for candidate in found if _ROLES[candidate[0]] != "surveys"] or found
    name, start, end, apart = found[-1]
    return Candidate(path, _ROLES[name], (stem[:start], stem[end:]), apart)


def _code(lines: list[str]) -> int | None:
    body = [line for line in lines[2:] if line and not line.startswith("#")]

    def has_numbers(i: int, count: int) -> bool:
        return i < len(body) and bool(re.match(r"[\s,;]+".join([_NUMBER] * count), body[i]))

    if has_numbers(0, 2) and has_numbers(1, 2) and re.match(r"[1235]\b", "".join(body[2:3])):
        match = re.match(r"[12][\s,;]+(\d\d?)\b", lines[1])
        return int(match[1]) if match else 0
    years = len(body) > 3 and re.match(r"\d{4}[\s,;]+\d{4}\b", body[1])
    return SURVEYS if years and has_numbers(2, 2) else None
