"""What the words of a heading say about its column. `patterns` asks the same of its numbers."""

import re
from enum import StrEnum


class Kind(StrEnum):
    """What a column holds, worded to follow "it is headed like"."""

    ERROR = "an error"
    LIMIT = "a confidence limit"
    EFFORT = "effort"
    SAMPLE = "a sample size"
    QUOTA = "a quota"
    RESULT = "a result of an assessment"
    COVARIATE = "a covariate"
    TIME = "a time"
    INDEX = "an index"
    CATCH = "a catch"
    TOTAL = "a total"
    GEAR = "a gear, area or season"
    NAME = "a name"


#: The kinds that are neither removals nor abundance.
AUXILIARY = frozenset(list(Kind)[: list(Kind).index(Kind.INDEX)])

_VOCABULARY = {
    Kind.ERROR: "se cv sd dev sigma sdlog logsd logse selog stderr stdev stddev stdevfac sem rse "
    "err error errors variance var precision uncertainty",
    Kind.LIMIT: "lci uci lcl ucl ci lwr upr lower upper lo hi low high min max quantile percentile",
    Kind.QUOTA: "tac tacc tacs quota quotas abc acl ofl advice advised agreed cuota",
    Kind.COVARIATE: "sst temp temperature salinity depth nao enso oxygen chlorophyll latitude "
    "longitude price revenue usd eur length percent pct proportion share ratio anomaly",
    Kind.EFFORT: "effort days hours hrs hooks trips vessels boats sets pots traps lifts potlifts "
    "kwdays fishers licences licenses esfuerzo aufwand innsats indsats esforço усилие 努力量",
    Kind.SAMPLE: "records hauls tows stations samples nobs nsamp",
    Kind.INDEX: "index indices idx indice índice indeks cpue lpue npue wpue cpua survey surveys "
    "abundance density acoustic egg eggs larval larvae ibts bts bits evhoe medits индекс",
    Kind.RESULT: "fbar fmsy bmsy umsy msy ffmsy bbmsy depletion harvest_rate mortality recruits "
    "recruitment rec predicted fitted residual residuals",
    Kind.CATCH: "catch catches landings landing landed discards discard discarded removals yield "
    "harvest bycatch unallocated unreported misreported iuu bms captura capturas captures "
    "desembarques débarquements fang fangst fangster landinger улов вылов 漁獲量",
    Kind.TOTAL: "total totals tot totaal totale subtotal sum all overall combined gesamt "
    "всего 合計",
    Kind.GEAR: "trawl trawls trawlers otter beam line lines longline ll handline troll seine ps "
    "purse gillnet gillnets net nets pot trap dredge baitboat commercial recreational artisanal "
    "industrial sport foreign domestic fleet north south east west northern southern eastern "
    "western inshore offshore spring summer autumn fall winter q",
}
_WORDS = {kind: frozenset(words.split()) for kind, words in _VOCABULARY.items()}
#: Short words that have their meaning only as the whole heading.
_WHOLE = {
    **dict.fromkeys(["ct", "obsc"], Kind.CATCH),
    **dict.fromkeys(["bt", "obsi", "ssb", "tsb", "biomass", "total_biomass"], Kind.INDEX),
    **dict.fromkeys(["n", "nr", "id", "sample_size"], Kind.SAMPLE),
    **dict.fromkeys(["std", "s_e", "s_d", "c_v", "std_dev", "standard_deviation"], Kind.ERROR),
    **dict.fromkeys(["f", "z"], Kind.RESULT),
    **dict.fromkeys(["time", "timing", "month", "quarter", "season", "day", "dtc"], Kind.TIME),
    "obse": Kind.EFFORT,
}
_RATE = re.compile(r"(\bper\b|/) ?(?!(y|yr|year|a|annum)\b)\d* ?[hdtsuknmpe]|catch rate")
_WEIGHT = re.compile(r"[(\[_ ](kg|lbs?|kt|m?t|tonnes|tons)[)\]]?$")
_ADDED = frozenset(
    ["discards", "discard", "discarded", "bycatch", "unallocated", "unreported", "iuu", "bms"]
)
_VERSIONS = re.compile(
    "official|ices|wg|acfm|fao|reported|estimate[sd]?|revised|corrected|adjusted|old|new|nominal|"
    "raw|unstandardi[sz]ed|reconstructed|smoothed|gutted|live"
)
_GENERIC = frozenset(["index", "cpue", "lpue", "survey", "abundance", "biomass", "bt", "value"])
_AGE = re.compile(r"(?:(?:.*[\W_])?ages?|[ax])?[ _.]?(\d{1,2}) ?(\+|plus|p|\.)?")


