"""The lines of an animal's turn, such as `if energy < 0: die` and `eat sheep; energy += meal`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.models.language.assignments import read_assignment
from tui_ppca.models.language.document import cited
from tui_ppca.models.language.formulas import DRAW, Formula, parts_of
from tui_ppca.models.language.parsing import Vocabulary, is_word, misspelt, normal, parse, tokens_of
from tui_ppca.models.levels.definition import check_level

_VERBS = ("move", "eat", "breed", "become", "die")
_OTHER_VERBS = {"reproduce": "breed", "hatch": "breed", "kill": "eat", "walk": "move", "forward": "move"}
_CONDITION = re.compile(r"if\b([^:]*):(.*)", re.DOTALL)
_FIRST_WORD = re.compile(r"(\w+)(.*)", re.DOTALL)
_AFTER_A_TARGET = re.compile("[-+*/−×÷]?=|[,/'\u2019\u2032]")
_EQUALS = re.compile(r"(?<![=<>!])=(?!=)")
# After one of these, a word begins an operand, and so is one of the file's names.
_WORDS_BEFORE_OPERANDS = ("and", "or", "not", "if", "else")


@dataclass(frozen=True, eq=False)
class Action:
    """One thing that an animal does."""

    @property
    def formulas(self) -> list[Formula]:
        return []


@dataclass(frozen=True, eq=False)
class Assign(Action):
    """Sets some of the animal's own numbers, or levels of its cell."""

    values: Mapping[str, Formula]

    @property
    def formulas(self) -> list[Formula]:
        return list(self.values.values())


@dataclass(frozen=True, eq=False)
class Move(Action):
    """Goes to a random one of the neighbours where `where` holds and, among those, `toward` is highest."""

    where: Formula | None = None
    toward: Formula | None = None

    @property
    def formulas(self) -> list[Formula]:
        return [formula for formula in (self.where, self.toward) if formula]


@dataclass(frozen=True, eq=False)
class Eat(Action):
    """Removes a random other animal of a species from the cell, or else skips the rest of the line."""

    species: str


@dataclass(frozen=True, eq=False)
class Breed(Action):
    """Adds a copy of the animal to its cell, with these values for some of the copy's numbers."""

    values: Mapping[str, Formula] = field(default_factory=dict)

    @property
    def formulas(self) -> list[Formula]:
        return list(self.values.values())


@dataclass(frozen=True, eq=False)
class Become(Action):
    """Changes the animal's species, and ends its turn."""

    species: str


@dataclass(frozen=True, eq=False)
class Die(Action):
    """Removes the animal, and ends its turn."""


@dataclass(frozen=True, eq=False)
class TurnLine:
    """One line of a turn, or the start of one number that animals carry."""

    condition: Formula | None
    actions: tuple[Action, ...]
    text: str
    line: int

    @property
    def cited(self) -> str:
        return cited(self.text)

    @property
    def formulas(self) -> list[Formula]:
        found = [formula for action in self.actions for formula in action.formulas]
        return [self.condition, *found] if self.condition else found

    @cached_property
    def names(self) -> frozenset[str]:
        """The names whose values it needs."""
        return frozenset(part.name for part in parts_of(self.formulas) if part.name)

    @property
    def draws(self) -> list[Formula | Action]:
        """The parts of its formulas that are draws, and then the actions that choose at random."""
        in_formulas = [part for part in parts_of(self.formulas) if part.name == DRAW]
        return [*in_formulas, *(action for action in self.actions if isinstance(action, Move | Eat))]

    @property
    def always_ends_turn(self) -> bool:
        may_stop_short = self.condition or any(isinstance(action, Eat) for action in self.actions)
        return isinstance(self.actions[-1], Die | Become) and not may_stop_short


def _ends_operand(text: str) -> bool:
    """Return whether a formula could end where this text does."""
    last = (tokens_of(text) or ["("])[-1]
    return last not in _WORDS_BEFORE_OPERANDS and (last[-1] in ")'\"." or f"_{last[-1]}".isidentifier())


