"""Read a file with [animals]. Each species has a start, a turn, and the numbers that its animals carry."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from tui_ppca.errors import InputError, quoted
from tui_ppca.models.animals.actions import Assign, TurnLine, TurnReader
from tui_ppca.models.animals.definition import (
    MOST_TRAITS,
    PLACE_FIELDS,
    AnimalDefinition,
    AnimalSpecies,
    cost_of_line,
)
from tui_ppca.models.language.declarations import WrittenFormula, is_formula
from tui_ppca.models.language.document import (
    Document,
    check_species,
    error_at,
    misplaced,
    read_list,
    read_name,
)
from tui_ppca.models.language.formulas import Formula, density_of
from tui_ppca.models.language.parsing import parse
from tui_ppca.models.language.spellings import KEYS, LATER_KEYS, standard_key
from tui_ppca.models.levels.definition import (
    MOST_CODE,
    MOST_LINES,
    MOST_SPECIES,
    RuleLine,
    cell_vocabulary,
    check_no_traits,
    read_levels,
    start_formula,
)
from tui_ppca.models.parameters import Number
from tui_ppca.values import colour

_OWN_KEYS = ("start", "turn")


@dataclass(frozen=True)
class _SpeciesTable:
    """The table of one species, before its formulas are read."""

    key: str
    values: dict[str, Any]
    # The keys as they were typed: of `start` and `turn`, and of the numbers that it carries.
    own_keys: dict[str, str]
    trait_keys: dict[str, str]


def _is_colour(text: str) -> bool:
    try:
        colour("colour", text)
    except InputError:
        return False
    return True


def _read_trait_name(key: str, given: object, table: str) -> str:
    """Return the name of a number that animals carry, unless the key was meant for something else."""
    if standard_key(key) == "colours" and isinstance(given, str) and _is_colour(given):
        raise InputError(
            f"colours go in a table of their own: [colours], and under it {table.partition('.')[2]} = ..."
        )
    is_setting = standard_key(key) in (*KEYS, *LATER_KEYS)
    if isinstance(given, list | dict) and is_setting:
        hint = "; the lines of its animals go in turn = [ ]" if standard_key(key) == "rules" else ""
        raise InputError(f"{misplaced(key, table)}{hint}")
    if isinstance(given, list):
        raise InputError(f"{key} is a list, and the only list of a species is its turn")
    name = read_name("carried number", key)
    if name in PLACE_FIELDS:
        raise InputError(f"a carried number cannot be named {name}, which says where an animal is")
    return name


def _read_table(document: Document, key: str, values: object) -> _SpeciesTable:
    """Sort the keys of one species."""
    if not isinstance(values, dict):
        if standard_key(key) in KEYS:
            raise misplaced(key, "animals")
        raise InputError("each species has a table of its own, with a heading such as [animals.wolf]")
    table = _SpeciesTable(key, values, {}, {})
    for typed, given in values.items():
        with document.at("animals", key, typed):
            is_own = typed.lower() in _OWN_KEYS
            name = typed.lower() if is_own else _read_trait_name(typed, given, f"animals.{key}")
            keys = table.own_keys if is_own else table.trait_keys
            if name in keys:
                raise InputError(f"{name} is given twice")
            keys[name] = typed
            if len(table.trait_keys) > MOST_TRAITS:
                raise InputError(f"an animal can carry at most {MOST_TRAITS} numbers")
    return table


def _read_tables(document: Document) -> dict[str, _SpeciesTable]:
    """Return the table of each species, by its name."""
    tables: dict[str, _SpeciesTable] = {}
    for key, values in document.table("animals").items():
        with document.at("animals", key):
            name = read_name("species", key)
            check_species(name)
            if name in tables:
                raise InputError(f"{name} is given twice")
            tables[name] = _read_table(document, key, values)
            if len(tables) > MOST_SPECIES:
                raise InputError(f"a file can have at most {MOST_SPECIES} species")
    if not tables:
        raise error_at(document.line("animals"), "[animals] needs a species, headed as in [animals.wolf]")
    for table in tables.values():
        for trait in table.trait_keys.keys() & tables.keys():
            line = document.line("animals", table.key, table.trait_keys[trait])
            raise error_at(line, f"the file has two things named {trait}; rename one")
    return tables


class _AnimalReader:
    """Reads the names of the animals, then the levels and the parameters, and then the animals' formulas."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._tables = _read_tables(document)
        self._traits = {name: tuple(table.trait_keys) for name, table in self._tables.items()}
        all_traits = tuple(dict.fromkeys(trait for own in self._traits.values() for trait in own))
        self._levels = levels = read_levels(document, tuple(self._tables), all_traits)
        cells = cell_vocabulary(levels.levels, levels.animals, all_traits, tuple(levels.declared.maps))
        self._vocabulary = levels.declared.vocabulary(cells)
        self._start_parameters: list[Number] = []

    def _start_parameter(self, name: str, given: object) -> Formula:
        """Make a parameter of a start that is a plain number, and return the formula that reads it."""
        key = f"start_{name}"
        if key in self._vocabulary.names:
            raise InputError(f'{key} is made from this number; to use the file\'s own, write start = "{key}"')
        help = f"Mean number of {name} in a cell at the start."
        parameter = Number(key, "", 0, help, 0, math.inf, None, at_start=True)
        self._start_parameters.append(replace(parameter, default=parameter.check(given)))
        return Formula(name=key)

    def _read_start(self, name: str) -> RuleLine:
        """Return the line that gives a species' mean number in a cell, which may use the species above it."""
        table = self._tables[name]
        place = ("animals", table.key, table.own_keys.get("start", ""))
        given = table.values.get(place[-1], 0)
        with self._document.at(*place):
            formula = (
                parse(given, self._vocabulary) if is_formula(given) else self._start_parameter(name, given)
            )
            check_no_traits(formula.names, self._vocabulary)
            for later in self._levels.animals[self._levels.animals.index(name) :]:
                if not formula.names.isdisjoint([later, density_of(later)]):
                    raise InputError(
                        f"the start of {name} can use only the species above it, and not {later}"
                    )
        return RuleLine({name: formula}, " ".join(f"start = {given}".split()), self._document.line(*place))

    def _read_traits(self, name: str, reader: TurnReader) -> Iterator[tuple[str, TurnLine]]:
        """Yield each number that a species carries, with its start, which may use the numbers above it."""
        table = self._tables[name]
        for index, (trait, key) in enumerate(table.trait_keys.items()):
            given = table.values[key]
            with self._document.at("animals", table.key, key):
                formula = start_formula(trait, given, self._vocabulary, f"animals.{table.key}")
                reader.check_carried(formula.names)
                for later in formula.names.intersection(self._traits[name][index:]):
                    raise InputError(
                        f"the start of {trait} can use only the numbers above it, and not {later}"
                    )
            text = " ".join(f"{trait} = {given}".split())
            line = self._document.line("animals", table.key, key)
            yield trait, TurnLine(None, (Assign({trait: formula}),), text, line)

    def _read_turn(self, name: str, reader: TurnReader) -> tuple[TurnLine, ...]:
        table = self._tables[name]
        place = ("animals", table.key, table.own_keys.get("turn", ""))
        with self._document.at(*place):
            texts = read_list("turn", table.values.get(place[-1], []), 0, MOST_LINES, "lines")
        lines: list[TurnLine] = []
        for index, text in enumerate(texts):
            with self._document.at(*place, index):
                if lines and lines[-1].always_ends_turn:
                    raise InputError(
                        f"{lines[-1].cited} always ends the turn, so {quoted(text)} would never be done"
                    )
                lines.append(reader.line(text, self._document.line(*place, index)))
        return tuple(lines)

    def _read_species(self, name: str) -> AnimalSpecies:
        reader = TurnReader(name, self._traits, self._vocabulary)
        start = self._read_start(name)
        return AnimalSpecies(
            name, start, dict(self._read_traits(name, reader)), self._read_turn(name, reader)
        )

    def read(self) -> AnimalDefinition:
        """Return all that the file says."""
        levels = self._levels
        if levels.edges == "absorbing":
            raise error_at(
                self._document.line("edges"),
                'absorbing edges are only for levels; animals need "wrap" or "closed"',
            )
        read = AnimalDefinition(levels, tuple(map(self._read_species, self._tables)))
        starts = dict(levels.declared.start_formulas)
        made = {parameter.key for parameter in self._start_parameters}
        for species in read.species:
            if f"start_{species.name}" not in made:
                starts[species.name] = _written_start(species.start)
            starts |= {
                f"{species.name}.{trait}": _written_start(line) for trait, line in species.traits.items()
            }
        declared = levels.declared.with_start(self._start_parameters, starts, set(read.names))
        return replace(read, levels=replace(levels, declared=declared))


def _written_start(line: RuleLine | TurnLine) -> WrittenFormula:
    (formula,) = line.formulas.values() if isinstance(line, RuleLine) else line.formulas
    return WrittenFormula(formula, line.text.partition(" = ")[2], line.line)


def _costs(definition: AnimalDefinition) -> Iterable[tuple[RuleLine | TurnLine, int]]:
    """Yield each line of the animals, with the operations that its code takes."""
    for species in definition.species:
        yield species.start, definition.levels.cost(species.start)
        for line in (*species.traits.values(), *definition.lines_run_by(species)):
            yield line, cost_of_line(line, len(definition.levels.offsets), in_code=True)


def read_animals(document: Document) -> AnimalDefinition:
    """Return what a file with [animals] says, or raise an `InputError` that carries its line."""
    definition = _AnimalReader(document).read()
    code = 0
    for line, cost in _costs(definition):
        code += cost
        if code > MOST_CODE:
            raise error_at(
                line.line,
                f"{line.cited} brings the animals to {code:,} operations, and the limit is {MOST_CODE:,}; "
                "shorten the formulas",
            )
    return definition
