"""Check the plain values of a model file: names, lists, prose, and the declaration of one parameter."""

import math
from dataclasses import replace
from typing import Any

from tui_ppca.errors import InputError, plain, quoted, unknown
from tui_ppca.models.parameters import Choice, Number, Parameter
from tui_ppca.models.reactions.parsing import is_word, normal

MOST_PARAMETERS = 100
LONGEST_NAME = 32

_NUMBER_KEYS = ("default", "min", "max", "step", "label", "help")
_CHOICE_KEYS = ("default", "options", "label", "help")


def read_name(kind: str, given: object) -> str:
    """Return the name of a state, a parameter or an option."""
    if not isinstance(given, str) or not is_word(normal(given)) or len(given) > LONGEST_NAME:
        raise InputError(
            f"a {kind}'s name is one word of up to {LONGEST_NAME} letters, digits and _, "
            f"with no digit first, unlike {quoted(given)}"
        )
    return normal(given)


def read_prose(key: str, given: object) -> str:
    """Return a text for people to read, on one line."""
    if not isinstance(given, str):
        raise InputError(f"{key} must be text in quotes, not {quoted(given)}")
    return plain(" ".join(given.split()))


def read_list(key: str, given: object, fewest: int, most: int, items: str) -> list[Any]:
    """Return a list that has an allowed length."""
    if not isinstance(given, list) or not fewest <= len(given) <= most:
        found = len(given) if isinstance(given, list) else quoted(given)
        raise InputError(f"{key} must be a list of {fewest} to {most} {items} in [ ], not {found}")
    return given


def read_names(key: str, kind: str, given: object, most: int) -> tuple[str, ...]:
    """Return a list of two or more different names."""
    names = [read_name(kind, name) for name in read_list(key, given, 2, most, "names")]
    if len(set(names)) < len(names):
        raise InputError(f"{key} has {max(names, key=names.count)} twice")
    return tuple(names)


def read_fields(key: str, given: object) -> dict[str, Any]:
    """Return the table that declares a parameter. A bare value is its default."""
    if not isinstance(given, dict):
        return {"default": given}
    fields = {field.lower(): value for field, value in given.items()}
    if len(fields) < len(given):
        raise InputError(f"{quoted(next(field for field in given if field not in fields))} is given twice")
    known = _CHOICE_KEYS if "options" in fields else _NUMBER_KEYS
    for field in fields:
        if field not in known:
            raise unknown(f"key of {key}", field, known)
    if "default" not in fields:
        raise InputError(f"{key} needs a default")
    return fields


def _any_number(name: str, given: object) -> float:
    return float(Number(name, "", 0, "", -math.inf, math.inf).check(given))


def _bound(key: str, fields: dict[str, Any], field: str, absent: float) -> float:
    """Return a number's min, max or step."""
    if fields.get(field, absent) == absent:
        return absent
    return _any_number(f"the {field} of {key}", fields[field])


def read_parameter(key: str, fields: dict[str, Any]) -> Parameter:
    """Return the number or the choice that a table from `read_fields` declares."""
    label = read_prose("label", fields.get("label", ""))
    help = read_prose("help", fields.get("help", ""))
    parameter: Parameter
    if "options" in fields:
        options = read_names("options", "choice", fields["options"], MOST_PARAMETERS)
        parameter = Choice(key, label, None, help, tuple(dict.fromkeys(map(str.lower, options))))
    else:
        low = _bound(key, fields, "min", 0.0)
        high = _bound(key, fields, "max", math.inf)
        step = _bound(key, fields, "step", math.inf)
        if low > high or step <= 0:
            raise InputError(f"{key} needs a min that is not above its max, and a step above 0")
        if "min" not in fields and _any_number(key, fields["default"]) < 0:
            raise InputError(f"{key} is below 0, so it needs a min, as in {{ default = -1, min = -10 }}")
        parameter = Number(key, label, None, help, low, high, None if step == math.inf else step)
    return replace(parameter, default=parameter.check(fields["default"]))
