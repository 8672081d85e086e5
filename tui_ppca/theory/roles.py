"""Tell which column of a table is the prey."""

from tui_ppca.errors import InputError, unknown
from tui_ppca.files.tables import Table
from tui_ppca.theory.rhythm import lead

_PREY = ("prey", "hare", "rabbit", "fish", "moose", "sheep")
_PREDATORS = ("predator", "lynx", "fox", "shark", "wolf", "wolves")


def _column(table: Table, name: str | None) -> int | None:
    names = [each.lower() for each in table.names]
    if name is not None and name.lower() not in names:
        raise unknown("column", name, table.names)
    return None if name is None else names.index(name.lower())


def assign_roles(table: Table, prey: str | None = None, predator: str | None = None) -> tuple[list[int], str]:
    """The columns of the prey and, if there is one, the predator; and how they were told apart."""
    roles = [_column(table, prey), _column(table, predator)]
    if roles[0] is not None and roles[0] == roles[1]:
        raise InputError("the prey and the predator must be different columns")
    alive = [column for column in range(len(table.names)) if table.values[:, column].any() or column in roles]
    if len(alive) < 2:
        return alive or [0], "the only population"
    reason = "as you chose" if roles != [None, None] else "going by the names"
    for role, words in enumerate((_PREY, _PREDATORS)):
        named = (
            at for at in alive if at not in roles and any(word in table.names[at].lower() for word in words)
        )
        roles[role] = next(named, None) if roles[role] is None else roles[role]
    rest = (column for column in alive if column not in roles)
    first, second = (next(rest) if column is None else column for column in roles)
    if roles != [None, None]:
        return [first, second], reason
    leads = lead(table.values[:, first], table.values[:, second]) >= 0
    return ([first, second] if leads else [second, first]), "since the prey's peaks come first"
