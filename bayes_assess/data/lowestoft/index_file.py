"""The index file of XSA and FLR, which lists the other files of a stock."""

import re
from pathlib import Path, PureWindowsPath

from bayes_assess.data.lines import read_lines
from bayes_assess.data.lowestoft.names import WHOLE_CATCH, Candidate, candidate, head, named
from bayes_assess.data.stock import noted

#: A stock cannot be read without these, so an index file must not list one in vain.
_REQUIRED = ("catch numbers", "catch weights", "stock weights", "maturity")


def is_index(path: Path) -> bool:
    """Say whether a file has a title, a number and then the names of files."""
    lines = head(path)
    names = [line for line in lines[2:] if line.strip("*") and not line.startswith("#")][:3]
    is_named = re.search(r"(index|ind|idx|low)(\.(dat|txt))?$", path.name.lower())
    if not names or not (is_named or (len(names) == 3 and re.fullmatch(r"\d[\s,]*", lines[1]))):
        return False
    return all(re.search(r"\.[A-Za-z]\w*\W*$", name.partition("#")[0]) for name in names)


def listed_files(index: Path, paths: list[Path], notes: list[str]) -> list[Candidate]:
    """Return the files that an index lists, with the role of their name or else of their code.

    FLR's codes for discards and for the whole catch come first, whatever the names.
    """
    found, absent = [], []
    for line in read_lines(index)[2:]:
        if not (text := line.text.partition("#")[0].strip("\"',* \t")):
            continue
        # An index file often keeps the folders and the letter case of another computer.
        written = PureWindowsPath(text)
        matches = [path for path in paths if path.name == written.name]
        matches = matches or [path for path in paths if path.name.lower() == written.name.lower()]
        if not written.anchor and ".." not in written.parts and len(text) < 200:
            below = index.parent.joinpath(*written.parts)
            matches = [below] if len(written.parts) > 1 and below.is_file() else matches
        if len(matches) == 1:
            found.append(candidate(matches[0]))
        elif (lost := named(Path(written.name))).role in _REQUIRED and lost.apart:
            raise line.error(
                f"the index file lists '{written.name[:80]}', which is not in its folder."
            )
        else:
            absent.append(f"'{written.name[:80]}'")
    if absent:
        noted(notes, f"{index.name} lists files that are not in its folder: {', '.join(absent)}.")
    by_name = {file.role for file in found if file.apart and not 20 < (file.code or 0) < 30}
    whole = {file.coded_role for file in found if file.code in WHOLE_CATCH}
    result = {}
    for file in found:
        if not head(file.path):
            read_lines(file.path)  # says that it is empty, or why it cannot be read
        role = file.role if file.apart or not file.coded_role else ""
        if 20 < (file.code or 0) < 30 or (not role and file.coded_role not in by_name):
            role = file.coded_role
        if role in whole and file.code not in WHOLE_CATCH:
            role = ""
        result[file.path] = file._replace(role=role, apart=True)
    return list(result.values())
