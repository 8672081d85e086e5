"""Keep the species, the matrix and the rates of `migration` to one size, and name their entries."""

import itertools
from dataclasses import replace
from typing import Any

from tui_ppca.errors import InputError
from tui_ppca.models.migration.rule import MOST_SPECIES
from tui_ppca.models.migration.theory import Matrix
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Knob, Params


def _resized(matrix: Matrix, count: int) -> Matrix:
    """A newcomer grows logistically on its own, at the scale of the first species, until it is coupled."""
    crowding = -(abs(matrix[0][1]) or 1.0)
    kept = [(*row, *[0.0] * count)[: count + 1] for row in matrix[:count]]
    added = [
        (1.1, *(crowding * (other == own) + 0.0 for other in range(count))) for own in range(len(kept), count)
    ]
    return (*kept, *added)


class MatrixParameters(ParameterSet):
    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """The matrix, or else the names, say how many species there are; what was not given follows."""
        named = params["species"] if isinstance(params["species"], int) else len(params["species"])
        count = len(params["matrix"]) if "matrix" in given else named
        if "matrix" not in given:
            params["matrix"] = _resized(params["matrix"], count)
        if count > MOST_SPECIES:
            raise InputError(f"matrix has {count} rows, but there can be at most {MOST_SPECIES} species")
        if any(len(row) != count + 1 for row in params["matrix"]):
            raise InputError(f"matrix has {count} rows, so each must have {count + 1} numbers")
        for key, length in (("species", named), ("rates", len(params["rates"]))):
            if key in given and length != count:
                raise InputError(f"{key} gives {length} but matrix has {count} rows; they must be as many")
        if "species" not in given or isinstance(params["species"], int):
            spare = (f"species{number}" for number in itertools.count(len(before["species"]) + 1))
            names = itertools.chain(
                before["species"], (name for name in spare if name not in before["species"])
            )
            params["species"] = tuple(itertools.islice(names, count))
        params["rates"] = (*params["rates"], *[1.0] * count)[:count]

    def knobs(self, params: Params) -> list[Knob]:
        names = params["species"]

        def named(knob: Knob) -> Knob:
            key, *path = knob.parameter.key.split(".")
            if not path:
                return knob
            own = names[int(path[0])]
            if key == "rates":
                label, explained = f"{own} spread", f"How strongly {own} spreads."
            elif path[1] == "0":
                label, explained = f"{own} growth", f"The growth factor of {own} where all levels are low."
            else:
                other = names[int(path[1]) - 1]
                label, explained = (
                    f"{own}←{other}",
                    f"What each unit of {other} adds to the growth factor of {own}.",
                )
            return Knob(replace(knob.parameter, label=label, help=explained), knob.value)

        return [named(knob) for knob in super().knobs(params)]
