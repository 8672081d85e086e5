"""The caption of a figure of many runs: the model, how it was run, and the values that were fixed."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from tui_ppca.errors import listed
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, show

DIGITS = 6


def _shared_value(values: Sequence[Any]) -> str | None:
    """Return the value that all have, or None. Arrays of one shape say `varied` where they differ."""
    first = values[0]
    if all(value == first for value in values):
        return show(first, DIGITS)
    if not isinstance(first, tuple) or any(len(value) != len(first) for value in values):
        return None
    entries = [_shared_value(entry) or "varied" for entry in zip(*values, strict=True)]
    return f"[{', '.join(entries)}]"


def _with_span(key: str, values: Sequence[Any]) -> str:
    """Return a key with the least and the greatest of its values, if they are numbers."""
    if not isinstance(values[0], int | float):
        return key
    return f"{key} ({show(min(values), DIGITS)} to {show(max(values), DIGITS)})"


def caption(
    model: Model,
    facts: Iterable[str],
    samples: Sequence[Params],
    varied: Collection[str] = (),
    random_start: bool = True,
) -> str:
    """Return words such as "isotropic, 64×64, seed 7: a=0.4, start_prey=0.3; b (0.3 to 0.5) moves with c".

    `facts` follow the model's name. `samples` are all the parameters at some of the points, such as the
    corners, and `varied` are the keys on the figure's axes. A parameter is left out if it has no effect,
    as those of the start have none without a `random_start`.
    """
    fixed = []
    moved = []
    for parameter in model.parameters:
        key = parameter.key
        has_effect = any(map(parameter.applies, samples)) and (random_start or not parameter.at_start)
        if key in varied or not has_effect:
            continue
        values = [params[key] for params in samples]
        value = _shared_value(values)
        if value is None:
            moved.append(_with_span(key, values))
        else:
            fixed.append(f"{key}={value}")
    parts = [", ".join(fixed)] if fixed else []
    if moved:
        names = [model.parameters.name_of(key, samples[0]) for key in varied]
        verb = "moves" if len(moved) == 1 else "move"
        parts.append(f"{listed(moved, 'and')} {verb} with {listed(names, 'and')}")
    subject = ", ".join([model.name, *facts])
    return f"{subject}: {'; '.join(parts)}" if parts else subject
