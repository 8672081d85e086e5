"""What the words in a heading mean, in English and the larger languages of western Europe."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from tui_ppca.errors import listed


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_UNIT_WORDS = {
    "year": "year yr jahr jahre annee ano anno jaar season winter",
    "quarter": "quarter qtr",
    "month": "month monat monate mois mes mese maand",
    "week": "week wk woche wochen semaine semana",
    "day": "day doy tag tage jour dia giorno dag",
    "hour": "hour hr stunde stunden heure hora",
    "minute": "minute",
    "second": "second",
    "step": "step timestep tick iteration iter",
    "generation": "generation",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
# These may as well stand for a species or a statistic.
_SHORT_WORDS = {"year": "y a an yyyy", "quarter": "q", "month": "mo mon", "week": "w", "day": "d dd"}
_SHORT_WORDS |= {"hour": "h hh", "minute": "min", "second": "s sec", "generation": "gen"}
_SHORT_UNITS = {word: unit for unit, words in _SHORT_WORDS.items() for word in words.split()}
BACKWARDS = _set("ago bp bc bce")
DATES = _set("date datetime timestamp datum fecha")
_TIMES = _set("time t elapsed zeit temps tiempo tempo tijd") | DATES
_AROUND_TIME = (
    _set("in of the no number nr since start from survey sample sampling census decimal julian") | BACKWARDS
)

# Names for the number of a row. The second kind may also head a count.
INDEXES = _set("unnamed id idx row rowid rowname sample obs observation record entry line serial level")
MAYBE_INDEXES = _set(
    "no nr num number n x i k s index sr sl lfd rec seq item case key survey probe fid objectid rownum name"
)
SPECIES = _set("species specie spp sp taxon taxa variable animal organism art espece especie")
RUNS = _set("run replicate replication rep seed trial experiment site station plot transect treatment")
SITES = RUNS | _set("location locality place region area lake island country scenario standort ort lieu")
COUNTS = _set(
    "count value n no number num abundance density population pop total individual biomass pelt anzahl "
    "catch caught captured seen observed"
)
SUMMARIES = _set(
    "total sum mean average avg median min minimum max maximum sd std stdev count all overall summe gesamt"
)
_SPREADS = _set("se sd std sem err error ci lower upper lo hi var variance")
STATISTICS = _SPREADS | _set("rate ratio price")
# Measured beside a population.
_ASIDES = STATISTICS | _set(
    "percent pct log pack kill killed dead juvenile temp temperature temperatur snow rain rainfall "
    "precipitation humidity wind salinity oxygen sunspot nao depth ph area effort trap observer lat latitude "
    "lon longitude elevation altitude note comment remark weight age"
)
# Each level of the food chain is eaten by the next.
_FOOD_CHAIN = (
    _set("grass plant weed algae alga phytoplankton plankton chlorella bacteria yeast"),
    _set(
        "prey hare rabbit fish moose sheep deer elk caribou vole lemming mouse mice aphid paramecium rotifer "
        "daphnia zooplankton herbivore host victim beute hase hasen kaninchen proie lievre lapin presa "
        "liebre goose geese grouse gazelle zebra wildebeest krill herring anchovy sardine mussel urchin"
    ),
    _set(
        "predator pred lynx lynxes fox foxes shark wolf wolves coyote owl weasel stoat didinium ladybird "
        "ladybug carnivore parasitoid rauber luchs luchse fuchs fuchse wolfe predateur renard loup "
        "depredador lince bobcat cougar puma lion leopard tiger cheetah dingo marten hawk orca otter phage"
    ),
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")


@functools.lru_cache(1024)
def words_of(heading: str) -> tuple[str, ...]:
    """Lower case, with no accents or digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    letters = (each for each in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(each))
    return tuple(re.findall(r"[^\W\d_]+", "".join(letters).casefold()))


def core_words(heading: str) -> tuple[str, ...]:
    """Without a unit in brackets."""
    return words_of(_BRACKETS.sub(" ", heading[:200])) or words_of(heading)


def is_among(word: str, known: frozenset[str]) -> bool:
    return word in known or word.removesuffix("s") in known


def mentions(heading: str, known: frozenset[str]) -> bool:
    return any(is_among(word, known) for word in core_words(heading))


def says_only(heading: str, known: frozenset[str]) -> bool:
    return bool(words := core_words(heading)) and all(is_among(word, known) for word in words)


def is_aside(heading: str) -> bool:
    return mentions(heading, _ASIDES) or not _SPREADS.isdisjoint(words_of(heading))


def _unit(word: str, short: bool) -> str:
    units = _UNITS | _SHORT_UNITS if short else _UNITS
    return units.get(word) or (units.get(word.removesuffix("s"), "") if len(word) > 2 else "")


def unit_of(heading: str) -> str:
    """The unit of time that it names. One in brackets comes first, as in "Day of study (weeks)"."""
    words = words_of(" ".join(_BRACKETS.findall(heading[:200]))) + words_of(heading)
    units = (_unit(word, short) for short in (False, True) for word in words)
    return next(filter(None, units), "")


def timeliness(heading: str) -> int:
    """2 if it names a time, 1 if it may, and 0 if not."""
    words = core_words(heading)
    timely = [word for word in words if is_among(word, _TIMES) or _unit(word, False)]
    rest = [word for word in words if word not in timely and not _unit(word, True)]
    if "per" in words or trophic_level(heading) is not None:
        return 0
    if timely and set(rest) <= _AROUND_TIME:
        return 2
    return int(bool(timely or (words and not rest)))


def trophic_level(heading: str) -> int | None:
    """0 for a plant, 1 for a prey and 2 for a predator."""
    words = words_of(heading)
    levels = {
        level
        for level, names in enumerate(_FOOD_CHAIN)
        for word in words
        # As in "catfish" and "npredators".
        if is_among(word, names)
        or (word not in ("share", "shares", "ghost") and _ends_in(word.removesuffix("s"), names))
    }
    stated = {level for level, word in ((1, "prey"), (2, "predator")) if mentions(heading, _set(word))}
    return next(iter(stated or levels)) if len(stated or levels) == 1 else None


def _ends_in(word: str, names: frozenset[str]) -> bool:
    return any(word.endswith(name) for name in names if len(name) > 3 and name != "hase")


def some(names: Sequence[object], last: str = "and", most: int = 8) -> str:
    """A list that may be long, for a message."""
    more = [f"{len(names) - most:,} more"] if len(names) > most else []
    return listed([*names[:most], *more], last)
