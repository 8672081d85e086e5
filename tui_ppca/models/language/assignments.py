"""Read the text that sets some numbers: `u = F`, `u, v = F, G`, `u += F` or `u' = F`."""

import re
from collections.abc import Callable
from typing import NamedTuple

from tui_ppca.engine.operations import Operation
from tui_ppca.errors import InputError, counted, quoted
from tui_ppca.models.language.formulas import Formula
from tui_ppca.models.language.parsing import Vocabulary, is_word, normal, parse, parse_several

EXAMPLES = '"u = r * u" or "u\' = r * u"'
_UPDATES = {"+": Operation.ADD, "-": Operation.SUBTRACT, "*": Operation.MULTIPLY, "/": Operation.DIVIDE}
_ASSIGNMENT = re.compile(r"([^=<>!]*?)([-+*/]?)=(?!=)(.*)", re.DOTALL)
_PASTED = str.maketrans(dict.fromkeys("\u2019\u2032", "'") | {"−": "-", "×": "*", "÷": "/"})


class Assignment(NamedTuple):
    """The formula of each name that is set."""

    formulas: dict[str, Formula]
    # Whether the formulas are rates of change.
    is_rate: bool


def _read_targets(text: str, check_target: Callable[[str], None]) -> tuple[list[str], bool]:
    """Return the names to the left of a line's sign, and whether they have primes."""
    if found := re.fullmatch(r"\s*d(\w+)\s*/\s*dt\s*", text):
        raise InputError(f'a rate of change is written with a prime, as in "{found[1]}\' = ..."')
    typed = [each.strip() for each in text.split(",")]
    names = [each.removesuffix("'").rstrip() for each in typed]
    for name in names:
        if not is_word(name):
            raise InputError(
                f"a line begins with the level that it sets, as in {EXAMPLES}, unlike {quoted(text)}"
            )
        check_target(name)
        if names.count(name) > 1:
            raise InputError(f"{name} is set twice in this line")
    primes = {each.endswith("'") for each in typed}
    if len(primes) > 1:
        raise InputError("a line either sets levels or gives rates of change; make two lines of this one")
    return names, primes.pop()


def read_assignment(
    text: str, vocabulary: Vocabulary, check_target: Callable[[str], None]
) -> Assignment | None:
    """Return what a text sets, or None if it has no = sign. `check_target` refuses what cannot be set."""
    found = _ASSIGNMENT.fullmatch(normal(text).translate(_PASTED))
    if not found:
        return None
    left, sign, right = found.groups()
    names, is_rate = _read_targets(left, check_target)
    formulas = parse_several(right, vocabulary) if len(names) > 1 else [parse(right, vocabulary)]
    if len(formulas) != len(names):
        noun = "levels" if set(names) <= set(vocabulary.states) else "numbers"
        raise InputError(f"this line sets {len(names)} {noun}, but has {counted(len(formulas), 'formula')}")
    if sign and is_rate:
        raise InputError(f"a rate of change is given whole, with = and not {sign}=")
    if sign:
        pairs = zip(names, formulas, strict=True)
        formulas = [Formula(_UPDATES[sign], (Formula(name=name), formula)) for name, formula in pairs]
    return Assignment(dict(zip(names, formulas, strict=True)), is_rate)
