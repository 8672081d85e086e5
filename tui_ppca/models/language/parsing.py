"""Parse the text of a formula. Nothing here, or anywhere else, hands a user's text to Python."""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field

from tui_ppca.engine.operations import Operation
from tui_ppca.errors import InputError, listed, quoted, unknown
from tui_ppca.models.language.cell_functions import (
    CELL_FUNCTIONS,
    DRAWS,
    LANDSCAPE,
    LOOKS,
    call_cell_function,
)
from tui_ppca.models.language.formulas import (
    ACROSS,
    DOWN,
    HEIGHT,
    TIME,
    WIDTH,
    Formula,
    density_of,
    partner_of,
)

MOST_TOKENS = 400
MOST_DEPTH = 40

_FUNCTIONS = {
    "min": Operation.MIN,
    "max": Operation.MAX,
    "abs": Operation.ABS,
    "exp": Operation.EXP,
    "log": Operation.LOG,
    "ln": Operation.LOG,
    "log10": Operation.LOG10,
    "sqrt": Operation.SQRT,
    "sin": Operation.SIN,
    "cos": Operation.COS,
    "tanh": Operation.TANH,
    "floor": Operation.FLOOR,
    "ceil": Operation.CEIL,
    "round": Operation.ROUND,
    "pow": Operation.POWER,
}
_DENSITY = "density"
_PARTNER = "partner"
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_SUPPLIED = {"time": TIME, "width": WIDTH, "height": HEIGHT}
_POSITION = {"x": ACROSS, "y": DOWN}

