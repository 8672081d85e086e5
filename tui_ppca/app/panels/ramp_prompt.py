"""The prompt that starts a ramp."""

import re

from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.models.parameters import Knob, Number
from tui_ppca.numerals import typeable
from tui_ppca.runs.snapshot import LAST_TIME
from tui_ppca.values import count

# From one value to the next, unless the user says otherwise.
STEPS_PER_LEG = 1000
ADVICE = "The ramp goes through these values in so many steps. Press enter, or type others."
_TYPED_RAMP = re.compile(r"(?P<values>.*?)(?:\s+(?:in|over)\s+(?P<steps>.+?)(?:\s*steps?)?)?", re.IGNORECASE)


def read_typed_ramp(text: str) -> tuple[list[str], int]:
    """Return the values and the steps of a ramp typed as "0.1:0.3:0.1 in 2000". The steps may be left out."""
    found = _TYPED_RAMP.fullmatch(text)
    values = [value.strip() for value in found["values"].split(":")] if found else [""]
    if not found or not all(values):
        raise InputError(f"A ramp is typed as 0.1:0.3 or 0.1:0.3:0.1 in 2000, not {quoted(text)}")
    if found["steps"] is None:
        return values, STEPS_PER_LEG * max(1, len(values) - 1)
    return values, whole("the number of steps", count(found["steps"]), 1, LAST_TIME)


def ramp_prompt(ui: UiState, knob: Knob, preset_ramp: str) -> Prompt:
    """Return a prompt that starts a ramp. It offers the preset's, or else to the gauge's far end and back."""
    parameter = knob.parameter
    if not isinstance(parameter, Number):
        raise InputError(f"A ramp moves a number, but {parameter.name} is {parameter.valid}")
    if parameter.at_start:
        raise InputError(f"{parameter.name} only shapes the start, so a ramp of it would change nothing")

    async def accept(text: str) -> None:
        values, steps = read_typed_ramp(text.removeprefix(f"{parameter.key}="))
        await ui.call(lambda live: live.ramp(parameter.key, values, steps), "Starting the ramp")
        await ui.show(chart="ramp")

    far_end = max(parameter.span(knob.value), key=lambda end: abs(end - knob.value))
    there_and_back = ":".join(typeable(value, 6) for value in (knob.value, far_end, knob.value))
    offered = preset_ramp or f"{there_and_back} in {2 * STEPS_PER_LEG}"
    return Prompt(ui, f"Ramp {parameter.name}:", offered, accept, ADVICE)
