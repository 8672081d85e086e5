"""Read a file with [levels]. Its rules are lines such as `u = F`, `u, v = F, G`, `u += F` and `u' = F`."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from tui_ppca.errors import InputError, listed, quoted, unknown, whole
from tui_ppca.models.language.assignments import EXAMPLES, read_assignment
from tui_ppca.models.language.compiling import cost_of
from tui_ppca.models.language.declarations import Declarations, WrittenFormula, is_formula, read_declarations
from tui_ppca.models.language.document import (
    Document,
    check_species,
    cited,
    error_at,
    misplaced,
    read_list,
    read_name,
    read_prose,
)
from tui_ppca.models.language.formulas import DRAW, Formula, density_of, parts_of
from tui_ppca.models.language.maps import map_names, with_maps
from tui_ppca.models.language.neighbourhoods import Offsets, read_offsets
from tui_ppca.models.language.parsing import Vocabulary, misspelt, parse
from tui_ppca.models.language.spellings import KEYS, LEVEL_EDGES, UPDATES, read_word, standard_key
from tui_ppca.models.lattice import Size
from tui_ppca.models.levels.methods import CASH_KARP, CLASSICAL, RungeKutta
from tui_ppca.models.parameters import Number

MOST_LEVELS = 16
MOST_SPECIES = 8
MOST_LINES = 64
MOST_SUBSTEPS = 10_000
# In operations for each cell: of all the code that is compiled, and of one step.
MOST_CODE = 12_000
MOST_STEP_COST = 5_000_000

_LEVEL_KEYS = ("start", "hidden")


@dataclass(frozen=True)
class RuleLine:
    """One line of the rules, or the start of one level: the levels that it sets, each with its formula."""

    formulas: dict[str, Formula]
    text: str
    line: int
    # Whether the formulas are rates of change.
    is_rate: bool = False

    @property
    def cited(self) -> str:
        return cited(self.text)

    @cached_property
    def names(self) -> frozenset[str]:
        """The names whose values it needs."""
        return frozenset(part.name for part in parts_of(self.formulas.values()) if part.name)


# Lines that stand together, and that all set levels or else are all rates of change.
Block = tuple[RuleLine, ...]


@dataclass(frozen=True)
class LevelDefinition:
    """What a file with [levels] says."""

    declared: Declarations
    # In the file's order, hidden ones included.
    levels: tuple[str, ...]
    # The lines can read how many of each of these are in a cell.
    animals: tuple[str, ...]
    # The levels that are not hidden, and then the animals.
    species: tuple[str, ...]
    starts: Block
    lines: Block
    offsets: Offsets
    # It holds unless a parameter of this name says otherwise.
    edges: str
    # 0 if the steps are to be chosen.
    substeps: int
    # By species: what to try when it has died out.
    advice: dict[str, str]

    def sized(self, size: Size) -> Self:
        return replace(self, declared=replace(self.declared, size=size))

    @cached_property
    def blocks(self) -> list[Block]:
        return [tuple(lines) for _, lines in itertools.groupby(self.lines, lambda line: line.is_rate)]

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that the rules use."""
        return frozenset().union(*(line.names for line in self.lines))

    @property
    def plane_names(self) -> tuple[str, ...]:
        """What each plane of the cells holds: the levels, and then the counts of the animals."""
        return (*self.levels, *self.animals)

    @cached_property
    def species_planes(self) -> tuple[int, ...]:
        """Each species' index among the planes."""
        return tuple(map(self.plane_names.index, self.species))

    @property
    def read_only(self) -> tuple[str, ...]:
        """The names of the planes that lines read, but cannot set."""
        return (*self.declared.maps, *self.animals)

    @property
    def hidden(self) -> tuple[str, ...]:
        return tuple(level for level in self.levels if level not in self.species)

    @property
    def planes(self) -> tuple[int, ...]:
        """The indices of the species, and then of the hidden levels."""
        return (*self.species_planes, *map(self.levels.index, self.hidden))

    @property
    def uses_density(self) -> bool:
        return not self.names.isdisjoint(map(density_of, self.plane_names))

    @property
    def has_rates(self) -> bool:
        return any(line.is_rate for line in self.lines)

    @property
    def method(self) -> RungeKutta:
        return CLASSICAL if self.substeps else CASH_KARP

    def cost(self, line: RuleLine) -> int:
        """Return the operations that a line takes for one cell: in all, or for a rate in one substep."""
        cost = cost_of(line.formulas.values(), len(self.offsets)) + 2 * len(line.formulas)
        if line.is_rate:
            return cost * len(self.method.rows) + self.method.cost * len(line.formulas)
        return cost


