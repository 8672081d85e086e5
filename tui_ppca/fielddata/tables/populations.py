"""Choose the prey and the predator among a table's series."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import words
from tui_ppca.fielddata.tables.columns import Column, place_of
from tui_ppca.fielddata.tables.groups import Labels
from tui_ppca.fielddata.tables.numerals import LARGEST, is_number
from tui_ppca.fielddata.tables.table import TableOptions
from tui_ppca.fielddata.tables.words import PLANT, PREDATOR, PREY
from tui_ppca.numerals import readable

# A reading may be below 0 by this share of the largest one, as happens when a blank is subtracted.
_NEGATIVE_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class PopulationSeries:
    """Stands for the rows of one column that may hold one population."""

    name: str
    column: Column
    rows: Array

    @cached_property
    def readings(self) -> Array:
        """Return the numbers as the file gives them, with NaN for those that are missing."""
        return np.asarray(self.column.counts[self.rows])

    @cached_property
    def is_slightly_negative(self) -> Array:
        """Return which readings are just below 0. There are none if any reading is far below."""
        known = np.nan_to_num(self.readings)
        if known.min(initial=0) < -_NEGATIVE_TOLERANCE * known.max(initial=0):
            return np.zeros(len(known), bool)
        return np.asarray(known < 0)

    @cached_property
    def values(self) -> Array:
        """Return the readings without those just below 0, which may as well be a code for no count."""
        return np.where(self.is_slightly_negative, np.nan, self.readings)

    @cached_property
    def level(self) -> int | None:
        """Return the place in the food chain that its name gives it, if any."""
        return words.trophic_level(self.name)

    def check(self) -> None:
        """Refuse a cell that is neither a number nor missing."""
        is_bad = np.isnan(self.column.numbers[self.rows]) & self.column.filled[self.rows]
        if not is_bad.any():
            return
        row = int(self.rows[is_bad.argmax()])
        cell = self.column.cells[row]
        if "e" in cell.lower() and is_number(cell):
            raise self.column.refusal(row, f"a number up to {readable(LARGEST, 6)}")
        raise self.column.refusal(row)


class ChosenPopulations(NamedTuple):
    """Holds the prey and, if there is one, the predator, with what `FieldTable` says about that choice."""

    series: list[PopulationSeries]
    reason: str
    candidates: tuple[str, ...] = ()


def _extra_words(name: str) -> int | None:
    """Return how much a name says besides a species and a word for counting, or None if it names none."""
    if words.trophic_level(name) is None:
        return None
    others = [word for word in words.core_words(name) if words.trophic_level(word) is None]
    return sum(not words.is_among(word, words.COUNTS | words.ESTIMATES) for word in others)


def wide_series(columns: list[Column], rows: Array) -> list[PopulationSeries]:
    """Return a series for each column of numbers.

    A species' column counts even if it holds no numbers, so that it is refused and not passed over.
    """
    return [
        PopulationSeries(column.name, column, rows)
        for column in columns
        if column.is_numeric or (column.filled.any() and _extra_words(column.heading) == 0)
    ]


def long_series(columns: list[Column], species: Labels, rows: Array) -> list[PopulationSeries]:
    """Return a series for each species, from the column that is likeliest to hold the counts."""
    numeric = [column for column in columns if column.is_numeric]
    if not numeric:
        return []
    headings = [column.heading for column in numeric]

    def likelihood(column: Column) -> tuple[bool, ...]:
        is_beside = words.is_covariate(column.heading) or words.is_bound(column.heading, headings)
        varies = np.nanmin(column.numbers) < np.nanmax(column.numbers)
        return not is_beside, words.mentions(column.heading, words.COUNTS), varies

    counts = max(numeric, key=likelihood)
    rows = rows[np.argsort(species.codes[rows], kind="stable")]
    codes, starts = np.unique(species.codes[rows], return_index=True)
    parts = zip(codes, np.split(rows, starts[1:]), strict=False)
    found = [PopulationSeries(species.values[code], counts, own_rows) for code, own_rows in parts]
    # A misspelt name, on a row or two, must not stand in for the species.
    most = max((len(each.rows) for each in found), default=0)
    return sorted(found, key=lambda each: 4 * len(each.rows) < most)


def _is_doubtful(series: PopulationSeries) -> tuple[bool, bool]:
    """Return whether a series goes well below 0, and whether it is headed like a total."""
    return bool((series.values < 0).any()), words.says_only(series.name, words.SUMMARIES - {"count"})


def _plausible(series: list[PopulationSeries]) -> list[PopulationSeries]:
    """Return the series that may be populations, the likeliest first."""
    alive = [each for each in series if np.nan_to_num(each.readings).any() or not each.column.is_numeric]
    varied = [each for each in alive if len(np.unique(each.readings)) > 1 or not each.column.is_numeric]
    names = [each.name for each in varied]
    unbounded = [each for each in varied if not words.is_bound(each.name, names)]
    likely = [each for each in unbounded if not words.is_covariate(each.name)]
    if len(likely) < 2:
        # Such as "snow geese" and "hares killed", if that is all there is of a species.
        lacking = {PREY, PREDATOR} - {each.level for each in likely}
        likely += [
            each
            for each in unbounded
            if each.level in lacking and not words.mentions(each.name, words.STATISTICS)
        ]
    if len(likely) < 2:
        # A model's setting may be named after a species. If it is not needed as a population, it is none.
        likely += [each for each in alive if each not in varied and _extra_words(each.name) == 0]
    return sorted(likely or varied or alive or series[:1], key=_is_doubtful)


def _qualifiers(name: str) -> set[str]:
    """Return what tells a series' site or run, as in "hare_A" and "North lynx"."""
    parts = re.findall(r"[^\W_\d]+|\d+", name.lower())
    return {part for part in parts if words.trophic_level(part) is None}


