"""Read a file of reactions, and check all that does not depend on the parameters' values.

A rule is `A -> B: formula`, or `A + B -> C + D: rate`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from tui_ppca.engine.table_layout import Transition
from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.models.language.declarations import Declarations, WrittenFormula, is_formula, read_declarations
from tui_ppca.models.language.document import (
    Document,
    check_species,
    error_at,
    read_list,
    read_names,
    read_prose,
)
from tui_ppca.models.language.formulas import (
    ACROSS,
    DOWN,
    SIZE,
    TIME,
    Formula,
    as_typed,
    density_of,
    partner_of,
)
from tui_ppca.models.language.maps import map_names, with_maps
from tui_ppca.models.language.neighbourhoods import Offsets, read_offsets
from tui_ppca.models.language.parsing import Vocabulary, misspelt, normal, parse
from tui_ppca.models.language.spellings import EDGES, LEVEL_EDGES, UPDATES, read_word, standard_word
from tui_ppca.models.lattice import Size
from tui_ppca.models.parameters import ROUNDING, Number, Params, Share
from tui_ppca.numerals import readable

_EXAMPLE = '"prey -> predator: b * predator / 4"'
_LINE_OF_LEVELS = re.compile(r"[\w\s,'\u2019\u2032]+(/\s*dt\s*)?[-+*/]?=(?![=>])")

PASSED_BY_ROUNDING = "a rule is at the very edge of its range, and has passed it by rounding"

MOST_STATES = 9
MOST_RULES = 256


class RuleError(InputError):
    """Rules that have no valid probability or rate, or that make too large a table."""


@dataclass(frozen=True)
class Reaction(WrittenFormula, Transition):
    """A rule as a file gives it. The formula is its probability or its rate, and the text is all of it."""


def cite(reactions: Sequence[Reaction]) -> str:
    """Return the first few of some rules, in quotes."""
    texts = [reaction.cited for reaction in reactions]
    if len(texts) > 3:
        texts = [*texts[:2], f"{len(texts) - 2} more"]
    return listed(texts, "and")


def rule_error(reactions: Iterable[Reaction], complaint: str) -> RuleError:
    """Return an error that begins with the lines of some rules, and carries the first."""
    lines = sorted({reaction.line for reaction in reactions})
    word = "lines" if len(lines) > 1 else "line"
    return RuleError(f"{word} {listed(lines[:9], 'and')}: {complaint}", line=lines[0])


def stopped(error: RuleError, step: int) -> RuleError:
    """Return the error for a run that stands at a step, because a rule is unsound in the next."""
    return RuleError(f"{error}; the run stops at step {step:,}", line=error.line)


def _side(text: str, states: list[str]) -> tuple[int, ...]:
    """Return the states on one side of the arrow."""
    names = [name.strip() for name in text.split("+")]
    for name in names:
        if not name:
            raise InputError(f"a state is missing; a rule looks like {_EXAMPLE}")
        if name not in states:
            raise misspelt("state", name, states)
    return tuple(map(states.index, names))


def read_reaction(text: object, line: int, vocabulary: Vocabulary) -> Reaction:
    """Return the rule that one item of a file's `rules` spells."""
    if not isinstance(text, str):
        raise InputError(f"a rule is text in quotes, such as {_EXAMPLE}, not {quoted(text)}")
    change, colon, formula_text = normal(text).partition(":")
    sides = change.replace("→", "->").replace("–>", "->").replace("−>", "->").split("->")
    if not colon or len(sides) != 2:
        raise InputError(f"a rule has one arrow, then a colon, as in {_EXAMPLE}, unlike {quoted(text)}")
    states = list(vocabulary.states)
    before = _side(sides[0], states)
    after = _side(sides[1], states)
    if len(before) != len(after) or len(before) > 2:
        raise InputError(f"a rule has one state on each side, or two on each, unlike {quoted(change)}")
    formula = parse(formula_text, vocabulary)
    if len(before) == 1 and not formula.names.isdisjoint(map(partner_of, vocabulary.maps)):
        raise InputError("partner( ) is the map at the second cell of a rule, and this rule has only one")
    counted = tuple(state for state, name in enumerate(states) if name in formula.names)
    return Reaction(before, after, counted, formula, " ".join(text.split()), line)


@dataclass(frozen=True)
class Definition:
    """A model file, checked as far as that can be done without the parameters' values."""

    declared: Declarations
    states: tuple[str, ...]
    offsets: Offsets
    sequential: bool
    # It holds unless a parameter of this name says otherwise.
    edges: str
    reactions: tuple[Reaction, ...]
    # By species: what to try when it has died out.
    advice: dict[str, str]

    def wraps(self, params: Params) -> bool:
        """Return whether the lattice's edges wrap round."""
        return bool(params.get("edges", self.edges) == "wrap")

    @property
    def moving_names(self) -> list[str]:
        """The names of the values that move during a run: each state's density, and then the time."""
        return [*map(density_of, self.states), TIME]


def _read_states(key: str, given: object) -> tuple[str, ...]:
    """Return the names of the states."""
    states = read_names(key, "state", given, MOST_STATES)
    for name in states[1:]:
        check_species(name)
    return states