def check_level(name: str, vocabulary: Vocabulary) -> None:
    """Refuse to set a name that is not a level's."""
    if name in vocabulary.maps:
        raise InputError(f"{name} is a map, which no rule can change; make it a level")
    if name in vocabulary.animals:
        raise InputError(f"{name} is a count of animals, which only move, eat, breed, become and die change")
    if name in vocabulary.traits:
        raise _only_for_turns(name)
    levels = [each for each in vocabulary.states if each not in vocabulary.animals]
    if name in vocabulary.names and name not in levels:
        raise InputError(f"{name} is under [params], and a line can set only a level")
    if name not in levels:
        raise InputError(f"{misspelt('level', name, levels)}; a new level needs a start under [levels]")


def _only_for_turns(trait: str) -> InputError:
    return InputError(f"{trait} is carried by each animal, so only a turn can use it")


def check_no_traits(names: frozenset[str], vocabulary: Vocabulary) -> None:
    """Refuse a formula for a cell that uses what an animal carries."""
    if traits := names & set(vocabulary.traits):
        raise _only_for_turns(min(traits))


def _read_line(text: object, line: int, vocabulary: Vocabulary) -> RuleLine:
    """Return the line that one item of a file's `rules` spells."""
    if not isinstance(text, str):
        raise InputError(f"a rule is text in quotes, such as {EXAMPLES}, not {quoted(text)}")
    found = read_assignment(text, vocabulary, lambda name: check_level(name, vocabulary))
    if not found:
        kind = "[animals]" if vocabulary.animals else "[levels]"
        raise InputError(f"in a file with {kind}, a rule looks like {EXAMPLES}, unlike {quoted(text)}")
    read = RuleLine(found.formulas, " ".join(text.split()), line, found.is_rate)
    check_no_traits(read.names, vocabulary)
    if read.is_rate and DRAW in read.names:
        raise InputError(
            f"a rate of change cannot hold a random draw; "
            f'add the noise in a line of its own, as in "{next(iter(read.formulas))} += normal(0, 0.01)"'
        )
    return read


def start_formula(name: str, given: object, vocabulary: Vocabulary, table: str) -> Formula:
    """Return a number's start. Text that fails under the name of a setting is that setting, misplaced."""
    if not is_formula(given):
        any_number = Number(f"the start of {name}", "", 0, "", -float("inf"), float("inf"))
        return Formula(number=any_number.check(given))
    try:
        return parse(str(given), vocabulary)
    except InputError:
        if standard_key(name) in KEYS:
            raise misplaced(name, table) from None
        raise


def _read_level(name: str, given: object) -> tuple[object, bool]:
    """Return what a level starts as, and whether it is hidden."""
    if isinstance(given, list) and standard_key(name) in KEYS:
        raise misplaced(name, "levels")
    if not isinstance(given, dict):
        return given, False
    fields = {key.lower(): value for key, value in given.items()}
    for key in fields:
        if key not in _LEVEL_KEYS:
            raise unknown(f"key of {name}", key, _LEVEL_KEYS)
    if "start" not in fields:
        raise InputError(f"{name} needs a start, as in {{ start = 0, hidden = true }}")
    hidden = fields.get("hidden", False)
    if not isinstance(hidden, bool):
        raise InputError(f"hidden is true or false, not {quoted(hidden)}")
    return fields["start"], hidden


def cell_vocabulary(
    levels: tuple[str, ...], animals: tuple[str, ...], traits: tuple[str, ...], maps: tuple[str, ...]
) -> Vocabulary:
    """Return the names of all that a cell holds."""
    states = (*levels, *animals)
    return Vocabulary(states, has_position=True, is_for_cells=True, maps=maps, animals=animals, traits=traits)


