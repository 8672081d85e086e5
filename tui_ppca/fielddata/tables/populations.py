"""Choose the prey and the predator among a table's series."""

import re
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import words
from tui_ppca.fielddata.tables.columns import Column, named
from tui_ppca.fielddata.tables.groups import Labels
from tui_ppca.fielddata.tables.numerals import LARGEST, is_number
from tui_ppca.fielddata.tables.table import TableOptions


@dataclass(frozen=True, eq=False)
class PopulationColumn:
    name: str
    column: Column
    rows: Array

    @property
    def values(self) -> Array:
        return np.asarray(self.column.counts[self.rows])

    def check(self) -> None:
        if (bad := np.isnan(self.column.numbers[self.rows]) & self.column.filled[self.rows]).any():
            row = int(self.rows[bad.argmax()])
            huge = "e" in self.column.cells[row].lower() and is_number(self.column.cells[row])
            raise self.column.refusal(row, f"a number up to {LARGEST:g}" if huge else "a number")


def wide_series(columns: list[Column], rows: Array) -> list[PopulationColumn]:
    """A species' column counts even if it holds no numbers, so that it is refused and not passed over."""
    return [
        PopulationColumn(column.name, column, rows)
        for column in columns
        if column.is_numeric or (column.filled.any() and _extra_words(column.heading) == 0)
    ]


def long_series(columns: list[Column], species: Labels, rows: Array) -> list[PopulationColumn]:
    numeric = [column for column in columns if column.is_numeric]
    if not numeric:
        return []
    column = max(
        numeric,
        key=lambda each: (
            not words.is_aside(each.heading),
            words.mentions(each.heading, words.COUNTS),
            np.nanmin(each.numbers) < np.nanmax(each.numbers),
        ),
    )
    rows = rows[np.argsort(species.codes[rows], kind="stable")]
    codes, starts = np.unique(species.codes[rows], return_index=True)
    parts = zip(codes, np.split(rows, starts[1:]), strict=False)
    found = [PopulationColumn(species.values[code], column, own) for code, own in parts]
    # A misspelt name, on a row or two, must not stand in for the species.
    most = max((len(each.rows) for each in found), default=0)
    return sorted(found, key=lambda each: 4 * len(each.rows) < most)


def _extra_words(name: str) -> int | None:
    """How much it says besides a species and a word for counting; None if it names no species."""
    if words.trophic_level(name) is None:
        return None
    own = words.core_words(name)
    return sum(words.trophic_level(word) is None and not words.is_among(word, words.COUNTS) for word in own)


def _plausible(series: list[PopulationColumn]) -> list[PopulationColumn]:
    """Those that may be populations, the likeliest first."""
    alive = [each for each in series if np.nan_to_num(each.values).any() or not each.column.is_numeric]
    varied = [each for each in alive if len(np.unique(each.values)) > 1 or not each.column.is_numeric]
    plain = [each for each in varied if not words.is_aside(each.name)]
    # Such as "snow geese" and "hares killed", if that is all there is of a species.
    lacking = {1, 2} - {words.trophic_level(each.name) for each in plain} if len(plain) < 2 else set()
    plain += [
        each
        for each in varied
        if words.trophic_level(each.name) in lacking and not words.mentions(each.name, words.STATISTICS)
    ]
    # A model's setting may be named after a species. If it is not needed as a population, it is none.
    plain += [
        each for each in alive if len(plain) < 2 and each not in varied and _extra_words(each.name) == 0
    ]
    return sorted(
        plain or varied or alive or series[:1],
        key=lambda each: (
            bool((each.values < 0).any()),
            words.says_only(each.name, words.SUMMARIES - {"count"}),
        ),
    )


def _qualifiers(name: str) -> set[str]:
    """What tells its site or run, as in "hare_A" and "North lynx"."""
    return {part for part in re.findall(r"[^\W_\d]+|\d+", name.lower()) if words.trophic_level(part) is None}


def rivals(series: list[PopulationColumn], used: list[PopulationColumn]) -> list[PopulationColumn]:
    """Those left out whose names are as good as a chosen one's."""
    kinds = {(words.trophic_level(each.name), _extra_words(each.name)) for each in used} - {(None, None)}
    rest = (each for each in _plausible(series) if each not in used)
    return [each for each in rest if (words.trophic_level(each.name), _extra_words(each.name)) in kinds]


def _names_tell(chosen: list[PopulationColumn]) -> bool:
    """A fish may as well be the predator, unless the other is known to be one."""
    levels = [words.trophic_level(each.name) for each in chosen]
    fishy = None in levels and any("fish" in each.name.lower() for each in chosen)
    return levels[0] != levels[1] and not fishy


def choose_populations(
    series: list[PopulationColumn], choices: TableOptions
) -> tuple[list[PopulationColumn], str]:
    """The prey and, if there is one, the predator; and the reason for that order, if there is one."""
    names = [each.name for each in series]
    roles = [series[named(name, names)] if name else None for name in (choices.prey, choices.predator)]
    if roles[0] and roles[0] is roles[1]:
        raise InputError("the prey and the predator must be different columns")
    told = any(roles)
    rest = [each for each in _plausible(series) if each not in roles]
    levels: dict[int | None, PopulationColumn] = {}
    for each in sorted(rest, key=lambda each: _extra_words(each.name) or 0):
        levels.setdefault(words.trophic_level(each.name), each)
    taken = [each and words.trophic_level(each.name) for each in roles]
    # A grazer is the predator where there is only grass to go with it.
    grazes = (0 in levels or taken[0] == 0) and 2 not in levels and taken[1] != 2
    if roles[0] is None:
        roles[0] = levels.get(0) if grazes else levels.get(1) or levels.get(0)
    if roles[1] is None:
        roles[1] = levels.get(1) if grazes else levels.get(2)
    # The two must be of one site.
    if roles[0] and roles[1] and not (choices.prey and choices.predator):
        kept, other = (roles[1], roles[0]) if choices.predator else (roles[0], roles[1])
        fellows = (
            each
            for each in (other, *rivals(rest, [other]))
            if _qualifiers(each.name) == _qualifiers(kept.name)
        )
        roles[roles.index(other)] = next(fellows, other)
    # What only says more of a chosen species, such as "prey_moran", is no second species.
    stems = [set(words.core_words(each.name)) for each in roles if each]
    spare = (
        each
        for each in rest
        if each not in roles and not any(stem and stem < set(words.core_words(each.name)) for stem in stems)
    )
    chosen = [each for each in (role or next(spare, None) for role in roles) if each]
    if len(chosen) < 2:
        return chosen, "the only population"
    return chosen, "as you chose" if told else "going by the names" if _names_tell(chosen) else ""
