"""Telling the code page of text that is not Unicode, from how its words come out under each.

A table has only a few words among its numbers, too few for detectors that count pairs of letters.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f][^\x00-@\[-`{-\x7f]*")
#: Signs that may stand in Western text, though not inside a word.
_SIGNS = "\xa0°±µ²³¹£€§©®·×÷¼½¾–—‘’“”«»…†‡‰ºª¡¿•™"


def _western(word: str) -> float:
    scores = []
    for part in filter(None, re.split("[\xa0–—’·]", word)):
        part = part.strip(_SIGNS)
        accented = sum(not letter.isascii() for letter in part)
        scores.append(not part or (_is_word(part) and accented <= max(2, len(part) / 2)))
    return float(all(scores)) * (0.5 if len(word) > 2 and not re.search("[A-Za-z]", word) else 1)


def _is_word(word: str) -> bool:
    """Say whether it is all letters, and no capital with an accent follows a small letter."""
    odd = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    return word.isalpha() and not odd and not set(word) & set("ªºƒˆ")


def _alphabet(letters: str, vowels: str, common: str) -> Callable[[str], float]:
    def score(word: str) -> float:
        word = word.strip(_SIGNS + "№")
        if not (re.fullmatch(f"[{letters}]+", word) and _is_word(word)):
            return float(not word)
        small = word.lower()
        spoken = len(word) < 4 or 0.2 <= sum(map(small.count, vowels)) / len(word) <= 0.7
        return (0.6 + 0.39 * sum(map(small.count, common)) / len(word)) * (1 if spoken else 0.6)

    return score


def _ideographs(encoding: str, *ranges: tuple[int, int]) -> Callable[[str], float]:
    """Score by the share of characters in the parts of the code page that everyday text uses."""

    def score(word: str) -> float:
        codes = [int.from_bytes(sign.encode(encoding)) for sign in word if not sign.isascii()]
        usual = [any(low <= code <= high for low, high in ranges) for code in codes]
        # An accent and the letter after it also pass for one character, inside a Latin word.
        return (
            0.95 * sum(usual) / len(codes) * (0.6 if re.match("[A-Za-z]*[a-z].[a-z]", word) else 1)
        )

    return score


#: Each code page, what to call it, and how plausible it makes a word. The first wins a tie.
_PAGES: list[tuple[str, str, Callable[[str], float]]] = [
    ("cp1252", "Western European", _western),
    ("cp1250", "Central European", _western),
    ("cp1251", "Cyrillic", _alphabet("А-яЁёІіЇїЄє", "аеёиоуыэюяіїє", "оеаинтсрвлкмдпуяыгб")),
    ("cp1253", "Greek", _alphabet("Ά-ώ", "αεηιουωάέήίόύώ", "αοιετσνηυρπκμλςάέίόή")),
    ("cp932", "Japanese", _ideographs("cp932", (0x8140, 0x8396), (0x889F, 0x9872))),
    ("cp949", "Korean", _ideographs("cp949", (0xB0A1, 0xC8FE))),
    ("gb2312", "Simplified Chinese", _ideographs("gb2312", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9))),
    ("cp950", "Traditional Chinese", _ideographs("cp950", (0xA140, 0xA1FE), (0xA440, 0xC67E))),
]


def decode(content: bytes) -> tuple[str, str | None]:
    """Return the likeliest text, and the name of its code page unless it is plainly Western."""
    lines = [line for line in content[:200_000].splitlines()[:2000] if not line.isascii()]
    sample, found = b"\n".join(dict.fromkeys(lines)), []
    for encoding, name, score in _PAGES:
        with suppress(UnicodeError):
            text, words = content.decode(encoding), _WORD.findall(sample.decode(encoding))
            weights = [len(word.encode(encoding)) for word in words]
            total = sum(score(word) * weight for word, weight in zip(words, weights, strict=True))
            plausible = total / sum(weights) if words else 1.0
            if encoding == "cp1252" and plausible == 1:
                return text, None
            found.append((plausible, text, f"{name} ({encoding})"))
    if not found:
        return content.decode("latin-1"), "Western European (latin-1)"
    return max(found, key=lambda reading: reading[0])[1:]
