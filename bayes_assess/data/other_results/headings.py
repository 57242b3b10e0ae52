"""What a heading says in a table of results: which series, which part of it, and which ages."""

import re
from typing import NamedTuple

from bayes_assess.data.donors.columns import SPELLINGS
from bayes_assess.data.donors.uncertainty import ERROR_WORDS

ESTIMATE = "estimate"

_SERIES = {
    "ssb": (*SPELLINGS["ssb"], "spawningbiomass", "spawningstockbiomass", "spawnbio"),
    "F": (*SPELLINGS["F"], "freport"),
    "U": SPELLINGS["U"],
    "recruits": ("r", "rec", "recruit", "recruits", "recruitment"),
    "biomass": ("tsb", "tbiomass", "totalbiomass", "totalstockbiomass", "biomass", "b"),
    **{ratio: SPELLINGS[ratio] for ratio in ("B_over_BMSY", "F_over_FMSY", "U_over_UMSY")},
}
_MEANINGS = {
    spelling: (series, part)
    for series, stems in _SERIES.items()
    for stem in stems
    for part, words in {ESTIMATE: ("",), **ERROR_WORDS}.items()
    for word in words
    for spelling in (stem + word, word + stem)
}
#: Reference points, though they are spelt like bounds.
_REFERENCE_POINTS = ("flower", "fupper")
_BRACKET = re.compile(r"[(\[]([^)\]]*)[)\]]")
_PART = re.compile(r"[(\[](low|lower|high|upper|se|sd|cv|log[ _]?s[ed])[)\]]")
#: R's read.csv turns "Fbar(2-4)" into "Fbar.2.4.". F0.1 is a reference point.
_AGES = re.compile(
    r"(?<!\d)(?!(?<=f)0\.1|(?<=f_)0\.1)"
    r"(?:ages?[ ._]?)?(\d\d?) ?(?:[-–—:._ ]|to) ?(\d\d?)(?![\d%]| %)"
    r"|ages?[ ._]?(\d\d?)(?!\d)"
)
_CHANGED = re.compile(r"msy|rel|ratio|log|\bln\b|low|high|upper|scaled|index|b_?0")


class Heading(NamedTuple):
    """The meaning of a heading."""

    series: str
    #: `ESTIMATE`, or the kind of error or bound.
    part: str
    #: Whether words in brackets may make it something else, as in "F (relative)".
    is_qualified: bool


def meaning(heading: str) -> Heading | None:
    """Return what a heading is of, or None if it is no result that can be compared."""
    text = _PART.sub(r" \1", heading.lower())
    if text in _REFERENCE_POINTS:
        return None
    stem = _BRACKET.sub(" ", text)
    found = _MEANINGS.get(re.sub(r"[\W_]", "", _AGES.sub(" ", stem)))
    if found is None or (_AGES.search(stem) and found[0] not in ("F", "U", "recruits")):
        return None
    is_percentage = found[1] == ESTIMATE and "%" in text
    return Heading(*found, is_percentage or any(map(_CHANGED.search, _BRACKET.findall(text))))


def named_ages(text: str) -> tuple[int, int] | None:
    """Return the first and last age in text such as "Fbar(2-4)" or "R(age 1)"."""
    match = _AGES.search(text.lower())
    return match and (int(match[1] or match[3]), int(match[2] or match[3]))
