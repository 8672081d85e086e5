"""Read a model file, and check all that does not depend on the parameters' values."""

import graphlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from tui_ppca import values
from tui_ppca.errors import InputError, listed, quoted, unknown, whole
from tui_ppca.models.parameters import ROUNDING, Choice, Number, Parameter, Share
from tui_ppca.models.reactions.definition import Definition, WrittenFormula
from tui_ppca.models.reactions.document import Document, error_at
from tui_ppca.models.reactions.fields import (
    MOST_PARAMETERS,
    read_fields,
    read_list,
    read_name,
    read_names,
    read_parameter,
    read_prose,
)
from tui_ppca.models.reactions.formulas import ACROSS, DOWN, TIME, Formula
from tui_ppca.models.reactions.neighbourhoods import read_offsets
from tui_ppca.models.reactions.parsing import Vocabulary, misspelt, normal, parse
from tui_ppca.models.reactions.rules import Reaction, read_reaction
from tui_ppca.models.reactions.spellings import EDGES, KEYS, TABLES, UPDATES, read_word, standard_key

FORMAT = 1
MOST_STATES = 9
MOST_RULES = 256

# The first column of a history, and of a profile.
_HEADINGS = ("time", "layer")

Value = TypeVar("Value")


def _is_formula(given: object) -> bool:
    """Return whether a value is text that is no plain number, as "1/3" and "5%" are."""
    if not isinstance(given, str):
        return False
    try:
        values.number(given)
    except values.Ambiguous:
        return False
    except InputError:
        return True
    return False


def _misplaced(key: str, table: str) -> InputError:
    return InputError(f"{key} must come before [{table}], or TOML takes it as part of that table")