def plain(label: str) -> str:
    """Reduce a heading to what identifies it: lower case, and no units in brackets."""
    words = re.sub(r"\s*[(\[](?!(log[ _]?)?(se|cv|sd)\b).*[)\]]$", "", label.lower())
    return re.sub(r"[\W_]+", "_", words).strip("_")


def words(heading: str) -> list[str]:
    """Split a heading at its marks, digits and inner capitals."""
    return re.findall(
        r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\bn)(?=[A-Z][a-z])", " ", heading).lower()
    )


def kind_of(heading: str) -> Kind:
    """Say what a heading suggests. The earlier kinds win: ``cpue_se`` is an error."""
    text, found = heading.lower().replace("_", " "), set(words(heading))
    if re.search(r"\bsd ?\d", text):  # an ICES subdivision
        found.discard("sd")
    if found & {"cpue", "lpue", *_WORDS[Kind.CATCH]}:  # these then say whose it is
        found -= {"pots", "traps", "rec", *(["vessels", "boats"] if "cpue" in found else [])}
    if re.search(r"\b(mean|average) (weight|wt|age|size)", text):
        return Kind.COVARIATE
    if "high seas" in text:
        found.discard("high")
    kinds = [kind for kind, known in _WORDS.items() if found & known]
    if re.search(r"\b[qp] ?\d+\.\d|\d ?%|\b(5|9[57])th\b", text):
        kinds.insert(0, Kind.LIMIT)
    elif "%" in text and Kind.ERROR not in kinds:
        kinds.insert(0, Kind.COVARIATE)
    if not {Kind.ERROR, Kind.LIMIT} & set(kinds):
        if whole := _WHOLE.get(re.sub(r"(?<=obsi)_?\d+$", "", plain(heading))):
            return whole
        if _RATE.search(text) and not {Kind.COVARIATE, Kind.RESULT} & set(kinds):
            return Kind.INDEX
        if re.fullmatch(r"(harvest|exploitation|discard) rate", text):
            return Kind.RESULT
        if found & {"biomass", "ssb"} and set(kinds) <= {Kind.TOTAL, Kind.GEAR}:
            return Kind.INDEX
    return kinds[0] if kinds else Kind.NAME


def is_generic(heading: str) -> bool:
    """Say whether a heading claims to be the one index of its table, and does not name it."""
    return plain(heading) in _GENERIC


def is_addition(heading: str) -> bool:
    """Say whether a heading is of removals that landings leave out, such as discards."""
    found = set(words(heading))
    return bool(found & _ADDED) and not found & {"landings", "including", "incl", "with", "plus"}


def is_version(heading: str) -> bool:
    """Say whether a heading marks one version of a series, as "official" or "nominal" does."""
    text = " ".join(words(heading))  # New Zealand is no version
    return any(
        map(_VERSIONS.fullmatch, re.sub(r"\bnew (?!catch|land|cpue|index)", "", text).split())
    )


def is_count(heading: str) -> bool:
    """Say whether a heading is of numbers of fish."""
    return bool(set(words(heading)) & {"n", "num", "number", "numbers", "individuals", "pieces"})


def weight_unit(heading: str) -> str | None:
    """Return the unit of weight that ends a heading, with one spelling for each."""
    match = _WEIGHT.search(heading.lower())
    return match and {"kg": "kg", "lb": "lb", "kt": "kt"}.get(match[1][:2], "t")


def age_columns(headings: list[str]) -> list[str]:
    """Return the headings that are of consecutive ages, if enough of them are."""
    found = {heading: match for heading in headings if (match := _AGE.fullmatch(heading.lower()))}
    ages = {int(match[1]) for match in found.values()}
    stated = any("age" in heading.lower() or "+" in heading for heading in found)
    run = range(2 if stated else 3)
    return list(found) if any(all(age + i in ages for i in run) for age in ages) else []