class _LevelReader:
    """Reads the parts of a file in turn, each with the names that the earlier ones gave."""

    def __init__(self, document: Document, animals: tuple[str, ...], traits: tuple[str, ...]) -> None:
        self._document = document
        self._animals = animals
        self._traits = traits
        self._at = document.at
        self._check_keys()
        # By level: its key as it was typed, and its start.
        self._given: dict[str, tuple[str, object]] = {}
        self._species: list[str] = []
        self._read_levels()
        self._levels = tuple(self._given)
        maps = map_names(document, (*self._levels, *animals, *traits))
        cells = cell_vocabulary(self._levels, animals, traits, maps)
        self._declared = with_maps(read_declarations(document, cells, species=()), document, cells)
        self._vocabulary = self._declared.vocabulary(cells)

    def _check_keys(self) -> None:
        """Refuse the keys that belong to a file of states."""
        document = self._document
        if "states" in document.values:
            other = "[animals]" if self._animals else "[levels]"
            raise error_at(document.line("states"), f"a file has either states or {other}, and not both")
        document.check_keys(needed=() if self._animals else ("rules",))
        if "start" in document.values and self._animals:
            raise error_at(
                document.line("start"), "[start] is for states; give each species a start of its own"
            )
        if "start" in document.values:
            raise error_at(document.line("start"), "[start] is for states; a level's start is under [levels]")
        update = document.value("update", "synchronous", lambda key, given: read_word(key, given, UPDATES))
        if "update" in document.values and self._animals:
            raise error_at(document.line("update"), "update is for states; animals always act one at a time")
        if update != "synchronous":
            raise error_at(document.line("update"), "levels change all at once, so they cannot be sequential")

    def _read_levels(self) -> None:
        """Read the names under [levels]."""
        for key, given in self._document.table("levels").items():
            with self._at("levels", key):
                name = read_name("level", key)
                if name in self._given:
                    raise InputError(f"{name} is given twice")
                if name in (*self._animals, *self._traits):
                    raise InputError(f"the file has two things named {name}; rename one")
                start, hidden = _read_level(name, given)
                self._given[name] = (key, start)
                if not hidden:
                    check_species(name)
                    self._species.append(name)
                if len(self._given) > MOST_LEVELS:
                    raise InputError(f"a file can have at most {MOST_LEVELS} levels")
                if len(self._species) + len(self._animals) > MOST_SPECIES:
                    kinds = "levels and animals" if self._animals else "levels"
                    raise InputError(
                        f"at most {MOST_SPECIES} {kinds} can be species; give the rest hidden = true"
                    )
        if not self._species and not self._animals:
            raise error_at(self._document.line("levels"), "[levels] needs a level that is not hidden")

    def _read_start(self, name: str) -> RuleLine:
        """Return the line that starts a level, which may use only the levels above it."""
        key, given = self._given[name]
        with self._at("levels", key):
            text = " ".join(f"{name} = {given}".split())
            start = RuleLine(
                {name: start_formula(name, given, self._vocabulary, "levels")},
                text,
                self._document.line("levels", key),
            )
            check_no_traits(start.names, self._vocabulary)
            for later in (*self._levels[self._levels.index(name) :], *self._animals):
                if not start.names.isdisjoint([later, density_of(later)]):
                    raise InputError(f"the start of {name} can use only the levels above it, and not {later}")
        return start

    def _read_lines(self) -> Block:
        """Return the rules in the file's order."""
        fewest = 0 if self._animals else 1
        texts = self._document.value(
            "rules", [], lambda key, given: read_list(key, given, fewest, MOST_LINES, "lines")
        )
        lines = []
        with_rates: set[str] = set()
        for index, text in enumerate(texts):
            with self._at("rules", index):
                line = _read_line(text, self._document.line("rules", index), self._vocabulary)
                if line.is_rate and (twice := with_rates & line.formulas.keys()):
                    raise InputError(
                        f"the rate of {listed(sorted(twice), 'and')} is given twice; add them up"
                    )
                with_rates = with_rates | line.formulas.keys() if line.is_rate else set()
                lines.append(line)
        return tuple(lines)

    def read(self) -> LevelDefinition:
        """Return all that the file says."""
        document = self._document
        starts = tuple(map(self._read_start, self._levels))
        lines = self._read_lines()
        written = {
            name: WrittenFormula(start.formulas[name], start.text.partition(" = ")[2], start.line)
            for name, start in zip(self._levels, starts, strict=True)
        }
        substeps = 0
        if "substeps" in document.values:
            substeps = document.value("substeps", 0, lambda key, given: whole(key, given, 1, MOST_SUBSTEPS))
        return LevelDefinition(
            declared=self._declared.with_start((), written, {name for line in lines for name in line.names}),
            levels=self._levels,
            animals=self._animals,
            species=(*self._species, *self._animals),
            starts=starts,
            lines=lines,
            offsets=document.value("neighbours", "four", lambda key, given: read_offsets(given)),
            edges=document.value("edges", "wrap", lambda key, given: read_word(key, given, LEVEL_EDGES)),
            substeps=substeps,
            advice=document.read_by_name(
                "advice", self._vocabulary.noun, self._vocabulary.states, read_prose
            ),
        )


def _check_cost(definition: LevelDefinition) -> None:
    """Refuse a file that would take too long to compile or to step, before doing either."""
    code = 0
    step = 0
    for line in (*definition.starts, *definition.lines):
        cost = definition.cost(line)
        code += cost
        step += cost * (definition.substeps if line.is_rate else 1)
        if code > MOST_CODE:
            excess = f"the file to {code:,} operations, and the limit is {MOST_CODE:,}; shorten the formulas"
        elif step > MOST_STEP_COST:
            excess = f"a step to {step:,} operations, and the limit is {MOST_STEP_COST:,}; use fewer substeps"
        else:
            continue
        raise error_at(line.line, f"{line.cited} brings {excess}")


def read_levels(
    document: Document, animals: tuple[str, ...] = (), traits: tuple[str, ...] = ()
) -> LevelDefinition:
    """Return what a file says of its levels, or raise an `InputError` that carries its line.

    `animals` and `traits` are the names of its animals, and of the numbers that they carry.
    """
    definition = _LevelReader(document, animals, traits).read()
    _check_cost(definition)
    return definition
