"""Warnings about parameters and formulas that are legal, but almost surely not what was meant."""

import re
from collections.abc import Iterable, Iterator, Sequence

from tui_ppca.engine.operations import Operation
from tui_ppca.errors import plain
from tui_ppca.models.language.declarations import Declarations, WrittenFormula
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.formulas import DRAW, SIZE, Formula, partner_of, parts_of
from tui_ppca.models.language.neighbourhoods import Offsets
from tui_ppca.models.language.parsing import decimal_comma_hint, normal
from tui_ppca.models.language.spellings import KEYS, standard_key
from tui_ppca.models.parameters import Parameter, show

# A line of the file, and what is amiss on it.
LineWarning = tuple[int, str]

_FLAGS = {"size": "--size", "width": "--size", "height": "--size", "steps": "--steps", "seed": "--seed"}


def _probable_meaning(parameter: Parameter, species: Sequence[str]) -> str:
    """Return what was probably meant by a parameter that nothing uses, or nothing."""
    key = parameter.key
    if standard_key(key) in KEYS or (key == "substeps" and not species):
        return f"; to make it the setting {standard_key(key)}, move it above [params]"
    if key.lower() in _FLAGS:
        return f"; a run takes that from {_FLAGS[key.lower()]}"
    start = "_?(?:start|initial|init|share|density|0)_?"
    for name in species:
        if re.fullmatch(f"{start}{name}|{name}{start}", key, re.IGNORECASE):
            return f"; to give the share of {name}, write {name} = {show(parameter.default)} under [start]"
    return ""


def _unused_formulas(declared: Declarations, rules: Sequence[WrittenFormula]) -> Iterator[LineWarning]:
    """Yield the named formulas that no rule uses, unless they have a value to show."""
    used = set(
        parts_of(each.formula for each in (*rules, *declared.start_formulas.values(), *declared.map_formulas))
    )
    for name, written in declared.named_formulas.items():
        if written.formula not in used and not written.formula.names <= declared.keys | SIZE:
            yield written.line, f"no rule uses {name}"


def _foregone_parts(formula: Formula) -> Iterator[str]:
    """Yield a remark on each `or` and each `chance` that a plain number makes always true."""
    for part in formula.parts:
        number = part.operands[-1].number if part.operands else 0
        typed = show(number)
        if part.operation == Operation.OR and number:
            yield f'"or {typed}" is always true; compare each value, as in a == 1 or a == {typed}'
        elif part.operation == Operation.LESS and part.operands[0].name == DRAW and number > 1:
            yield f"chance({typed}) is always 1; for {typed}%, write chance({show(number / 100)})"


def declaration_warnings(
    document: Document,
    declared: Declarations,
    rules: Sequence[WrittenFormula],
    species: Sequence[str],
    offsets: Offsets,
) -> Iterator[LineWarning]:
    """Yield what nothing uses, a neighbourhood under [params], decimal commas, and tests that always hold."""
    used = {name for rule in rules for name in rule.formula.names}
    used |= {*declared.names_in_start, *declared.names_in_maps, *declared.sum_to_one, "edges"}
    lines = {normal(name): document.line("params", name) for name in document.table("params")}
    for parameter in declared.parameters:
        key = parameter.key
        if key not in lines:
            continue
        if key not in used:
            yield lines[key], f"no rule uses {key}{_probable_meaning(parameter, species)}"
        elif standard_key(key) == "neighbours" and parameter.default != len(offsets):
            cause = f"{key} is only a parameter here, and a cell has {len(offsets)} neighbours"
            yield lines[key], f"{cause}; that setting goes above [params]"
    yield from _unused_formulas(declared, rules)
    for name, map_given in declared.maps.items():
        if used.isdisjoint([name, partner_of(name)]):
            yield map_given.line, f"nothing uses the map {name}"
    for written in (
        *rules,
        *declared.named_formulas.values(),
        *declared.start_formulas.values(),
        *declared.map_formulas,
    ):
        if hint := decimal_comma_hint(written.text):
            yield written.line, hint
        yield from ((written.line, hint) for hint in _foregone_parts(written.formula))


def in_order(warnings: Iterable[LineWarning]) -> tuple[str, ...]:
    """Return warnings as text that begins with the line, in the order of the file."""
    by_line = sorted(warnings, key=lambda warning: warning[0])
    return tuple(plain(f"line {line}: {complaint}") for line, complaint in by_line)
