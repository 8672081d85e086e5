"""The parameter panel, made from what the model declares."""

from collections.abc import Callable
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.actions import ACROSS, ALONG, Hint, Keyed, action
from tui_ppca.app.panes.gauge import Gauge
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import PanelRow, fitted
from tui_ppca.errors import listed
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.parameters import Knob, Number, Params, show

_FINELY = {"shift+left": (-1,), "shift+right": (1,), "H": (-1,), "L": (1,)}
_AT_START = "from the next start"
_WHOLE_KEYS_FROM = 26
Change = Callable[[LiveRun, dict[str, object]], object]


class ValuePrompt(Prompt):
    """The panel shows this one in the parameter's own row."""


class ParameterPanel(Keyed):
    title = "Parameters"
    _key = ""
    # The values before and after the last change that was made here.
    _turned: tuple[dict[str, Any], dict[str, Any]] = ({}, {})

    def hints(self) -> list[Hint]:
        return [("↑↓←→", "tune"), ("enter", "type")]

    def _knobs(self) -> tuple[list[Knob], int]:
        knobs = self.ui.frame.model.parameters.knobs(self.ui.frame.params)
        return knobs, next((index for index, knob in enumerate(knobs) if knob.parameter.key == self._key), 0)

    @property
    def knob(self) -> Knob:
        knobs, chosen = self._knobs()
        return knobs[chosen]

    def _values(self, params: Params) -> dict[str, Any]:
        return {knob.parameter.key: knob.value for knob in self.ui.frame.model.parameters.knobs(params)}

    def _dragged_along(self) -> dict[str, float]:
        """The former values of the numbers that the last change moved besides the chosen one."""
        before, after = self._turned
        if after != self._values(self.ui.frame.params):
            return {}
        return {
            key: before[key]
            for key, value in after.items()
            if key != self.knob.parameter.key
            and isinstance(value, int | float)
            and before.get(key, value) != value
        }

    @property
    def state(self) -> object:
        """All that its rows depend on, besides the frame."""
        return self._key, self._turned

    async def _turn(self, value: Callable[[Knob], object], change: Change = LiveRun.change) -> None:
        knob, before = self.knob, self._values(self.ui.frame.params)
        changes = {knob.parameter.key: value(knob)}

        def turn(live: LiveRun) -> Params:
            change(live, changes)
            return live.run.params

        self._turned = before, self._values(await self.ui.call(turn, "Changing the parameter"))
        if knob.parameter.at_start:
            self.ui.notices.say("This shapes the start; r restarts with it")

    @action(ALONG, "Choose a parameter", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        knobs, chosen = self._knobs()
        self.choose(knobs[max(0, min(len(knobs) - 1, chosen + step))].parameter.key)

    @action(ACROSS, "Nudge it", "← → h l", risk="past")
    async def nudge(self, direction: int) -> None:
        await self._turn(lambda knob: knob.parameter.nudge(knob.value, direction, False))

    @action(_FINELY, "Nudge it finely; so do shift and an arrow", "H L", risk="past")
    async def nudge_finely(self, direction: int) -> None:
        await self._turn(lambda knob: knob.parameter.nudge(knob.value, direction, True))

    @action("enter", "Type its value")
    async def type_value(self) -> None:
        parameter = self.knob.parameter
        label, advice = f"{parameter.key} =", f"Type {parameter.valid}."
        prompt = ValuePrompt(
            self.ui, label, show(self.knob.value), lambda text: self._turn(lambda _: text), advice
        )
        self.ui.modes.append(prompt)

    @action("d", "Reset it to its default", risk="always")
    async def reset(self) -> None:
        await self._turn(lambda knob: knob.parameter.default, LiveRun.reset)

    @action("D", "Reset them all", risk="always")
    async def reset_all(self) -> None:
        await self.ui.call(
            lambda live: live.reset(live.run.model.parameters.defaults()), "Changing the parameters"
        )

    def choose(self, key: str) -> None:
        self._key, self._turned = key, ({}, {})

    async def slide(self, column: int, width: int) -> None:
        """Set the chosen number from a place on its gauge."""
        knob = self.knob
        if isinstance(knob.parameter, Number):
            value = Gauge(knob.parameter, knob.value, width).value_at(column)
            if value != knob.value:
                await self._turn(lambda _: value)

    def _label(self, knob: Knob, width: int, before: float | None, chosen: bool, active: bool) -> Text:
        parameter, styles = knob.parameter, self.ui.styles
        value = Text(str(len(knob.value)) if isinstance(knob.value, tuple) else show(knob.value, 4))
        if before is not None:
            value = Text.assemble((f"{'↑' if knob.value > before else '↓'} {value.plain}", styles.warning))
        typing = next((mode for mode in self.ui.modes if isinstance(mode, ValuePrompt)), None)
        if typing and chosen:
            value = typing.line.draw(width // 2, styles)
        name, label = (parameter.label, "") if "." in parameter.key else (parameter.key, parameter.label)
        room = width - 3 - value.cell_len
        name = name.removeprefix("start_") if parameter.at_start and width < _WHOLE_KEYS_FROM else name
        text = fitted(f"{name} {label}" if cell_len(name + label) < room else name, room)
        row = Text.assemble(" ", text[: len(name)], (text[len(name) :], styles.dim), " ", value)
        if active and chosen and not typing:
            row.stylize(styles.chosen)
        return row

    def rows(self, width: int, active: bool) -> tuple[list[PanelRow], int]:
        """All of them, and the index of the last that belongs to the chosen parameter."""
        (knobs, chosen), styles, moved = self._knobs(), self.ui.styles, self._dragged_along()
        rows: list[PanelRow] = []
        last, under_heading = 0, False
        for index, knob in enumerate(knobs):
            parameter, key = knob.parameter, knob.parameter.key
            if parameter.at_start != under_heading:
                under_heading = parameter.at_start
                rows.append(PanelRow(Text(f" {_AT_START}:" * under_heading, styles.dim)))
            rows.append(PanelRow(self._label(knob, width, moved.get(key), index == chosen, active), key))
            if isinstance(parameter, Number):
                rows.append(
                    PanelRow(Gauge(parameter, knob.value, width).draw(styles, moved.get(key)), key, True)
                )
            last = len(rows) - 1 if index == chosen else last
        return rows, last

    def words(self) -> list[str]:
        frame, parameter, moved = self.ui.frame, self.knob.parameter, list(self._dragged_along())
        lead = [f"That moved {listed(moved, 'and')} too."] if 0 < len(moved) < 5 else []
        lead += ["Acts at the next start; r restarts."] * parameter.at_start
        return [*lead, *frame.model.about.facts(frame.params), parameter.help]
