"""Read a model file, and check all that does not depend on the parameters' values."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from tui_ppca.errors import InputError, listed, plain, quoted, unknown, whole
from tui_ppca.models.parameters import ROUNDING, Choice, Number, Parameter, Params, Share
from tui_ppca.models.reactions.document import Document
from tui_ppca.models.reactions.formulas import is_word, misspelt, normal
from tui_ppca.models.reactions.neighbourhoods import Offsets, read_offsets
from tui_ppca.models.reactions.rules import Reaction, read_reaction

FORMAT = 1
MOST_STATES, MOST_RULES, MOST_PARAMETERS, LONGEST_NAME = 9, 256, 100, 32
EDGES = ("wrap", "closed")

_PROSE = ("summary", "source", "about")
_KEYS = (
    *("format", *_PROSE, "states", "neighbours", "update", "edges", "rules", "sum_to_one"),
    *("params", "start", "advice"),
)
_NUMBER_KEYS = ("default", "min", "max", "step", "label", "help")
_CHOICE_KEYS = ("default", "options", "label", "help")
# The first column of a history, and of a profile.
_HEADINGS = ("time", "layer")


@dataclass(frozen=True)
class Definition:
    summary: str
    source: str
    about: str
    states: tuple[str, ...]
    offsets: Offsets
    sequential: bool
    # Unless a parameter of this name says otherwise.
    edges: str
    reactions: tuple[Reaction, ...]
    parameters: tuple[Parameter, ...]
    sum_to_one: tuple[str, ...]
    # By species: what to try when it has died out.
    advice: dict[str, str]

    def wraps(self, params: Params) -> bool:
        return bool(params.get("edges", self.edges) == "wrap")


def _name(kind: str, given: object) -> str:
    if not isinstance(given, str) or not is_word(normal(given)) or len(given) > LONGEST_NAME:
        raise InputError(
            f"a {kind}'s name is one word of up to {LONGEST_NAME} letters, digits and _, "
            f"with no digit first, unlike {quoted(given)}"
        )
    return normal(given)


def _prose(key: str, given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{key} must be text in quotes, not {quoted(given)}")
    return plain(" ".join(given.split()))


def _number(key: str, given: object) -> float:
    return float(Number(key, "", 0, "", -math.inf, math.inf).check(given))


def _option(key: str, given: object, options: tuple[str, ...]) -> str:
    if isinstance(given, str) and given.strip().lower() in options:
        return given.strip().lower()
    raise unknown(key, given, options)


def _list(key: str, given: object, fewest: int, most: int, items: str) -> list[Any]:
    if not isinstance(given, list) or not fewest <= len(given) <= most:
        found = len(given) if isinstance(given, list) else quoted(given)
        raise InputError(f"{key} must be a list of {fewest} to {most} {items} in [ ], not {found}")
    return given


def _names(key: str, kind: str, given: object, most: int) -> tuple[str, ...]:
    names = [_name(kind, name) for name in _list(key, given, 2, most, "names")]
    if len(set(names)) < len(names):
        raise InputError(f"{key} has {max(names, key=names.count)} twice")
    return tuple(names)


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    lowered = {key.lower().replace("neighbors", "neighbours"): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError(f"{quoted(next(key for key in table if key not in lowered))} is given twice")
    return lowered


def _parameter(key: str, given: object) -> Parameter:
    fields = _lowered(given) if isinstance(given, dict) else {"default": given}
    known = _CHOICE_KEYS if "options" in fields else _NUMBER_KEYS
    for field in fields:
        if field not in known:
            raise unknown(f"key of {key}", field, known)
    if "default" not in fields:
        raise InputError(f"{key} needs a default")
    label, help = (_prose(field, fields.get(field, "")) for field in ("label", "help"))
    parameter: Parameter
    if "options" in fields:
        options = _names("options", "choice", fields["options"], MOST_PARAMETERS)
        parameter = Choice(key, label, None, help, tuple(dict.fromkeys(map(str.lower, options))))
    else:
        low, high, step = (
            absent if fields.get(field, absent) == absent else _number(f"the {field} of {key}", fields[field])
            for field, absent in (("min", 0.0), ("max", math.inf), ("step", math.inf))
        )
        if low > high or step <= 0:
            raise InputError(f"{key} needs a min that is not above its max, and a step above 0")
        if "min" not in fields and _number(key, fields["default"]) < 0:
            raise InputError(f"{key} is below 0, so it needs a min, as in {{ default = -1, min = -10 }}")
        parameter = Number(key, label, None, help, low, high, None if step == math.inf else step)
    return replace(parameter, default=parameter.check(fields["default"]))


class _Reader:
    def __init__(self, text: str) -> None:
        self._document = Document(text)
        self._at = self._document.at
        self._top = _lowered(self._document.values)

    def _check_keys(self) -> None:
        with self._at("format"):
            if (version := whole("format", self._top.get("format", FORMAT), 1, 10**9)) > FORMAT:
                raise InputError(f"format {version} is newer than the {FORMAT} read here; upgrade ppca")
        for key in self._top:
            if key not in _KEYS:
                with self._at(key):
                    raise unknown("key", key, _KEYS)
        for key in ("states", "rules"):
            for table in ("params", "start", "advice") if key not in self._top else ():
                if key in self._table(table):
                    with self._at(table, key):
                        raise InputError(f"{key} must come before [{table}], or TOML takes it as part of it")
            if key not in self._top:
                raise InputError(f"it has no {key}; `ppca new` writes a model file to start from")

    def _table(self, key: str) -> dict[str, Any]:
        if not isinstance(table := self._top.get(key, {}), dict):
            with self._at(key):
                raise InputError(f"{key} must be a table, headed [{key}], not {quoted(table)}")
        return table

    def _by_state(self, table: str, states: Collection[str]) -> dict[str, Any]:
        for name in self._table(table):
            if normal(name) not in states:
                with self._at(table, name):
                    raise misspelt("state", name, states)
        return {normal(name): value for name, value in self._table(table).items()}

    def _states(self) -> tuple[str, ...]:
        with self._at("states"):
            states = _names("states", "state", self._top["states"], MOST_STATES)
            if taken := set(states[1:]) & set(_HEADINGS):
                raise InputError(f"a species cannot be named {min(taken)}, which heads a column of its own")
        return states

    def _starts(self, states: tuple[str, ...]) -> list[Parameter]:
        shares = {}
        for name, share in self._by_state("start", states).items():
            with self._at("start", name):
                shares[name] = Number(f"the share of {name}", "", 0, "").check(share)
        total = sum(shares.values())
        if total > 1 + ROUNDING or (states[0] in shares and total < 1 - ROUNDING):
            with self._at("start"):
                raise InputError(
                    f"the shares add up to {total:.10g}; the species may take at most 1, "
                    f"and {states[0]} takes the rest"
                )
        return [Share.of(name, shares.get(name, 0.0 if shares else 1 / len(states))) for name in states[1:]]

    def _parameters(self, states: tuple[str, ...]) -> list[Parameter]:
        if len(self._table("params")) > MOST_PARAMETERS:
            with self._at("params"):
                raise InputError(f"a model can have at most {MOST_PARAMETERS} parameters")
        parameters: list[Parameter] = []
        for given, fields in self._table("params").items():
            with self._at("params", given):
                if (key := _name("parameter", given)) in (*states, *(each.key for each in parameters)):
                    raise InputError(f"{key} is already a state or a parameter; rename one")
                if key in (f"start_{name}" for name in states[1:]):
                    raise InputError(f"{key} is made from [start]; give the share there")
                if key in _KEYS and isinstance(fields, str | list):
                    raise InputError(f"{key} must come before [params], or TOML takes it as a parameter")
                parameters.append(parameter := _parameter(key, fields))
                offers = set(parameter.options) if isinstance(parameter, Choice) else None
                if key == "edges" and ("edges" in self._top or offers != set(EDGES)):
                    raise InputError(f"a parameter named edges replaces that key, with options {list(EDGES)}")
        return parameters

    def _sum_to_one(self, numbers: dict[str, float]) -> tuple[str, ...]:
        if "sum_to_one" not in self._top:
            return ()
        with self._at("sum_to_one"):
            keys = _names("sum_to_one", "parameter", self._top["sum_to_one"], MOST_PARAMETERS)
            for key in keys:
                if key not in numbers:
                    raise misspelt("parameter", key, numbers)
            if abs((total := sum(numbers[key] for key in keys)) - 1) > ROUNDING:
                raise InputError(f"the defaults of {listed(keys, 'and')} add up to {total:.10g}, not to 1")
        return keys

    def _value(self, key: str, default: object, read: Any, *details: object) -> Any:
        with self._at(key):
            return read(key, self._top.get(key, default), *details)

    def read(self) -> Definition:
        self._check_keys()
        states = self._states()
        sequential = (
            self._value("update", "synchronous", _option, ("synchronous", "sequential")) == "sequential"
        )
        with self._at("neighbours" if "neighbors" not in self._document.values else "neighbors"):
            offsets = read_offsets(self._top.get("neighbours", "four"))
        parameters = self._parameters(states)
        numbers = {each.key: each.default for each in parameters if isinstance(each, Number)}
        choices = {each.key: each.options for each in parameters if isinstance(each, Choice)}
        reactions = []
        for index, text in enumerate(self._value("rules", [], _list, 1, MOST_RULES, "rules")):
            with self._at("rules", index):
                line = self._document.line("rules", index)
                reactions.append(read_reaction(text, line, states, numbers, choices))
                if reactions[-1].has_partner and not sequential:
                    raise InputError('a rule for two cells needs update = "sequential"')
        with self._at("advice"):
            advice = {name: _prose(name, text) for name, text in self._by_state("advice", states).items()}
        summary, source, about = (self._value(key, "", _prose) for key in _PROSE)
        return Definition(
            summary,
            source,
            about,
            states,
            offsets,
            sequential,
            self._value("edges", "wrap", _option, EDGES),
            tuple(reactions),
            (*parameters, *self._starts(states)),
            self._sum_to_one(numbers),
            advice,
        )


def read_definition(text: str) -> Definition:
    return _Reader(text).read()