def _read_edges(key: str, given: object) -> str:
    if standard_word(given, LEVEL_EDGES) == "absorbing":
        raise InputError('absorbing edges are only for a file with [levels]; choose "wrap" or "closed"')
    return read_word(key, given, EDGES)


def _refuse_lines_of_levels(document: Document) -> None:
    """Refuse a file whose first rule sets a level, as in `u' = F`, by naming the table that it lacks."""
    rules = document.values.get("rules")
    if isinstance(rules, list) and rules and _LINE_OF_LEVELS.match(str(rules[0])):
        remedy = (
            "rename [start] to [levels]" if "start" in document.values else "give each level's start there"
        )
        raise error_at(
            document.line("rules", 0), f"a rule with = is for a file with [levels] and no states; {remedy}"
        )


class _Reader:
    """Reads the parts of a model file in turn, each with the names that the earlier ones gave."""

    def __init__(self, document: Document) -> None:
        _refuse_lines_of_levels(document)
        document.check_keys(needed=("states", "rules"))
        if "substeps" in document.values:
            raise error_at(document.line("substeps"), "substeps is only for a file with [levels]")
        self._document = document
        self._at = document.at
        self._states = document.value("states", [], _read_states)
        starts = [f"start_{species}" for species in self._states[1:]]
        cells = Vocabulary(self._states, maps=map_names(document, [*self._states, *starts]))
        self._declared = with_maps(read_declarations(document, cells, self._states[1:]), document, cells)
        self._vocabulary = self._declared.vocabulary(cells)
        self._start_formulas: dict[str, WrittenFormula] = {}

    def read(self) -> Definition:
        """Return all that the file says."""
        document = self._document
        update = document.value("update", "synchronous", lambda key, given: read_word(key, given, UPDATES))
        offsets = document.value("neighbours", "four", lambda key, given: read_offsets(given))
        reactions = self._reactions(update == "sequential")
        shares = self._read_start()
        advice = document.read_by_name("advice", "state", self._states, read_prose)
        in_rules = {name for reaction in reactions for name in reaction.formula.names}
        return Definition(
            declared=self._declared.with_start(shares, self._start_formulas, in_rules),
            states=self._states,
            offsets=offsets,
            sequential=update == "sequential",
            edges=document.value("edges", "wrap", _read_edges),
            reactions=reactions,
            advice=advice,
        )

    def _reactions(self, sequential: bool) -> tuple[Reaction, ...]:
        """Return the rules in the file's order."""
        texts = self._document.value(
            "rules", [], lambda key, given: read_list(key, given, 1, MOST_RULES, "rules")
        )
        reactions = []
        for index, text in enumerate(texts):
            with self._at("rules", index):
                reaction = read_reaction(text, self._document.line("rules", index), self._vocabulary)
                if reaction.has_partner and not sequential:
                    raise InputError('a rule for two cells needs update = "sequential"')
                reactions.append(reaction)
        return tuple(reactions)

    def _read_start(self) -> list[Share]:
        """Read the formulas under [start], and return the shares of the other species as parameters."""
        background, *species = self._states
        given = self._document.read_by_name("start", "state", self._states, lambda name, share: share)
        shares = {}
        for name, share in given.items():
            with self._at("start", name):
                if is_formula(share):
                    self._start_formulas[name] = self._start_formula(name, str(share))
                else:
                    shares[name] = Number(f"the share of {name}", "", 0, "").check(share)
        total = sum(shares.values())
        with self._at("start"):
            if total > 1 + ROUNDING:
                raise InputError(
                    f"the shares add up to {readable(total, 10)}, and together they may be at most 1"
                )
            if background in shares and total < 1 - ROUNDING and not self._start_formulas:
                raise InputError(
                    f"the shares add up to {readable(total, 10)}, not to 1. "
                    f"The first state, {background}, is the "
                    "background and takes whatever the others leave; so leave its share out, or put the "
                    "state that you mean to fill the rest first in states"
                )
        unlisted = 0.0 if given else 1 / len(self._states)
        if background in shares and self._start_formulas:
            share = Formula(number=shares[background])
            line = self._document.line("start", background)
            self._start_formulas[background] = WrittenFormula(share, str(shares[background]), line)
        return [
            Share.of(name, shares.get(name, unlisted)) for name in species if name not in self._start_formulas
        ]

    def _start_formula(self, state: str, text: str) -> WrittenFormula:
        """Return a state's formula under [start], which cannot use what only a run knows."""
        formula = parse(text, replace(self._vocabulary, has_position=True))
        if unknowable := formula.names - {*self._declared.keys, *self._declared.maps, *SIZE, ACROSS, DOWN}:
            name = min(unknowable)
            what = f"the count of {name}" if name in self._states else as_typed(name)
            raise InputError(f"a formula under [start] may use x, y, maps and parameters, but not {what}")
        return WrittenFormula(formula, " ".join(text.split()), self._document.line("start", state))


def read_definition(document: Document, size: Size) -> Definition:
    """Return what a model file says, or raise an `InputError` that carries its line."""
    definition = _Reader(document).read()
    return replace(definition, declared=replace(definition.declared, size=size))