# How tightly each sign binds, from the loosest.
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 10)
_BINARY = {
    "or": (_OR, Operation.OR),
    "and": (_AND, Operation.AND),
    "+": (_SUM, Operation.ADD),
    "-": (_SUM, Operation.SUBTRACT),
    "*": (_PRODUCT, Operation.MULTIPLY),
    "/": (_PRODUCT, Operation.DIVIDE),
    "%": (_PRODUCT, Operation.MODULO),
    "**": (_POWER, Operation.POWER),
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {sign: binding for sign, (binding, _) in _BINARY.items()}
_BINDING |= {"if": _IF} | dict.fromkeys(_COMPARISONS, _COMPARE)

_SPELLINGS = {"^": "**", "×": "*", "·": "*", "⋅": "*", "÷": "/", "−": "-", "–": "-"}
_SPELLINGS |= {"≤": "<=", "≥": ">=", "≠": "!="}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SIGNS = re.compile(rf"""\*\*|[<>=!]=|[-+*/%<>(),{re.escape("".join(_SPELLINGS))}]|'[^']*'|"[^"]*\"""")
_MEANT = {"=": "==", "&": "and", "|": "or", "!": "not", "[": "(", "]": ")", "?": "x if test else y"}
_MEANT |= {"²": "^2", "³": "^3", "√": "sqrt( )"}
_MEANT |= dict.fromkeys("∇∆", "laplace(u) for the diffusion of u, in a file with [levels]")
# What other languages call the functions that draw, in small letters.
_DRAWS_MEANT = dict.fromkeys(("random", "rand", "runif", "random_float"), "uniform(0, 1)")
_DRAWS_MEANT |= dict.fromkeys(("randn", "rnorm", "gauss", "random_normal"), "normal(0, 1)")
_END = ""
# As in "cover in [1, 2]". No formula has two names side by side, unless one is a word such as `not`.
_MEMBERSHIP = re.compile(r"\b(?!(?:and|or|not|if|else)\b)(\w+)\s+(?:not\s+)?in\s*[(\[{]")
# As in "5% + a", which would otherwise be read as 5 % (+a).
_PER_CENT = re.compile(r"(?<![\w.])[0-9.]+%(?!\s*[\w.(])")


@dataclass(frozen=True)
class Vocabulary:
    """The names that a file gives. They win over the language's own."""

    states: Collection[str] = ()
    numbers: Collection[str] = ()
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    # Whether `x` and `y` are a cell's position.
    has_position: bool = False
    # Whether formulas are worked out cell by cell, so that they may draw and look at other cells.
    is_for_cells: bool = False
    maps: Collection[str] = ()
    # Whether formulas are those of maps, which may draw and hold a landscape.
    is_for_maps: bool = False
    # Those of `states` that are animals, and the numbers that any of them carry.
    animals: Collection[str] = ()
    traits: Collection[str] = ()

    @property
    def noun(self) -> str:
        """What the file calls the things in `states`."""
        if self.animals:
            return "species"
        return "level" if self.is_for_cells else "state"

    @property
    def names(self) -> list[str]:
        return [*self.states, *self.traits, *self.maps, *self.numbers, *self.choices, *self.formulas]

    @property
    def cell_functions(self) -> list[str]:
        """Those of `CELL_FUNCTIONS` that a formula may call."""
        if self.is_for_maps:
            return [*DRAWS, LANDSCAPE]
        return [*LOOKS, *DRAWS] if self.is_for_cells else []


def normal(text: str) -> str:
    """Return the text with its accents composed, since editors store them either way."""
    return unicodedata.normalize("NFC", text)


def _word_end(text: str, start: int) -> int:
    """Return where the name that begins at `start` ends."""
    end = start
    while end < len(text) and text[end] not in _SPELLINGS and f"_{text[end]}".isidentifier():
        end += 1
    return end


def is_word(text: str) -> bool:
    """Return whether a formula would read the text as one name."""
    return text.isidentifier() and _word_end(text, 0) == len(text)


def tokens_of(text: str) -> list[str]:
    """Split a formula into its numbers, names and signs."""
    if found := _PER_CENT.search(text):
        raise InputError(f"in a formula, % gives a remainder; for {quoted(found[0])}, divide by 100")
    if found := _MEMBERSHIP.search(text):
        raise InputError(f"a formula has no lists; write {found[1]} == 1 or {found[1]} == 2")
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


def misspelt(kind: str, name: str, known: Collection[str]) -> InputError:
    """Return the error for an unknown name, among names in which letter case counts."""
    for other in known:
        if other.lower() == name.lower():
            return InputError(f"unknown {kind} {quoted(name)} (did you mean {other}?); capitals count")
    return unknown(kind, name, known)


def _as_factors(word: str, names: Collection[str], most: int = 4) -> list[str]:
    """Return up to so many names that spell a word when they stand side by side, or nothing if none do."""
    if word in names:
        return [word]
    for name in sorted(names) if most > 1 else ():
        if word.startswith(name) and (rest := _as_factors(word.removeprefix(name), names, most - 1)):
            return [name, *rest]
    return []


def _comparison(sign: str, left: Formula, right: Formula) -> Formula:
    """Return a comparison, in terms of the three that are operations."""
    if sign == "!=":
        return Formula(Operation.NOT, (_comparison("==", left, right),))
    if sign.startswith(">"):
        return _comparison(sign.replace(">", "<"), right, left)
    operation = {"<": Operation.LESS, "<=": Operation.AT_MOST, "==": Operation.EQUAL}[sign]
    return Formula(operation, (left, right))


def _joined_by(operation: Operation) -> Callable[[Formula, Formula], Formula]:
    return lambda left, right: Formula(operation, (left, right))


class _Parser:
    """Reads one formula by binding power, with Python's order of operations."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._tokens = [*tokens_of(text), _END]
        self._at = 0
        self._depth = 0
        self._vocabulary = vocabulary
        self._names = set(vocabulary.names)
        self._functions = [*_FUNCTIONS, *vocabulary.cell_functions]

    @property
    def _next(self) -> str:
        return self._tokens[self._at]

    def _take(self) -> str:
        token = self._next
        if token != _END:
            self._at += 1
        return token

    def _missing(self, wanted: str) -> InputError:
        """Return the error for something that should come next and does not."""
        where = "at the end of the formula" if self._next == _END else f"before {quoted(self._next)}"
        return InputError(f"{wanted} is missing {where}")

    def _expect(self, token: str) -> None:
        """Take the next token, which must be this one."""
        if self._next == "," and token == ")":
            raise self._stray_comma()
        if self._next != token:
            raise self._missing(quoted(token))
        self._take()

    def _stray_comma(self) -> InputError:
        return InputError("the formula has a stray comma; decimals take a point, as in 0.5")

    def whole(self, several: bool = False) -> list[Formula]:
        """Read the text to its end: one formula, or several with commas between them."""
        formulas = self._formulas() if several else [self._formula()]
        if self._next == ")":
            raise InputError("the formula has a ')' with no '('")
        if self._next == ",":
            raise self._stray_comma()
        if self._next != _END:
            raise self._missing("a sign such as *")
        return formulas

    def _formulas(self) -> list[Formula]:
        """Read one or more formulas with commas between them."""
        formulas = [self._formula()]
        while self._next == ",":
            self._take()
            formulas.append(self._formula())
        return formulas

    def _formula(self, tighter_than: int = 0) -> Formula:
        """Read operands for as long as the signs between them bind more tightly than this."""
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise InputError(f"a formula can be nested at most {MOST_DEPTH} deep")
        left = self._operand()
        while _BINDING.get(self._next, 0) > tighter_than:
            if self._next in _COMPARISONS:
                left = self._comparisons(left)
            elif self._next == "if":
                left = self._conditional(left)
            else:
                binding, operation = _BINARY[self._take()]
                # Powers group from the right.
                right = self._formula(binding - 1 if binding == _POWER else binding)
                left = Formula(operation, (left, right))
        self._depth -= 1
        return left

    def _conditional(self, chosen: Formula) -> Formula:
        """Read the rest of `chosen if test else otherwise`."""
        self._expect("if")
        test = self._formula(_IF)
        self._expect("else")
        return Formula(Operation.IF, (test, chosen, self._formula()))

    def _comparisons(self, first: Formula) -> Formula:
        """Read a chain such as `a < b < c`, which holds if each of its links does."""
        signs = []
        operands = [first]
        while self._next in _COMPARISONS:
            signs.append(self._take())
            operands.append(self._formula(_COMPARE))
        pairs = itertools.pairwise(operands)
        links = [_comparison(sign, *pair) for sign, pair in zip(signs, pairs, strict=True)]
        return functools.reduce(_joined_by(Operation.AND), links)

    def _operand(self) -> Formula:
        """Read a number, a name, a call, a formula in brackets, or one of those with a sign before it."""
        token = self._next
        if token in self._names:
            return self._word(self._take())
        if token in ("-", "+", "not"):
            return self._signed(self._take())
        if token in (*_BINDING, "else", ")", ",", _END):
            raise self._missing("a number or a name")
        self._take()
        if token == "(":
            inner = self._formula()
            self._expect(")")
            return inner
        if token[0] in "'\"":
            raise InputError(f"{quoted(token[1:-1])} is in quotes, so it must follow a choice and == or !=")
        if token.isidentifier():
            return self._word(token)
        if not math.isfinite(float(token)):
            raise InputError(f"{quoted(token)} is too large; numbers stop at 1e308")
        return Formula(number=float(token))

    def _signed(self, sign: str) -> Formula:
        """Read what follows a sign or `not`."""
        if sign == "not":
            return Formula(Operation.NOT, (self._formula(_NOT),))
        operand = self._formula(_SIGN)
        return Formula(Operation.NEGATE, (operand,)) if sign == "-" else operand

    def _word(self, word: str) -> Formula:
        """Read what a word stands for, and its arguments if it is a function."""
        vocabulary = self._vocabulary
        if self._next == "(" and word == _DENSITY:
            return self._density()
        if self._next == "(" and word == _PARTNER and not vocabulary.is_for_cells:
            return self._partner()
        if self._next == "(" and word in self._functions:
            return self._call(word)
        if word in vocabulary.choices:
            return self._choice(word)
        if word in vocabulary.formulas:
            return vocabulary.formulas[word]
        if word in self._names:
            return Formula(name=word)
        if word in _CONSTANTS:
            return Formula(number=_CONSTANTS[word])
        if word in _SUPPLIED:
            return Formula(name=_SUPPLIED[word])
        if word in _POSITION and vocabulary.has_position:
            return Formula(name=_POSITION[word])
        raise self._unknown(word)

    def _unknown(self, word: str) -> InputError:
        """Return the error for a word that means nothing where it stands."""
        if word in self._functions or word == _DENSITY:
            return self._missing(f"the '(' of {word}")
        if self._next == "(" and word == LANDSCAPE:
            return InputError(f"{word}( ) is only for a formula under [maps]")
        if self._next == "(" and word == _PARTNER:
            return InputError(f"{word}( ) is only for a rule of two cells, in a file with states")
        if self._next == "(" and word in CELL_FUNCTIONS and self._vocabulary.is_for_maps:
            return InputError(f"a map cannot hold {word}( )")
        if self._next == "(" and word in CELL_FUNCTIONS:
            also = "[maps], or for " if word in DRAWS else ""
            return InputError(f"{word}( ) is only for {also}a file with [levels] or [animals]")
        if word.lower() in _DRAWS_MEANT and self._vocabulary.cell_functions:
            return InputError(f"there is no {word}; for a random number, write {_DRAWS_MEANT[word.lower()]}")
        if word.startswith("Δ") and "laplace" in self._functions:
            return InputError(f"unknown name {quoted(word)}; for diffusion, write laplace({word[1:] or 'u'})")
        if self._next == "(":
            return misspelt("function", word, [*self._functions, _DENSITY])
        if factors := _as_factors(word, self._names):
            return InputError(f"unknown name {quoted(word)}; for a product, write {'*'.join(factors)}")
        error = misspelt("name", word, self._vocabulary.names)
        if word in _POSITION:
            return InputError(f"{error}; a cell's position, x and y, is known only under [start] and [maps]")
        if word.lower() in ("t", "time", "step"):
            return InputError(f"{error}; the run's time is written as time")
        return error

    def _density(self) -> Formula:
        """Read the state in the brackets of `density(state)`."""
        self._expect("(")
        state = self._take()
        noun = self._vocabulary.noun
        if state.isidentifier() and state not in self._vocabulary.states:
            raise misspelt(noun, state, self._vocabulary.states)
        if not state.isidentifier() or self._take() != ")":
            raise InputError(f"density takes the name of one {noun}, as in density(prey) + density(predator)")
        return Formula(name=density_of(state))

    def _partner(self) -> Formula:
        """Read the map in the brackets of `partner(map)`."""
        self._expect("(")
        name = self._take()
        if name.isidentifier() and name not in self._vocabulary.maps:
            raise misspelt("map", name, self._vocabulary.maps)
        if not name.isidentifier() or self._take() != ")":
            raise InputError("partner takes the name of one map, as in partner(soil)")
        return Formula(name=partner_of(name))

    def _call(self, function: str) -> Formula:
        """Read the arguments of a function."""
        self._expect("(")
        arguments = self._formulas()
        self._expect(")")
        if function in CELL_FUNCTIONS:
            return call_cell_function(function, arguments)
        operation = _FUNCTIONS[function]
        if operation == Operation.POWER:
            if len(arguments) != 2:
                raise InputError("pow takes two values, and decimals take a point, as in pow(a, 0.5)")
            return Formula(operation, tuple(arguments))
        if operation not in (Operation.MIN, Operation.MAX):
            if len(arguments) > 1:
                raise InputError(f"{function} takes one value, and decimals take a point, as in 0.5")
            return Formula(operation, (arguments[0],))
        if len(arguments) < 2:
            raise InputError(f"{function} takes two or more values")
        return functools.reduce(_joined_by(operation), arguments)

    def _choice(self, key: str) -> Formula:
        """Read a test of a choice, which stands for the number of its option."""
        options = self._vocabulary.choices[key]
        sign = self._take()
        option = self._take()
        if sign not in ("==", "!=") or option[:1] not in ("'", '"'):
            raise InputError(f"{key} is {listed(options)}, so test it as in {key} == '{options[0]}'")
        if option[1:-1].lower() not in options:
            raise unknown(f"option of {key}", option[1:-1], options)
        number = Formula(number=float(options.index(option[1:-1].lower())))
        return _comparison(sign, Formula(name=key), number)


def parse(text: str, vocabulary: Vocabulary) -> Formula:
    """Return the formula that a text spells."""
    return _Parser(normal(text), vocabulary).whole()[0]


def parse_several(text: str, vocabulary: Vocabulary) -> list[Formula]:
    """Return the formulas in a text that has commas between them."""
    return _Parser(normal(text), vocabulary).whole(several=True)


_INNERMOST_BRACKETS = re.compile(r"\(([^()]*)\)")
# It looks ahead, so that both 0,0 and 0,5 are found in 0,0,5.
_DIGITS_ROUND_A_COMMA = re.compile(r"(?<![\w.])(?=(\d+,\d++)(?!\.))")


def _bracketed(text: str) -> Iterator[str]:
    """Yield what each pair of brackets holds, with any brackets inside it replaced by a name."""
    while found := _INNERMOST_BRACKETS.search(text):
        yield found[1]
        text = f"{text[: found.start()]}_{text[found.end() :]}"


def _suspect_number(arguments: str, spaces_follow_commas: bool) -> str | None:
    """Return the digits and the comma that are probably one number, among the arguments of a call."""
    values = arguments.split(",")
    # Without that comma, max(0,1 - a) would be left with one value.
    if len(values) < 3:
        return None
    # Of two bare numbers, one is needless.
    bare_numbers = [value for value in values if re.fullmatch(r"\s*[\d.]+\s*", value)]
    looks_odd = spaces_follow_commas or len(bare_numbers) > 1
    for found in _DIGITS_ROUND_A_COMMA.finditer(arguments):
        whole, decimals = found[1].split(",")
        if decimals == "0":
            continue
        is_inner_zero = whole == "0" and found.start() > 0
        if looks_odd or is_inner_zero or decimals.startswith("0"):
            return found[1]
    return None


def decimal_comma_hint(text: str) -> str:
    """Return a remark about a decimal comma in the text of a formula, or nothing if it seems to have none.

    Such a comma splits a number into two values of min or max. Anywhere else in a formula it is an error.
    """
    for arguments in _bracketed(text):
        if number := _suspect_number(arguments, ", " in text):
            return f"{number} is read as two values; for one number, write {number.replace(',', '.')}"
    return ""
