"""The prompt for a ramp, and its charts: its parameter through time, and the densities against that."""

import re
from dataclasses import replace

from rich.text import Text

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.panels import series
from tui_ppca.app.panels.legends import line_key
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.run_charts import density_label, ramp_loop, track_between
from tui_ppca.drawing.scales import StableScales, scales
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.files.view import View
from tui_ppca.live.frames import Frame, RunFrame
from tui_ppca.models.parameters import Knob, Number, show
from tui_ppca.runs.snapshot import LAST_TIME
from tui_ppca.values import count

# The chart and the track under it keep this margin, so that their steps line up.
MARGIN = 7
# The legend of the second chart stands apart from that of the first.
_LEGEND_INDENT = 5


def shows_ramp(frame: Frame, view: View) -> bool:
    """Return whether there is a ramp, and a chart through time for its track to go under."""
    return view.chart in ("recent", "whole") and bool(frame.ramps or frame.steered.ramps)


def _latest_ramp(frame: Frame) -> tuple[RunFrame, str]:
    """Return the run whose ramp is shown, which is the steered one if it has any, and the ramp's key."""
    run = frame.steered
    if not run.ramps:
        run = frame
    keys = [*run.ramps, *(ramp.key for ramp in run.ramping)]
    return run, keys[-1]


def _line(track: Array, colour: Colour, glyph: str = "*") -> Series:
    return Series("", track[:, 0], track[:, 1], colour, glyph)


def _track_chart(frame: Frame, view: View, styles: Styles) -> Chart:
    """Return the parameter through the chart's times, with its present value. What is to come is grey."""
    run, key = _latest_ramp(frame)
    track = run.ramps[key]
    first, last = series.time_range(frame, view)
    ahead = _line(track_between(track, frame.time, last), styles.theme.dim, ".")
    past = _line(track_between(track, first, frame.time), styles.theme.accent)
    # The scale is that of the whole ramp, so that it holds still.
    _, scale = scales(Chart((_line(track, styles.theme.dim),), from_zero=False))
    # A new rule may have dropped the parameter.
    label = f"{key} {show(run.params.get(key, ''), 3)}"
    now = Mark(frame.time, label, styles.theme.accent)
    return Chart(
        (ahead, past), marks=(now,), x_range=(first, last), y_range=(scale.low, scale.high), margin=MARGIN
    )


class RampTrack(Panel):
    """Shows a ramped parameter through time, in a thin track under the chart."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui, aside=True)

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        view = self.ui.view
        styles = self.ui.styles
        return self._cache.get(
            (width, height, view.chart, frame.run_number),
            lambda: styles.chart(_track_chart(frame, view, styles), width - 1, height),
            (series.chart_data(frame), frame.steers_twin, view.speed),
        )


def _loop_legend(chart: Chart, styles: Styles, width: int) -> Text:
    """Return the key to a loop's lines. If room is short, it leaves out the theory's, which is known."""
    names = [(line.name, line.style) for line in chart.series if line.name]
    if _LEGEND_INDENT + line_key(styles, names).cell_len >= width:
        names = [(name.removeprefix("way "), style) for name, style in names if style != "faint"]
    return Text(" " * _LEGEND_INDENT) + line_key(styles, names)


class RampLoop(Panel):
    """Shows the densities against a ramped parameter, with the way up and the way down told apart."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._steady = StableScales()
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui, aside=True)

    def _rows(self, frame: Frame, view: View, styles: Styles, width: int, height: int) -> list[Text]:
        """Return the legend and the chart. This may run on another thread."""
        run, key = _latest_ramp(frame)
        theory = series.theory_trajectory(frame)
        y_label = density_label(frame.model)
        if run is not frame:
            # The theory follows the first run, and not its twin.
            theory = None
            y_label = f"twin's {y_label}"
        own = series.own_trajectory("", run.record, view)
        chart = ramp_loop(key, run.ramps[key], own, theory, run.painter)
        chart = self._steady.hold(replace(chart, y_label=y_label), (frame.run_number, key))
        return [_loop_legend(chart, styles, width), *styles.chart(chart, width - 1, height - 1)]

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        view = self.ui.view
        styles = self.ui.styles
        return self._cache.get(
            (width, height, view.smooth, frame.run_number),
            lambda: self._rows(frame, view, styles, width, height),
            (series.chart_data(frame), frame.steers_twin),
        )


# From one value to the next, unless the user says otherwise.
STEPS_PER_LEG = 1000
ADVICE = "Type FROM:TO, FROM:TO:BACK or only TO. Add 'in STEPS' for other than 1,000 steps each way."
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


def ramp_prompt(ui: UiState, knob: Knob) -> Prompt:
    """Return a prompt that starts a ramp. It suggests going to the far end of the gauge and back."""
    parameter = knob.parameter
    if not isinstance(parameter, Number):
        raise InputError(f"A ramp moves a number, but {parameter.key} is {parameter.valid}")
    if parameter.at_start:
        raise InputError(f"{parameter.key} only shapes the start, so a ramp of it would change nothing")

    async def accept(text: str) -> None:
        values, steps = read_typed_ramp(text.removeprefix(f"{parameter.key}="))
        await ui.call(lambda live: live.ramp(parameter.key, values, steps), "Starting the ramp")
        await ui.show(chart="whole")

    far_end = max(parameter.span(knob.value), key=lambda end: abs(end - knob.value))
    there_and_back = ":".join(show(value, 6) for value in (knob.value, far_end, knob.value))
    return Prompt(ui, f"Ramp {parameter.key}:", f"{there_and_back} in {2 * STEPS_PER_LEG}", accept, ADVICE)