def rivals(series: list[PopulationSeries], used: list[PopulationSeries]) -> list[PopulationSeries]:
    """Return the series that were left out, though their names are as good as a chosen one's."""
    kinds = {(each.level, _extra_words(each.name)) for each in used if each.level is not None}
    rest = [each for each in _plausible(series) if each not in used]
    return [each for each in rest if (each.level, _extra_words(each.name)) in kinds]


def _names_tell(first: PopulationSeries, second: PopulationSeries) -> bool:
    """Return whether the names show which of the two eats the other."""
    if first.level == second.level:
        return False
    # A fish may as well be the predator, unless the other is known to be one.
    has_fish = any(words.mentions(each.name, frozenset({"fish"})) for each in (first, second))
    return not (has_fish and None in (first.level, second.level))


def _of_one_site(
    wanted: PopulationSeries, partner: PopulationSeries, rest: list[PopulationSeries]
) -> PopulationSeries:
    """Return the wanted series, or its rival from the same site as the partner if there is one."""
    for each in (wanted, *rivals(rest, [wanted])):
        if _qualifiers(each.name) == _qualifiers(partner.name):
            return each
    return wanted


def _by_names(
    prey: PopulationSeries | None, predator: PopulationSeries | None, rest: list[PopulationSeries]
) -> tuple[PopulationSeries | None, PopulationSeries | None]:
    """Return the prey and the predator, with each that is not given taken from the rest if its name tells."""
    by_level: dict[int | None, PopulationSeries] = {}
    for each in sorted(rest, key=lambda each: _extra_words(each.name) or 0):
        by_level.setdefault(each.level, each)
    has_plant = PLANT in by_level or (prey is not None and prey.level == PLANT)
    has_predator = PREDATOR in by_level or (predator is not None and predator.level == PREDATOR)
    if has_plant and not has_predator:
        # A grazer is the predator where there is only grass to go with it.
        found_prey = prey or by_level.get(PLANT)
        found_predator = predator or by_level.get(PREY)
    else:
        found_prey = prey or by_level.get(PREY) or by_level.get(PLANT)
        found_predator = predator or by_level.get(PREDATOR)
    if found_prey and found_predator:
        if predator is None:
            found_predator = _of_one_site(found_predator, found_prey, rest)
        elif prey is None:
            found_prey = _of_one_site(found_prey, found_predator, rest)
    return found_prey, found_predator


def _candidates(chosen: list[PopulationSeries], spare: list[PopulationSeries]) -> tuple[str, ...]:
    """Return the names to choose among, if a chosen one was taken from the spare series on no grounds."""
    by_place = [each for each in chosen if each in spare]
    if not by_place:
        return ()
    as_good = [
        each for each in spare if each not in chosen and _is_doubtful(each) == _is_doubtful(by_place[-1])
    ]
    if as_good or (len(by_place) == 2 and words.may_name_one_thing(by_place[0].name, by_place[1].name)):
        return tuple(each.name for each in chosen + as_good)
    return ()


def choose_populations(series: list[PopulationSeries], choices: TableOptions) -> ChosenPopulations:
    """Return the populations: those that the user named, then those whose names tell, then the first ones."""

    def named(name: str | None) -> PopulationSeries | None:
        return series[place_of(name, [each.name for each in series])] if name else None

    only = named(choices.only)
    if only:
        return ChosenPopulations([only], "as you chose")
    prey = named(choices.prey)
    predator = named(choices.predator)
    if prey and prey is predator:
        raise InputError("the prey and the predator must be different columns")
    rest = [each for each in _plausible(series) if each not in (prey, predator)]
    roles = _by_names(prey, predator, rest)
    known = [role for role in roles if role]
    spare = [
        each
        for each in rest
        if each not in known and not any(words.says_more_of(each.name, role.name) for role in known)
    ]
    in_order = iter(spare)
    filled = [role or next(in_order, None) for role in roles]
    chosen = [each for each in filled if each]
    if len(chosen) < 2:
        return ChosenPopulations(chosen, "the only population")
    reason = ""
    if prey or predator:
        reason = "as you chose"
    elif _names_tell(*chosen):
        reason = "going by the names"
    return ChosenPopulations(chosen, reason, _candidates(chosen, spare))
