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
_SHORT_WORDS = {
    "year": "y a an yyyy",
    "quarter": "q",
    "month": "mo mon",
    "week": "w",
    "day": "d dd",
    "hour": "h hh",
    "minute": "min",
    "second": "s sec",
    "generation": "gen",
}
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
ESTIMATES = _set("mean median average avg estimate est")
# Words for an error or a bound. The second kind may also head the only count there is of a species.
_SPREADS = _set(
    "se sd std sem err error ci lower upper lo hi var variance lwr upr lcl ucl lci uci stderr stdev stddev "
    "deviation uncertainty confidence quantile percentile iqr hpd"
)
_MAYBE_BOUNDS = _set(
    "min max minimum maximum low high lb ub ll ul cl cv conf cri bound limit lim sigma margin moe"
)
# Such as "2.5%", "alpha_q05" and "±". The 50th percentile is no bound, and "P1" alone may be a species.
_BOUND_SIGNS = re.compile(r"(?<![\d.])(?!50\b)\d+(?:\.\d+)? ?%|(?<=\w[ _.])[pq]_?(?!50\b)\d+|±|\+/?-")
STATISTICS = _SPREADS | _set("rate ratio price")
# Measured beside a population.
_COVARIATES = STATISTICS | _set(
    "percent pct log pack kill killed dead juvenile temp temperature temperatur snow rain rainfall "
    "precipitation humidity wind salinity oxygen sunspot nao depth ph area effort trap observer lat latitude "
    "lon longitude elevation altitude note comment remark weight age"
)
# Each level of the food chain is eaten by the next.
PLANT, PREY, PREDATOR = range(3)
_FOOD_CHAIN = (
    _set("grass plant weed algae alga phytoplankton plankton chlorella bacteria yeast"),
    _set(
        "prey nprey hare rabbit fish moose sheep deer elk caribou vole lemming mouse mice aphid paramecium "
        "rotifer daphnia zooplankton herbivore host victim beute hase hasen kaninchen proie lievre lapin "
        "presa liebre goose geese grouse gazelle zebra wildebeest krill herring anchovy sardine mussel "
        "urchin"
    ),
    _set(
        "predator pred npred npredator lynx lynxes fox foxes shark wolf wolves coyote owl weasel stoat "
        "didinium ladybird ladybug carnivore parasitoid rauber luchs luchse fuchs fuchse wolfe predateur "
        "renard loup depredador lince bobcat cougar puma lion leopard tiger cheetah dingo marten hawk orca "
        "otter phage"
    ),
)
_STATED_LEVELS = {PREY: _set("prey"), PREDATOR: _set("predator")}
_LONGEST_HEADING = 200
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")


@functools.lru_cache(1024)
def words_of(heading: str) -> tuple[str, ...]:
    """Return a heading's words in lower case, with no accents or digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST_HEADING])
    letters = (each for each in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(each))
    return tuple(re.findall(r"[^\W\d_]+", "".join(letters).casefold()))


def core_words(heading: str) -> tuple[str, ...]:
    """Return a heading's words without a unit in brackets, unless it has no others."""
    return words_of(_BRACKETS.sub(" ", heading[:_LONGEST_HEADING])) or words_of(heading)


def is_among(word: str, known: frozenset[str]) -> bool:
    """Return whether a whole word is a known one, or the plural of one."""
    return word in known or word.removesuffix("s") in known


def mentions(heading: str, known: frozenset[str]) -> bool:
    """Return whether any of a heading's core words is known."""
    return any(is_among(word, known) for word in core_words(heading))


def says_only(heading: str, known: frozenset[str]) -> bool:
    """Return whether a heading has words, and all its core words are known."""
    words = core_words(heading)
    return bool(words) and all(is_among(word, known) for word in words)


def is_covariate(heading: str) -> bool:
    """Return whether a heading names something that is measured beside a population."""
    return mentions(heading, _COVARIATES) or not _SPREADS.isdisjoint(words_of(heading))


def bounded_stem(heading: str) -> set[str] | None:
    """Return the words for what a heading such as "alpha_min" may be a bound of, or None if it is no such."""
    unsigned = _BOUND_SIGNS.sub(" ", heading.lower()[:_LONGEST_HEADING])
    has_sign = unsigned != heading.lower()[:_LONGEST_HEADING]
    if not has_sign and _MAYBE_BOUNDS.isdisjoint(words_of(heading)):
        return None
    return set(core_words(unsigned if has_sign else heading)) - _MAYBE_BOUNDS - _SPREADS


def is_bound(heading: str, headings: Sequence[str]) -> bool:
    """Return whether a heading such as "alpha_min" or "max" stands beside that of what it bounds."""
    stem = bounded_stem(heading)
    if stem is None:
        return False
    estimates = [other for other in headings if bounded_stem(other) is None and not is_covariate(other)]
    return any(stem <= set(words_of(other)) for other in estimates)


def says_more_of(heading: str, other: str) -> bool:
    """Return whether a heading is the other with further words, as "prey_moran" is "prey"."""
    stem = set(core_words(other))
    return bool(stem) and stem < set(core_words(heading))


def may_name_one_thing(first: str, second: str, others: Sequence[str] = ()) -> bool:
    """Return whether two headings may be about one species.

    They may if one says more of the other, both are its bounds, or they share a word that another lacks.
    """
    if says_more_of(first, second) or says_more_of(second, first):
        return True
    stem = bounded_stem(first)
    if stem is not None and stem == bounded_stem(second):
        return True
    shared = set(core_words(first)) & set(core_words(second))
    return any(not shared <= set(core_words(other)) for other in others)


def _unit(word: str, units: dict[str, str]) -> str:
    """Return the unit of time that a word or its singular names, or nothing."""
    if word in units or len(word) <= 2:
        return units.get(word, "")
    return units.get(word.removesuffix("s"), "")


def unit_of(heading: str) -> str:
    """Return the unit of time that a heading names. One in brackets comes first: "Day of study (weeks)"."""
    in_brackets = " ".join(_BRACKETS.findall(heading[:_LONGEST_HEADING]))
    words = words_of(in_brackets) + words_of(heading)
    found = (_unit(word, units) for units in (_UNITS, _SHORT_UNITS) for word in words)
    return next(filter(None, found), "")


def time_name_score(heading: str) -> int:
    """Return 2 if a heading names a time, 1 if it may, and 0 if it does not."""
    words = core_words(heading)
    if "per" in words or trophic_level(heading) is not None:
        return 0
    timely = [word for word in words if is_among(word, _TIMES) or _unit(word, _UNITS)]
    rest = [word for word in words if word not in timely and not _unit(word, _SHORT_UNITS)]
    if timely and set(rest) <= _AROUND_TIME:
        return 2
    if timely or (words and not rest):
        return 1
    return 0


def names_a_time(heading: str) -> bool:
    return time_name_score(heading) == 2


def trophic_level(heading: str) -> int | None:
    """Return `PLANT`, `PREY` or `PREDATOR` if a heading's whole words name just one of them."""
    levels = [level for level, names in _STATED_LEVELS.items() if mentions(heading, names)]
    if not levels:
        words = words_of(heading)
        levels = [
            level for level, names in enumerate(_FOOD_CHAIN) if any(is_among(word, names) for word in words)
        ]
    return levels[0] if len(levels) == 1 else None


def short_list(names: Sequence[object], last: str = "and", most: int = 8) -> str:
    """Return a list in words, cut short if it has more than `most` names."""
    shown = list(names[:most])
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    return listed(shown, last)
