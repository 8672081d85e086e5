"""Give each column of a table a name of its own, whatever a user has called species and parameters."""

from collections.abc import Sequence

_PREFIX = "run_"


class SpeciesName(str):
    """The name of a column that holds a species' density."""


class ParameterName(str):
    """The name of a column that holds a parameter's value."""


def _precedence(name: str) -> int:
    """Return 0 for a species, 1 for a parameter, and 2 for any other column.

    A parameter has a species' name only if we named it, as we do `start_prey`.
    """
    if isinstance(name, SpeciesName):
        return 0
    if isinstance(name, ParameterName):
        return 1
    return 2


def distinct_names(wanted: Sequence[str]) -> list[str]:
    """Return the headings of columns that want these names. Plain strings are names that we chose.

    Where several want one name, a species keeps it, or else a parameter. Each of the others gets `run_` in
    front, as often as it takes to differ from every other column.
    """
    headings = [str(name) for name in wanted]
    taken: set[str] = set()
    for place in sorted(range(len(wanted)), key=lambda place: _precedence(wanted[place])):
        heading = headings[place]
        if heading in taken:
            while heading in taken or heading in wanted:
                heading = _PREFIX + heading
        headings[place] = heading
        taken.add(heading)
    return headings