class _Reader:
    """Reads the parts of a model file in turn, each with the names that the earlier ones gave."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._at = document.at
        self._top = document.values
        self._states: tuple[str, ...] = ()
        self._parameters: dict[str, Parameter] = {}
        self._named: dict[str, WrittenFormula] = {}
        self._start_formulas: dict[str, WrittenFormula] = {}

    def read(self) -> Definition:
        """Return all that the file says."""
        self._check_keys()
        self._read_states()
        update = self._value("update", "synchronous", lambda key, given: read_word(key, given, UPDATES))
        offsets = self._value("neighbours", "four", lambda key, given: read_offsets(given))
        self._read_params()
        reactions = self._reactions(update == "sequential")
        shares = self._read_start()
        with self._at("advice"):
            advice = {name: read_prose(name, text) for name, text in self._by_state("advice").items()}
        return Definition(
            summary=self._value("summary", "", read_prose),
            source=self._value("source", "", read_prose),
            about=self._value("about", "", read_prose),
            states=self._states,
            offsets=offsets,
            sequential=update == "sequential",
            edges=self._value("edges", "wrap", lambda key, given: read_word(key, given, EDGES)),
            reactions=reactions,
            parameters=(*self._marked_parameters(reactions), *shares),
            named_formulas=self._named,
            start_formulas=self._start_formulas,
            sum_to_one=self._sum_to_one(),
            advice=advice,
        )

    def _value(self, key: str, default: object, read: Callable[[str, object], Value]) -> Value:
        """Read one plain key, and give its line to any complaint."""
        with self._at(key):
            return read(key, self._top.get(key, default))

    def _check_keys(self) -> None:
        """Refuse a newer format, an unknown key, and a file that lacks a key that it needs."""
        version = self._value("format", FORMAT, lambda key, given: whole(key, given, 1, 10**9))
        if version > FORMAT:
            with self._at("format"):
                raise InputError(f"format {version} is newer than the {FORMAT} read here; upgrade ppca")
        for key in self._top:
            if key not in KEYS:
                with self._at(key):
                    raise unknown("key", key, KEYS)
        for key in ("states", "rules"):
            if key in self._top:
                continue
            for table in TABLES:
                if key in self._document.table(table):
                    with self._at(table, key):
                        raise _misplaced(key, table)
            raise InputError(f"it has no {key}; `ppca new` writes a model file to start from")

    def _read_states(self) -> None:
        """Read the names of the states."""
        with self._at("states"):
            self._states = read_names("states", "state", self._top["states"], MOST_STATES)
            if taken := set(self._states[1:]) & set(_HEADINGS):
                raise InputError(f"a species cannot be named {min(taken)}, which heads a column of its own")

    def _by_state(self, table: str) -> dict[str, Any]:
        """Return a table whose keys are states."""
        given = self._document.table(table)
        for name in given:
            if normal(name) not in self._states:
                with self._at(table, name):
                    if standard_key(name) in KEYS:
                        raise _misplaced(name, table)
                    raise misspelt("state", name, self._states)
        return {normal(name): value for name, value in given.items()}

    def _vocabulary(self, formulas: dict[str, Formula] | None = None) -> Vocabulary:
        """Return the names read so far, with these formulas in place of the named ones if given."""
        declared = self._parameters.values()
        return Vocabulary(
            states=self._states,
            numbers=[each.key for each in declared if isinstance(each, Number)],
            choices={each.key: each.options for each in declared if isinstance(each, Choice)},
            formulas=formulas or {name: each.formula for name, each in self._named.items()},
        )

    def _read_params(self) -> None:
        """Read the parameters and the named formulas."""
        table = self._document.table("params")
        if len(table) > MOST_PARAMETERS:
            with self._at("params"):
                raise InputError(f"a model can have at most {MOST_PARAMETERS} parameters")
        for name, given in table.items():
            with self._at("params", name):
                key = read_name("parameter", name)
                if key in (*self._states, *self._parameters, *self._named):
                    raise InputError(f"{key} is already a state or a parameter; rename one")
                if key in (f"start_{species}" for species in self._states[1:]):
                    raise InputError(f"{key} is made from [start]; give the share there")
                self._read_param(key, given, self._document.line("params", name))
        self._parse_named_formulas()

    def _read_param(self, key: str, given: object, line: int) -> None:
        """Read one entry of [params]. A named formula is kept with its name standing in for it."""
        if standard_key(key) in KEYS and isinstance(given, list):
            raise _misplaced(key, "params")
        fields = read_fields(key, given)
        if key != "edges" and _is_formula(fields["default"]) and "options" not in fields:
            if extra := set(fields) - {"default", "label", "help"}:
                raise InputError(f"{key} is a formula and cannot be set, so it takes no {min(extra)}")
            self._named[key] = WrittenFormula(Formula(name=key), " ".join(fields["default"].split()), line)
            return
        if key in KEYS and isinstance(given, str):
            raise _misplaced(key, "params")
        parameter = read_parameter(key, fields)
        if key == "edges":
            is_choice_of_edges = isinstance(parameter, Choice) and set(parameter.options) == set(EDGES)
            if "edges" in self._top or not is_choice_of_edges:
                raise InputError(f"a parameter named edges replaces that key, with options {list(EDGES)}")
        self._parameters[key] = parameter

    def _parse_named(self, key: str, vocabulary: Vocabulary) -> Formula:
        """Parse one named formula. Text that fails under the name of a setting is that setting, misplaced."""
        written = self._named[key]
        try:
            return parse(written.text, vocabulary)
        except InputError as error:
            complaint = _misplaced(key, "params") if standard_key(key) in KEYS else f"in {key}, {error}"
            raise error_at(written.line, complaint) from None

    def _parse_named_formulas(self) -> None:
        """Parse each named formula after those that it uses."""
        stand_ins = self._vocabulary()
        uses = {key: self._parse_named(key, stand_ins).names & self._named.keys() for key in self._named}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            complaint = (
                f"{circle[0]} depends on itself, since {circle[0]} uses {', which uses '.join(circle[1:])}"
            )
            raise error_at(self._named[circle[0]].line, complaint) from None
        for key in order:
            self._named[key] = replace(self._named[key], formula=self._parse_named(key, self._vocabulary()))

    def _reactions(self, sequential: bool) -> tuple[Reaction, ...]:
        """Return the rules in the file's order."""
        vocabulary = self._vocabulary()
        texts = self._value("rules", [], lambda key, given: read_list(key, given, 1, MOST_RULES, "rules"))
        reactions = []
        for index, text in enumerate(texts):
            with self._at("rules", index):
                reaction = read_reaction(text, self._document.line("rules", index), vocabulary)
                if reaction.has_partner and not sequential:
                    raise InputError('a rule for two cells needs update = "sequential"')
                reactions.append(reaction)
        return tuple(reactions)

    def _read_start(self) -> list[Share]:
        """Read the formulas under [start], and return the shares of the other species as parameters."""
        background, *species = self._states
        given = self._by_state("start")
        shares = {}
        for name, share in given.items():
            with self._at("start", name):
                if _is_formula(share):
                    self._start_formulas[name] = self._start_formula(name, share)
                else:
                    shares[name] = Number(f"the share of {name}", "", 0, "").check(share)
        total = sum(shares.values())
        with self._at("start"):
            if total > 1 + ROUNDING:
                raise InputError(f"the shares add up to {total:.10g}, and together they may be at most 1")
            if background in shares and total < 1 - ROUNDING and not self._start_formulas:
                raise InputError(
                    f"the shares add up to {total:.10g}, not to 1. The first state, {background}, is the "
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
        vocabulary = replace(self._vocabulary(), has_position=True)
        formula = parse(text, vocabulary)
        if unknowable := formula.names - {*self._parameters, ACROSS, DOWN}:
            name = min(unknowable)
            what = f"the count of {name}" if name in self._states else name.replace(TIME, "time")
            raise InputError(f"a formula under [start] may use x, y and parameters, but not {what}")
        return WrittenFormula(formula, " ".join(text.split()), self._document.line("start", state))

    def _marked_parameters(self, reactions: tuple[Reaction, ...]) -> list[Parameter]:
        """Return the parameters, with those that only the start uses marked as such."""
        in_rules = {name for reaction in reactions for name in reaction.formula.names}
        in_start = {name for written in self._start_formulas.values() for name in written.formula.names}
        only_in_start = in_start - in_rules - {"edges", *self._sum_to_one()}
        return [replace(each, at_start=key in only_in_start) for key, each in self._parameters.items()]

    def _sum_to_one(self) -> tuple[str, ...]:
        """Return the keys of the parameters that must add up to 1."""
        if "sum_to_one" not in self._top:
            return ()
        numbers = self._vocabulary().numbers
        with self._at("sum_to_one"):
            keys = read_names("sum_to_one", "parameter", self._top["sum_to_one"], MOST_PARAMETERS)
            for key in keys:
                if key in self._named:
                    raise InputError(f"{quoted(key)} is a formula, so sum_to_one cannot rescale it")
                if key not in numbers:
                    raise misspelt("parameter", key, numbers)
            total = sum(self._parameters[key].default for key in keys)
            if abs(total - 1) > ROUNDING:
                raise InputError(f"the defaults of {listed(keys, 'and')} add up to {total:.10g}, not to 1")
        return keys


def read_definition(document: Document) -> Definition:
    """Return what a model file says, or raise an `InputError` that carries its line."""
    return _Reader(document).read()
