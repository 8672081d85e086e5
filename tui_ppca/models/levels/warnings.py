"""Warnings about a file with [levels] that is legal, but almost surely not what was meant."""

from collections.abc import Collection, Iterator, Sequence

from tui_ppca.models.language.declarations import WrittenFormula
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.formulas import density_of
from tui_ppca.models.language.spellings import KEYS, LATER_KEYS, standard_key
from tui_ppca.models.language.warnings import LineWarning, declaration_warnings, in_order
from tui_ppca.models.levels.definition import LevelDefinition


def setting_hint(name: str, table: str) -> str:
    """Return how to make a key of a table one of the file's settings, if it has the name of one."""
    key = standard_key(name)
    return f"; to make it the setting {key}, move it above [{table}]" if key in (*KEYS, *LATER_KEYS) else ""


def _idle_levels(definition: LevelDefinition, in_turns: Collection[str]) -> Iterator[LineWarning]:
    """Yield the levels that nothing sets or reads."""
    used = {*definition.names, *definition.declared.names_in_start, *in_turns}
    used |= {level for line in definition.lines for level in line.formulas}
    for level, start in zip(definition.levels, definition.starts, strict=True):
        if used.isdisjoint([level, density_of(level)]):
            yield start.line, f"no rule sets or uses the level {level}{setting_hint(level, 'levels')}"


def level_warnings(
    definition: LevelDefinition,
    document: Document,
    turns: Sequence[WrittenFormula] = (),
    names_in_turns: Collection[str] = (),
    of_animals: Sequence[LineWarning] = (),
) -> tuple[str, ...]:
    """Return a warning for each likely mistake in a file with [levels], in the order of their lines.

    A file with animals also gives the formulas of their turns, the names that those use or set, and warnings.
    """
    rules = [
        WrittenFormula(formula, line.text, line.line)
        for line in definition.lines
        for formula in line.formulas.values()
    ]
    found = {*declaration_warnings(document, definition.declared, [*rules, *turns], (), definition.offsets)}
    found |= {*_idle_levels(definition, names_in_turns), *of_animals}
    if definition.substeps and not definition.has_rates:
        found.add((document.line("substeps"), "substeps has no effect, since no line is a rate of change"))
    return in_order(sorted(found))
