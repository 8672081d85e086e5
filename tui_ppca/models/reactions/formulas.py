"""Parse a formula into a tree. Nothing here, or anywhere else, hands a user's text to Python."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from tui_ppca.errors import InputError, listed, quoted, unknown

MOST_TOKENS = 400
MOST_DEPTH = 40

# The fewest and the most arguments of each.
FUNCTIONS = {"min": (2, MOST_TOKENS), "max": (2, MOST_TOKENS)} | dict.fromkeys(
    ("abs", "exp", "log", "sqrt", "sin", "cos"), (1, 1)
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 10)
_BINDING = {"if": _IF, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_BINDING |= {"**": _POWER} | dict.fromkeys(COMPARISONS, _COMPARE)

_SPELLINGS = {"^": "**", "×": "*", "·": "*", "−": "-", "≤": "<=", "≥": ">=", "≠": "!="}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SIGNS = re.compile(rf"""\*\*|[<>=!]=|[-+*/<>(),{re.escape("".join(_SPELLINGS))}]|'[^']*'|"[^"]*\"""")
_MEANT = {"=": "==", "&": "and", "|": "or", "!": "not", "[": "(", "]": ")", "?": "x if test else y"}
_END = ""


@dataclass(frozen=True)
class Formula:
    """An operation on other formulas, or a leaf: a `number` or a `name`, which has a value."""

    operation: str
    operands: tuple["Formula", ...] = ()
    value: float | str = 0.0

    def walk(self) -> Iterator["Formula"]:
        waiting = [self]
        while waiting:
            yield (part := waiting.pop())
            waiting += part.operands

    @property
    def names(self) -> set[str]:
        return {str(part.value) for part in self.walk() if part.operation == "name"}


def normal(text: str) -> str:
    """Editors store an accent either way."""
    return unicodedata.normalize("NFC", text)


def _word_end(text: str, start: int) -> int:
    end = start
    while end < len(text) and text[end] not in _SPELLINGS and f"_{text[end]}".isidentifier():
        end += 1
    return end


def is_word(text: str) -> bool:
    return text.isidentifier() and _word_end(text, 0) == len(text)


def _tokens(text: str) -> list[str]:
    tokens: list[str] = []
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        if found := _NUMBER.match(text, at) or _SIGNS.match(text, at):
            end = found.end()
        elif text[at].isidentifier():
            end = _word_end(text, at)
        else:
            hint = f"; write {_MEANT[text[at]]}" if text[at] in _MEANT else ""
            raise InputError(f"a formula cannot hold {quoted(text[at])}{hint}")
        tokens.append(_SPELLINGS.get(text[at:end], text[at:end]))
        at = end
        if len(tokens) > MOST_TOKENS:
            raise InputError(f"a formula can have at most {MOST_TOKENS} numbers, names and signs")
    return tokens


class _Parser:
    """By binding power, with Python's order of operations."""

    def __init__(self, text: str, names: Collection[str], choices: Mapping[str, tuple[str, ...]]) -> None:
        self._tokens, self._at, self._depth = [*_tokens(text), _END], 0, 0
        self._names, self._choices = names, choices

    @property
    def _next(self) -> str:
        return self._tokens[self._at]

    def _take(self) -> str:
        token = self._next
        self._at += token != _END
        return token

    def _missing(self, wanted: str) -> InputError:
        where = "at the end of the formula" if self._next == _END else f"before {quoted(self._next)}"
        return InputError(f"{wanted} is missing {where}")

    def _expect(self, token: str) -> None:
        if self._next != token:
            raise self._missing(quoted(token))
        self._take()

    def whole(self) -> Formula:
        formula = self._formula()
        if self._next == ")":
            raise InputError("the formula has a ')' with no '('")
        if self._next == ",":
            raise InputError("the formula has a stray comma; decimals take a point, as in 0.5")
        if self._next != _END:
            raise self._missing("a sign such as *")
        return formula

    def _formula(self, tighter_than: int = 0) -> Formula:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise InputError(f"a formula can be nested at most {MOST_DEPTH} deep")
        left = self._operand()
        while (binding := _BINDING.get(self._next, 0)) > tighter_than:
            if binding == _COMPARE:
                left = self._comparisons(left)
            elif (sign := self._take()) == "if":
                test = self._formula(_IF)
                self._expect("else")
                left = Formula("if", (test, left, self._formula()))
            else:
                left = Formula(sign, (left, self._formula(binding - (binding == _POWER))))
        self._depth -= 1
        return left

    def _comparisons(self, first: Formula) -> Formula:
        """`a < b < c` stays one node: sharing `b` between two would double the work at each level."""
        signs, operands = [], [first]
        while self._next in COMPARISONS:
            signs.append(self._take())
            operands.append(self._formula(_COMPARE))
        return Formula("compare", tuple(operands), " ".join(signs))

    def _operand(self) -> Formula:
        token = self._next
        if token not in self._names and token not in self._choices:
            if token in ("-", "+", "not"):
                self._take()
                operand = self._formula(_NOT if token == "not" else _SIGN)
                return operand if token == "+" else Formula("negate" if token == "-" else "not", (operand,))
            if token in (*_BINDING, "else", ")", ",", _END):
                raise self._missing("a number or a name")
        self._take()
        if token == "(":
            inner = self._formula()
            self._expect(")")
            return inner
        if token[0] in "'\"":
            raise InputError(f"{quoted(token[1:-1])} is in quotes, so it must follow a choice and == or !=")
        if not token.isidentifier():
            if not math.isfinite(float(token)):
                raise InputError(f"{quoted(token)} is too large; numbers stop at 1e308")
            return Formula("number", value=float(token))
        return self._word(token)

    def _word(self, word: str) -> Formula:
        if self._next == "(" and word in FUNCTIONS:
            return self._call(word)
        if word in self._choices:
            return self._chosen(word)
        if word in self._names:
            return Formula("name", value=word)
        if word in FUNCTIONS:
            raise self._missing(f"the '(' of {word}")
        if self._next == "(":
            raise unknown("function", word, FUNCTIONS)
        raise misspelt("name", word, [*self._names, *self._choices])

    def _call(self, function: str) -> Formula:
        arguments: list[Formula] = []
        while self._next == "," or not arguments:
            self._take()
            arguments.append(self._formula())
        self._expect(")")
        fewest, most = FUNCTIONS[function]
        if not fewest <= len(arguments) <= most:
            raise InputError(f"{function} takes {'one value' if most == 1 else 'two or more values'}")
        return Formula(function, tuple(arguments))

    def _chosen(self, key: str) -> Formula:
        """A choice stands for the number of its option."""
        options, sign, option = self._choices[key], self._take(), self._take()
        if sign not in ("==", "!=") or option[:1] not in ("'", '"'):
            raise InputError(f"{key} is {listed(options)}, so test it as in {key} == '{options[0]}'")
        if option[1:-1].lower() not in options:
            raise unknown(f"option of {key}", option[1:-1], options)
        number = Formula("number", value=float(options.index(option[1:-1].lower())))
        return Formula("compare", (Formula("name", value=key), number), sign)


def misspelt(kind: str, name: str, known: Collection[str]) -> InputError:
    """As `unknown`, where letter case counts."""
    for other in known:
        if other.lower() == name.lower():
            return InputError(f"unknown {kind} {quoted(name)} (did you mean {other}?); capitals count")
    return unknown(kind, name, known, "" if known else "there are none")


def parse(text: str, names: Collection[str], choices: Mapping[str, tuple[str, ...]] | None = None) -> Formula:
    return _Parser(text, names, choices or {}).whole()