class TurnReader:
    """Reads the lines of one species. `traits` has the numbers that each species carries."""

    def __init__(self, species: str, traits: Mapping[str, tuple[str, ...]], vocabulary: Vocabulary) -> None:
        self._species = species
        self._traits = traits
        self._vocabulary = vocabulary

    def check_carried(self, names: frozenset[str]) -> None:
        """Refuse those of some names that only other species carry."""
        foreign = names & set(self._vocabulary.traits) - set(self._traits[self._species])
        if foreign:
            trait = min(foreign)
            carriers = [species for species, own in self._traits.items() if trait in own]
            raise InputError(
                f"{self._species} does not carry {trait}, as {listed(carriers, 'and')} "
                f"{'does' if len(carriers) == 1 else 'do'}; give its start under [animals.{self._species}]"
            )

    def _check_trait(self, name: str) -> None:
        """Refuse a name that is not one of the numbers that this species carries."""
        self.check_carried(frozenset([name]))
        own = self._traits[self._species]
        if name not in own:
            carried = f"it carries {listed(own, 'and')}" if own else "it carries nothing"
            raise InputError(
                f"{self._species} does not carry {name}; {carried}. "
                f"To add a number, give its start under [animals.{self._species}]"
            )

    def _check_target(self, name: str) -> None:
        """Refuse to set a name that is neither a number of the animal's nor a level."""
        if name in self._vocabulary.traits or name not in self._vocabulary.names:
            self._check_trait(name)
        elif name in (*self._vocabulary.numbers, *self._vocabulary.choices, *self._vocabulary.formulas):
            raise InputError(f"{name} is under [params], and a turn can set only a carried number or a level")
        else:
            check_level(name, self._vocabulary)

    def _values(self, text: str, check_target: Callable[[str], None]) -> dict[str, Formula] | None:
        """Return the formula of each name that a text sets, or None if it has no = sign."""
        found = read_assignment(text, self._vocabulary, check_target)
        if found and found.is_rate:
            raise InputError("a rate of change belongs in rules; a turn sets a number with =, += or -=")
        return found.formulas if found else None

    def _other_animal(self, verb: str, name: str) -> str:
        """Return the species that follows `eat` or `become`."""
        animals = list(self._traits)
        if not is_word(name):
            raise InputError(f'{verb} takes the name of one species, as in "{verb} {animals[0]}"')
        if name in self._vocabulary.states and name not in animals:
            hint = f'; to take it, set it, as in "{name} = 0"' if verb == "eat" else ""
            raise InputError(f"{name} is a level, and {verb} takes a species of animal{hint}")
        if name not in animals:
            raise misspelt("species", name, animals)
        if verb == "become" and name == self._species:
            raise InputError(f"become takes another species than {name} itself")
        return name

    def _move(self, rest: str) -> Move:
        """Return the move that the text after `move` spells."""
        if not rest:
            return Move()
        if found := re.fullmatch(r"towards?\b(.*)", rest, re.DOTALL):
            if "where" in tokens_of(found[1]) and "where" not in self._vocabulary.names:
                raise InputError('where comes first, as in "move where F toward G"')
            return Move(toward=parse(found[1], self._vocabulary))
        found = re.fullmatch(r"where\b(.*)", rest, re.DOTALL)
        if not found:
            raise InputError(
                f"move may go on with where F, toward G, or where F toward G, but not with {quoted(rest)}"
            )
        formulas = found[1]
        for word in re.finditer(r"\btowards?\b(?!['\"])", formulas):
            if _ends_operand(formulas[: word.start()]):
                where = parse(formulas[: word.start()], self._vocabulary)
                return Move(where, parse(formulas[word.end() :], self._vocabulary))
        return Move(where=parse(formulas, self._vocabulary))

    def _breed(self, rest: str) -> Breed:
        """Return the birth that the text after `breed` spells."""
        if not rest:
            return Breed()
        found = re.fullmatch(r"with\b(.*)", rest, re.DOTALL)
        if found and len(_EQUALS.findall(rest)) > 1:
            raise InputError('breed with takes one = sign, as in "breed with a, b = F, G"')
        values = self._values(found[1], self._check_trait) if found else None
        if rest in self._traits:
            raise InputError(
                f'breed adds a copy of the animal; for young of another species, write "breed; become {rest}"'
            )
        if not values:
            raise InputError(f'breed may go on as in "breed with a, b = F, G", but not with {quoted(rest)}')
        return Breed(values)

    def _unknown_action(self, text: str, verb: str) -> InputError:
        if verb == "if":
            return InputError('a condition begins its line and ends with a colon, as in "if energy < 0: die"')
        if verb in ("set", "let"):
            return InputError(f'a turn has no {verb}; a number is set as in "energy = energy - 1"')
        if verb in ("else", "elif"):
            return InputError(
                f'a turn has no {verb}; begin a line with "if not ...:", or use "a if F else b"'
            )
        if verb.lower() in _OTHER_VERBS:
            return InputError(f"{quoted(verb)} is written as {_OTHER_VERBS[verb.lower()]}")
        if verb == text or verb not in self._vocabulary.names:
            return InputError(f"{misspelt('action', verb, _VERBS)}, or set a number with =")
        return InputError(f"{quoted(text)} is no action; set a number with =, or {listed(_VERBS)}")

    def _action(self, text: str) -> Action:
        """Return the action that the text between two semicolons spells."""
        found = _FIRST_WORD.fullmatch(text)
        verb, rest = (found[1], found[2].strip()) if found else (text, "")
        if verb in _VERBS and verb not in self._vocabulary.names and rest.startswith(","):
            raise InputError("actions are joined by ; and not by a comma")
        # A file may give one of its numbers the name of an action.
        is_assignment = not found or _AFTER_A_TARGET.match(rest)
        if is_assignment and (values := self._values(text, self._check_target)):
            return Assign(values)
        match verb:
            case "move":
                return self._move(rest)
            case "breed":
                return self._breed(rest)
            case "eat":
                return Eat(self._other_animal(verb, rest))
            case "become":
                return Become(self._other_animal(verb, rest))
            case "die" if rest:
                raise InputError('die takes nothing after it; a condition comes first, as in "if F: die"')
            case "die":
                return Die()
        raise self._unknown_action(text, verb)

    def line(self, given: object, line: int) -> TurnLine:
        """Return the line that one item of `turn` spells."""
        if not isinstance(given, str):
            raise InputError(f'a line of a turn is text in quotes, such as "move", not {quoted(given)}')
        text = normal(given).strip()
        condition = None
        if found := _CONDITION.fullmatch(text):
            condition = parse(found[1], self._vocabulary)
            text = found[2]
        actions: list[Action] = []
        for typed in filter(None, map(str.strip, text.split(";"))):
            if actions and isinstance(actions[-1], Die | Become):
                verb = "die" if isinstance(actions[-1], Die) else "become"
                raise InputError(f"{verb} ends the turn, so {quoted(typed)} after it would never be done")
            actions.append(self._action(typed))
        if not actions:
            raise InputError(f"a line of a turn needs an action: set a number with =, or {listed(_VERBS)}")
        read = TurnLine(condition, tuple(actions), " ".join(given.split()), line)
        self.check_carried(read.names)
        return read
