"""What a file of reactions says. A rule is `A -> B: formula`, or `A + B -> C + D: rate`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tui_ppca.engine.table_layout import Transition
from tui_ppca.errors import InputError, listed, plain, quoted
from tui_ppca.models.language.declarations import Declarations, WrittenFormula
from tui_ppca.models.language.formulas import TIME, density_of
from tui_ppca.models.language.neighbourhoods import Offsets
from tui_ppca.models.language.parsing import Vocabulary, misspelt, normal, parse
from tui_ppca.models.parameters import Params

_EXAMPLE = '"prey -> predator: b * predator / 4"'
_LONGEST_CITATION = 80


class RuleError(InputError):
    """Rules that have no valid probability or rate, or that make too large a table."""


@dataclass(frozen=True)
class Reaction(WrittenFormula, Transition):
    """A rule as a file gives it. The formula is its probability or its rate, and the text is all of it."""

    @property
    def cited(self) -> str:
        """Its text in quotes, cut short if it is long."""
        text = self.text
        if len(text) > _LONGEST_CITATION:
            text = text[: _LONGEST_CITATION - 3] + "..."
        return f'"{plain(text)}"'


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
