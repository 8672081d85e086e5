"""Warnings about a file with [animals] that is legal, but almost surely not what was meant."""

from collections.abc import Iterator

from tui_ppca.models.animals.actions import Breed, Move
from tui_ppca.models.animals.definition import AnimalDefinition, AnimalSpecies
from tui_ppca.models.language.declarations import WrittenFormula
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.formulas import ACROSS, AT_OTHER_CELLS, DOWN, DRAW, parts_of
from tui_ppca.models.language.warnings import LineWarning
from tui_ppca.models.levels.warnings import level_warnings, setting_hint
from tui_ppca.models.parameters import show

_CROWDED = 20


def _idle_traits(definition: AnimalDefinition, species: AnimalSpecies) -> Iterator[LineWarning]:
    """Yield the numbers of a species that nothing sets or reads, and that it hands to no other species."""
    used = {name for line in (*species.traits.values(), *species.turn) for name in line.names}
    used |= species.targets | {name for action in species.actions(Breed) for name in action.values}
    used |= {trait for name in species.becomes for trait in definition.species[definition.index(name)].traits}
    for trait, start in species.traits.items():
        # One that differs from animal to animal may be there to be measured.
        if trait not in used and not start.names:
            hint = setting_hint(trait, f"animals.{species.name}")
            yield start.line, f"no line sets or uses the {trait} of {species.name}{hint}"


def _own_numbers_at_neighbours(definition: AnimalDefinition, species: AnimalSpecies) -> Iterator[LineWarning]:
    """Yield the looks at neighbours that read only the animal's own numbers, as if they were the others'."""
    levels = definition.levels
    by_place = {*levels.plane_names, *levels.declared.maps, ACROSS, DOWN, DRAW}
    for line in species.turn:
        looks = [part.operands[0] for part in parts_of(line.formulas) if part.operation in AT_OTHER_CELLS]
        looks += [action.toward for action in line.actions if isinstance(action, Move) and action.toward]
        for formula in looks:
            if formula.names.isdisjoint(by_place) and (own := formula.names & species.traits.keys()):
                yield (
                    line.line,
                    f"{min(own)} is the animal's own at every neighbour; it cannot read another's",
                )


def _crowded_starts(definition: AnimalDefinition) -> Iterator[LineWarning]:
    """Yield the starts that look like the number on the whole lattice."""
    defaults = {parameter.key: parameter.default for parameter in definition.levels.declared.parameters}
    for species in definition.species:
        key = f"start_{species.name}"
        if species.start.names == {key} and defaults.get(key, 0) >= _CROWDED:
            total = f'start = "{show(defaults[key])} / (width * height)"'
            yield species.start.line, f"start is the number in each cell; for so many in all, write {total}"


def _never_there(definition: AnimalDefinition, document: Document) -> Iterator[LineWarning]:
    """Yield the species that are given no start, and that no other becomes."""
    coming = {name for species in definition.species for name in species.becomes}
    for species, table in zip(definition.species, document.table("animals").values(), strict=True):
        if species.name not in coming and "start" not in map(str.lower, table):
            yield species.start.line, f"{species.name} has no start, so there are none; add start = 0.1"


def animal_warnings(definition: AnimalDefinition, document: Document) -> tuple[str, ...]:
    """Return a warning for each likely mistake in a file with [animals], in the order of their lines."""
    lines = [line for species in definition.species for line in species.turn]
    turns = [WrittenFormula(formula, line.text, line.line) for line in lines for formula in line.formulas]
    used = {name for line in lines for name in line.names}
    used |= {name for species in definition.species for name in species.targets}
    found = [warning for species in definition.species for warning in _idle_traits(definition, species)]
    found += [
        each for species in definition.species for each in _own_numbers_at_neighbours(definition, species)
    ]
    found += [*_never_there(definition, document), *_crowded_starts(definition)]
    return level_warnings(definition.levels, document, turns, used, found)
