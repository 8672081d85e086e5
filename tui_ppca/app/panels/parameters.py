"""The parameter panel, made from what the model declares."""

import functools
from collections.abc import Callable
from typing import Any

from rich.cells import cell_len
from rich.text import Text
from textual import events

from tui_ppca.app.actions import ACROSS, ALONG, Hint, action
from tui_ppca.app.layout import EDGES
from tui_ppca.app.panels.gauge import Gauge, marks_explained
from tui_ppca.app.panels.listing import ListPanel, ListRow
from tui_ppca.app.panels.ramp_prompt import ramp_prompt
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import fitted, moved, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError, listed
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.parameters import Knob, Number, Parameter, Params, in_words, show
from tui_ppca.numerals import typeable

_FINELY = {"shift+left": (-1,), "shift+right": (1,), "H": (-1,), "L": (1,)}
_MOST_NAMED = 4
_NO_PARAMETERS = "This model has no parameters. E edits its file, where [params] can name some."
# One of the live run's ways to give parameters new values.
Setter = Callable[[LiveRun, dict[str, object]], object]


class ParameterPanel(ListPanel):
    """Lists the parameters with their values and gauges, and changes the chosen one."""

    title = "Parameters"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        # For each ramp that a preset has offered: the key of the parameter that it is for.
        self._offered_ramps: dict[str, str] = {}
        # The values before and after the last change that was made here.
        self._before: dict[str, Any] = {}
        self._after: dict[str, Any] = {}
        self._prompt: Prompt | None = None
        self._sliding = False
        self.note_offered_ramp()

    def note_offered_ramp(self) -> None:
        """Note which parameter the ramp of a preset that has just opened is for, before another is chosen."""
        self._offered_ramps[self.ui.view.ramp] = self.ui.view.parameter

    def hints(self) -> list[Hint]:
        if not self.knobs:
            return [("E", "edit")]
        return [("↑↓←→", "tune"), ("~", "ramp"), ("enter", "type")]

    @property
    def _params(self) -> Params:
        return self.ui.frame.steered.params

    def _choice(self) -> tuple[list[Knob], int]:
        """Return the parameters that apply, and the index of the chosen one."""
        knobs = self.ui.frame.model.parameters.knobs(self._params)
        keys = [knob.parameter.key for knob in knobs]
        chosen = self.ui.view.parameter
        return knobs, keys.index(chosen) if chosen in keys else 0

    @property
    def knobs(self) -> list[Knob]:
        return self._choice()[0]

    @property
    def knob(self) -> Knob:
        """The chosen parameter, with its value. A key that needs one is refused if the model has none."""
        knobs, chosen = self._choice()
        if not knobs:
            raise InputError(_NO_PARAMETERS)
        return knobs[chosen]

    @property
    def _typing(self) -> Prompt | None:
        """The prompt for the chosen parameter's value, while that is open."""
        return self._prompt if self._prompt in self.ui.modes else None

    @property
    def _ramped_keys(self) -> list[str]:
        return [ramp.key for ramp in self.ui.frame.steered.ramping]

    @property
    def heading(self) -> list[str]:
        frame = self.ui.frame
        if frame.gallery:
            return [f"{self.title} of all tiles", f"{self.title}: all"]
        if frame.twin is None:
            return [self.title]
        run = "twin" if frame.steers_twin else "first"
        return [f"{self.title} of the {run}", f"{self.title}: {run}"]

    @property
    def foot(self) -> list[str]:
        return [marks_explained(self.ui.styles)] if any(row.is_gauge for row in self._rows_in_view) else []

    @property
    def chosen_name(self) -> str:
        return self.knob.parameter.name if self.knobs else self.ui.frame.model.name

    @property
    def form(self) -> object:
        chosen = self.ui.view.parameter
        typed = self._typing and self._typing.line.state
        values: object = self._params
        if self._ramped_keys:
            # A ramp changes the values at every step, so they are then only data. Other changes may add rows.
            steered = self.ui.frame.steered
            values = (self._ramped_keys, steered.species, steered.changes.latest_time)
        return self.ui.frame.model, self.heading, values, chosen, self._before, self._after, typed

    @property
    def data(self) -> object:
        return self._params

    def _values(self, params: Params) -> dict[str, Any]:
        return {knob.parameter.key: knob.value for knob in self.ui.frame.model.parameters.knobs(params)}

    def _dragged_along(self) -> dict[str, float]:
        """Return the former values of the numbers that the last change moved besides the chosen one."""
        if self._after != self._values(self._params):
            return {}
        former = {}
        for key, value in self._after.items():
            before = self._before.get(key, value)
            if isinstance(value, int | float) and before != value and key != self.knob.parameter.key:
                former[key] = before
        return former

    def _choose(self, key: str) -> None:
        self.ui.look(parameter=key)
        self._before = {}
        self._after = {}

    async def _set(self, value: object, setter: Setter = LiveRun.change) -> None:
        """Give the chosen parameter a value."""
        await self._set_parameter(self.knob.parameter, value, setter)

    async def _set_parameter(
        self, parameter: Parameter, value: object, setter: Setter = LiveRun.change
    ) -> None:
        before = self._values(self._params)

        def change(live: LiveRun) -> Params:
            setter(live, {parameter.key: value})
            return live.steered.params

        params = await self.ui.call(change, "Changing the parameter")
        self._before = before
        self._after = self._values(params)
        if parameter.at_start:
            self.ui.notices.say("This shapes the start; r restarts with it")

    @action(ALONG, "Choose a parameter", "↑ ↓ k j", needs_focus=True)
    async def move(self, step: int) -> None:
        knobs, chosen = self._choice()
        if knobs:
            self._choose(knobs[moved(chosen, step, len(knobs))].parameter.key)

    @action(ACROSS, "Nudge it", "← → h l", risk="past", needs_focus=True)
    async def nudge(self, direction: int) -> None:
        await self._set(self.knob.parameter.nudge(self.knob.value, direction, False))

    @action(_FINELY, "Nudge it finely; so do shift and an arrow", "H L", risk="past", needs_focus=True)
    async def nudge_finely(self, direction: int) -> None:
        await self._set(self.knob.parameter.nudge(self.knob.value, direction, True))

    @action("enter", "Type its value", needs_focus=True)
    async def type_value(self) -> None:
        parameter = self.knob.parameter
        advice = f"Type {parameter.valid}."
        value = self.knob.value
        offered = typeable(value) if isinstance(value, float) else show(value)
        # The model's file may be edited meanwhile, and another parameter then be the chosen one.
        accept = functools.partial(self._set_parameter, parameter)
        self._prompt = Prompt(self.ui, f"{parameter.name} =", offered, accept, advice)
        self.ui.modes.append(self._prompt)

    @action("~", "Ramp a parameter: move it steadily while the run goes on")
    async def ramp(self) -> None:
        ramp = self.ui.view.ramp
        is_offered = self._offered_ramps.get(ramp) == self.knob.parameter.key
        self.ui.modes.append(ramp_prompt(self.ui, self.knob, ramp if is_offered else ""))

    @action("d", "Reset it to its default", risk="always", needs_focus=True)
    async def reset(self) -> None:
        await self._set(self.knob.parameter.default, LiveRun.reset)

    @action("D", "Reset them all", risk="always", needs_focus=True)
    async def reset_all(self) -> None:
        frame = self.ui.frame
        varied = [key.partition(".")[0] for key in frame.gallery.axes] if frame.gallery else []
        defaults = {
            key: value for key, value in frame.model.parameters.defaults().items() if key not in varied
        }
        await self.ui.call(lambda live: live.reset(defaults), "Changing the parameters")

    async def _slide(self, column: int) -> None:
        """Set the chosen number from a place on its gauge."""
        knob = self.knob
        if isinstance(knob.parameter, Number):
            value = Gauge(knob.parameter, knob.value, self.area.width - EDGES).value_at(column)
            if value != knob.value:
                await self._set(value)

    async def click(self, row: ListRow, column: int) -> None:
        self._choose(row.name)
        self._sliding = row.is_gauge
        if self._sliding:
            await self._slide(column)

    async def point(self, event: events.MouseEvent) -> bool:
        if isinstance(event, events.MouseMove) and self._sliding and self.active:
            await self._slide(event.x - self.area.x - 1)
            return True
        self._sliding = False
        return await super().point(event)

    def _value_text(self, knob: Knob, width: int, former: float | None, chosen: bool) -> Text:
        """Return a value as it is being typed, or marked if a ramp or another's change moves it."""
        if chosen and self._typing:
            return self._typing.line.draw(width // 2, self.ui.styles)
        if isinstance(knob.value, tuple):
            return Text(str(len(knob.value)))
        if knob.parameter.key in self._ramped_keys:
            return Text.assemble((f"~ {in_words(knob.value, 3)}", self.ui.styles.warning))
        if former is None:
            return Text(in_words(knob.value))
        arrow = "↑" if knob.value > former else "↓"
        return Text.assemble((f"{arrow} {in_words(knob.value)}", self.ui.styles.warning))

    def _label_rows(self, knob: Knob, width: int, former: float | None, chosen: bool) -> list[Text]:
        """Return a parameter's name, its label if there is room, and its value, on one row or two."""
        parameter = knob.parameter
        styles = self.ui.styles
        value = self._value_text(knob, width, former, chosen)
        room = width - 3 - value.cell_len
        name = parameter.name
        label = "" if parameter.label == name else parameter.label
        rows = []
        if cell_len(name) > room:
            rows.append(Text(f" {fitted(name, width - 1)}"))
            name = ""
            label = ""
        text = fitted(f"{name} {label}" if cell_len(name + label) < room else name, room)
        rows.append(Text.assemble(" ", text[: len(name)], (text[len(name) :], styles.dim), " ", value))
        if self.active and chosen and not self._typing:
            for row in rows:
                row.stylize(styles.chosen)
        return rows

    def _facts(self) -> list[str]:
        return self.ui.frame.model.about.facts(self._params)

    @property
    def _lists_facts(self) -> bool:
        """Whether the facts go in the list, as a model file's named formulas do, or in the explanation."""
        return bool(self.ui.frame.model.text)

    def _formula_rows(self, width: int) -> list[ListRow]:
        """Return the named formulas with their values. One that takes several rows indents the later ones."""
        if not self._lists_facts:
            return []
        texts = []
        for formula in self._facts():
            lines = wrapped([formula], width)
            if len(lines) > 1:
                lines = wrapped([formula], width, indent=2)
                lines[0] = lines[0][1:]
            texts += lines
        return [ListRow(text) for text in texts]

    def list_rows(self, width: int) -> tuple[list[ListRow], int]:
        styles = self.ui.styles
        knobs, chosen = self._choice()
        former = self._dragged_along()
        formulas = self._formula_rows(width)
        rows = [] if knobs else [ListRow(Text(" None", styles.dim))]
        chosen_row = 0
        at_start = False
        for index, knob in enumerate(knobs):
            parameter = knob.parameter
            key = parameter.key
            if parameter.at_start != at_start:
                at_start = parameter.at_start
                rows += formulas
                formulas = []
                rows.append(ListRow(Text(" At the next start:" if at_start else "", styles.dim)))
            for text in self._label_rows(knob, width, former.get(key), index == chosen):
                rows.append(ListRow(text, key))
            if isinstance(parameter, Number):
                gauge = Gauge(parameter, knob.value, width).draw(styles, former.get(key))
                rows.append(ListRow(gauge, key, is_gauge=True))
            if index == chosen:
                chosen_row = len(rows) - 1
        rows += formulas
        return rows, chosen_row

    def _account_of(self, knob: Knob) -> list[str]:
        """Return a parameter's help, and what follows from the present values."""
        if self._lists_facts:
            return [knob.parameter.help]
        return [knob.parameter.help, *self._facts()]

    def explanation(self) -> list[str]:
        if not self.knobs:
            return list(filter(None, [_NO_PARAMETERS, self.ui.frame.model.about.summary]))
        # A model file need give no help.
        paragraphs = list(filter(None, self._account_of(self.knob)))
        dragged = list(self._dragged_along())
        if 0 < len(dragged) <= _MOST_NAMED:
            paragraphs.append(f"That moved {listed(dragged, 'and')} too.")
        if self.knob.parameter.at_start:
            paragraphs.append("r restarts with it.")
        elif isinstance(self.knob.parameter, Number):
            paragraphs.append("← → nudge it, and ~ ramps it.")
        return paragraphs

    def explanation_height(self, width: int) -> int:
        knobs, _ = self._choice()
        if not knobs:
            return len(wrapped(self.explanation(), width))
        longest = max(knobs, key=lambda knob: len(wrapped([knob.parameter.help], width)))
        return len(wrapped(self._account_of(longest), width))
