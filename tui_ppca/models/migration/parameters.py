"""Keep the species, the matrix and the rates of `migration` to one size, and name their entries."""

import itertools
from dataclasses import replace
from typing import Any

from tui_ppca.errors import InputError
from tui_ppca.models.migration.rule import MOST_SPECIES
from tui_ppca.models.migration.theory import Matrix
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Knob, Number, Params

# Under 1 a species alone dies out, and past 4 it overshoots to nothing.
_USUAL_GROWTH = (0.0, 4.0)


def _resized(matrix: Matrix, count: int) -> Matrix:
    """Return the matrix for so many species.

    A newcomer grows logistically on its own, at the scale of the first species, until it is coupled.
    """
    crowding = -(abs(matrix[0][1]) or 1.0)
    rows = [(*row, *[0.0] * count)[: count + 1] for row in matrix[:count]]
    for own in range(len(rows), count):
        effects = [0.0] * count
        effects[own] = crowding
        rows.append((1.1, *effects))
    return tuple(rows)


def _names(known: tuple[str, ...], count: int) -> tuple[str, ...]:
    """Return so many names of species: the known ones, and then numbered ones."""
    numbered = (f"species{number}" for number in itertools.count(len(known) + 1))
    unused = (name for name in numbered if name not in known)
    return tuple(itertools.islice(itertools.chain(known, unused), count))


def _labelled(knob: Knob, names: tuple[str, ...]) -> Knob:
    """Return the knob of an entry of the rates or the matrix, with words that name its species."""
    key, *path = knob.parameter.key.split(".")
    if not path:
        return knob
    own = names[int(path[0])]
    entry = knob.parameter
    assert isinstance(entry, Number)
    if key == "rates":
        label = f"{own} spread"
        explanation = f"How strongly {own} spreads."
    elif path[1] == "0":
        label = f"{own} growth"
        explanation = f"The growth factor of {own} where all levels are low."
        entry = replace(entry, usual=_USUAL_GROWTH)
    else:
        other = names[int(path[1]) - 1]
        label = f"{own}←{other}"
        explanation = f"What each unit of {other} adds to the growth factor of {own}."
    return Knob(replace(entry, label=label, help=explanation), knob.value)


class MatrixParameters(ParameterSet):
    """Keeps the species, the matrix and the rates to one number of species."""

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Take the number of species from the matrix, or else the names, and fit what was not given to it."""
        is_number = isinstance(params["species"], int)
        named = params["species"] if is_number else len(params["species"])
        if "matrix" not in given:
            params["matrix"] = _resized(params["matrix"], named)
        count = len(params["matrix"])
        if count > MOST_SPECIES:
            raise InputError(f"matrix has {count} rows, but there can be at most {MOST_SPECIES} species")
        if any(len(row) != count + 1 for row in params["matrix"]):
            raise InputError(f"matrix has {count} rows, so each must have {count + 1} numbers")
        for key, length in (("species", named), ("rates", len(params["rates"]))):
            if key in given and length != count:
                raise InputError(f"{key} gives {length} but matrix has {count} rows; they must be as many")
        if is_number or "species" not in given:
            params["species"] = _names(before["species"], count)
        params["rates"] = (*params["rates"], *[1.0] * count)[:count]

    def knobs(self, params: Params) -> list[Knob]:
        return [_labelled(knob, params["species"]) for knob in super().knobs(params)]
