"""The keys of a model file, and the other words that the field uses for its settings."""

import difflib
import re
import unicodedata
from collections.abc import Mapping

from tui_ppca.errors import InputError, listed, quoted

TABLES = ("params", "start", "advice", "colours")
PROSE = ("summary", "source", "about")
KEYS = ("format", *PROSE, "states", "neighbours", "update", "edges", "rules", "sum_to_one", *TABLES)
# Format 2 added these. A file of states may have parameters of the same names.
LATER_TABLES = ("levels", "maps", "animals")
LATER_KEYS = (*LATER_TABLES, "substeps")

# Each standard word, with its other spellings in the form that `squeezed` gives.
Synonyms = Mapping[str, tuple[str, ...]]

_OTHER_KEYS: Synonyms = {
    "neighbours": ("neighbors", "neighbourhood", "neighborhood"),
    "edges": ("boundary", "boundaries", "boundarycondition", "boundaryconditions"),
    "update": ("updates", "updating"),
    "rules": ("reactions", "transitions"),
    "params": ("parameters",),
    "colours": ("colors", "colour", "color"),
}
UPDATES: Synonyms = {
    "synchronous": ("sync", "parallel", "simultaneous"),
    "sequential": ("asynchronous", "async", "randomsequential", "continuous", "continuoustime"),
}
EDGES: Synonyms = {
    "wrap": ("wrapped", "wraparound", "periodic", "torus", "toroidal"),
    "closed": ("bounded", "nonperiodic", "nowrap"),
}
LEVEL_EDGES: Synonyms = {
    "wrap": EDGES["wrap"],
    "closed": (*EDGES["closed"], "reflecting", "noflux", "zeroflux", "neumann"),
    "absorbing": ("dirichlet",),
}
SHAPES: Synonyms = {"square": ("moore",), "diamond": ("vonneumann", "neumann")}
NEIGHBOURHOODS: Synonyms = {
    "four": ("4", "rook", *SHAPES["diamond"]),
    "eight": ("8", "queen", *SHAPES["square"]),
}


def squeezed(word: str) -> str:
    """Return a word in small letters, without spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word).lower())


def standard_word(given: object, synonyms: Synonyms) -> str | None:
    """Return the standard word for what was typed, or None if it is none of the spellings."""
    typed = squeezed(str(given)) if isinstance(given, str | int) else None
    return next((word for word, others in synonyms.items() if typed in (word, *others)), None)


def standard_key(key: str) -> str:
    """Return the standard spelling of a top key. An unknown one is only put in small letters."""
    return standard_word(key, _OTHER_KEYS) or key.lower()


def read_word(kind: str, given: object, synonyms: Synonyms, hint: str = "") -> str:
    """Return the standard word for a setting's value, or refuse the value."""
    if word := standard_word(given, synonyms):
        return word
    # Only a typing mistake gets a guess. A prefix such as "a", "un" or "non" means the opposite.
    typed = squeezed(str(given)[:100])
    spellings = [each for word, others in synonyms.items() for each in (word, *others)]
    alike = [each for each in spellings if each[:1] == typed[:1] and abs(len(each) - len(typed)) <= 2]
    nearest = difflib.get_close_matches(typed, alike, n=1, cutoff=0.75)
    guess = f" (did you mean {standard_word(nearest[0], synonyms)}?)" if nearest else ""
    raise InputError(f"unknown {kind} {quoted(given)}{guess}; {hint or 'choose ' + listed(synonyms)}")
