"""One line of a model: `A -> B: formula`, or `A + B -> C + D: rate`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.models.reactions.formulas import Formula, misspelt, normal, parse

_EXAMPLE = '"prey -> predator: b * predator / 4"'


@dataclass(frozen=True)
class Reaction:
    text: str
    line: int
    # The cell's state, then its partner's if two cells change.
    before: tuple[int, ...]
    after: tuple[int, ...]
    formula: Formula
    # The states whose neighbours the formula counts.
    counted: tuple[int, ...]

    @property
    def has_partner(self) -> bool:
        return len(self.before) == 2


def _side(text: str, states: tuple[str, ...]) -> tuple[int, ...]:
    names = [name.strip() for name in text.split("+")]
    for name in names:
        if not name:
            raise InputError(f"a state is missing; a rule looks like {_EXAMPLE}")
        if name not in states:
            raise misspelt("state", name, states)
    return tuple(map(states.index, names))


def read_reaction(
    text: object,
    line: int,
    states: tuple[str, ...],
    numbers: Collection[str],
    choices: Mapping[str, tuple[str, ...]],
) -> Reaction:
    if not isinstance(text, str):
        raise InputError(f"a rule is text in quotes, such as {_EXAMPLE}, not {quoted(text)}")
    change, colon, formula_text = normal(text).partition(":")
    sides = change.replace("→", "->").split("->")
    if not colon or len(sides) != 2:
        raise InputError(f"a rule has one arrow, then a colon, as in {_EXAMPLE}, unlike {quoted(text)}")
    before, after = _side(sides[0], states), _side(sides[1], states)
    if len(before) != len(after) or len(before) > 2:
        raise InputError(f"a rule has one state on each side, or two on each, unlike {quoted(change)}")
    formula = parse(formula_text, [*states, *numbers], choices)
    counted = tuple(sorted(states.index(name) for name in formula.names if name in states))
    if counted and len(before) == 2:
        names = listed((states[state] for state in counted), "and")
        raise InputError(f"the rate of a rule for two cells uses parameters only, so it cannot count {names}")
    return Reaction(" ".join(text.split()), line, before, after, formula, counted)
