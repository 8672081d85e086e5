"""The parameter panel, made from what the model declares."""

from collections.abc import Callable

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.actions import ACROSS, ALONG, Hint, Keyed, action
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import fitted, scrolled
from tui_ppca.models.parameters import Knob, show

_FINELY = {"shift+left": (-1,), "shift+right": (1,), "H": (-1,), "L": (1,)}


class ValuePrompt(Prompt):
    """The panel shows this one in the parameter's own row."""


class ParameterPanel(Keyed):
    title = "Parameters"
    _key = ""

    def hints(self) -> list[Hint]:
        return [("↑↓←→", "tune"), ("enter", "type")]

    def _knobs(self) -> tuple[list[Knob], int]:
        knobs = self.desk.frame.model.knobs(self.desk.frame.params)
        return knobs, next((index for index, knob in enumerate(knobs) if knob.parameter.key == self._key), 0)

    @property
    def knob(self) -> Knob:
        knobs, chosen = self._knobs()
        return knobs[chosen]

    async def _set(self, changes: dict[str, object]) -> None:
        await self.desk.call(lambda lab: lab.change(changes))

    async def _turn(self, value: Callable[[Knob], object]) -> None:
        knob = self.knob
        await self._set({knob.parameter.key: value(knob)})
        if knob.parameter.at_start:
            self.desk.notices.say("This shapes the start; r restarts with it")

    @action(ALONG, "Choose a parameter", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        knobs, chosen = self._knobs()
        self._key = knobs[max(0, min(len(knobs) - 1, chosen + step))].parameter.key

    @action(ACROSS, "Nudge it", "← → h l")
    async def nudge(self, direction: int) -> None:
        await self._turn(lambda knob: knob.parameter.nudge(knob.value, direction, False))

    @action(_FINELY, "Nudge it finely; so do shift and an arrow", "H L")
    async def nudge_finely(self, direction: int) -> None:
        await self._turn(lambda knob: knob.parameter.nudge(knob.value, direction, True))

    @action("enter", "Type its value")
    async def type_value(self) -> None:
        parameter = self.knob.parameter
        label, advice = f"{parameter.key} =", f"Type {parameter.valid}."
        prompt = ValuePrompt(
            self.desk, label, show(self.knob.value), lambda text: self._turn(lambda _: text), advice
        )
        self.desk.modes.append(prompt)

    @action("d", "Reset it to its default")
    async def reset(self) -> None:
        await self._turn(lambda knob: knob.parameter.default)

    @action("D", "Reset them all")
    async def reset_all(self) -> None:
        await self._set(self.desk.frame.model.defaults())

    async def click(self, key: str) -> None:
        self._key = key

    def rows(self, width: int, height: int, active: bool) -> list[tuple[str, Text]]:
        (knobs, chosen), styles = self._knobs(), self.desk.styles
        typing = next((mode for mode in self.desk.modes if isinstance(mode, ValuePrompt)), None)
        rows = []
        for index, knob in scrolled(knobs, chosen, height):
            parameter = knob.parameter
            value = Text(str(len(knob.value)) if isinstance(knob.value, tuple) else show(knob.value, 4))
            if typing and index == chosen:
                value = typing.line.draw(width // 2, styles)
            name, label = (parameter.label, "") if "." in parameter.key else (parameter.key, parameter.label)
            room = width - 3 - value.cell_len
            text = fitted(f"{name} {label}" if cell_len(name + label) < room else name, room)
            row = Text.assemble(" ", text[: len(name)], (text[len(name) :], styles.dim), " ", value)
            if active and index == chosen and not typing:
                row.stylize(styles.chosen)
            rows.append((parameter.key, row))
        return rows

    def words(self) -> list[str]:
        frame = self.desk.frame
        facts = frame.model.facts(frame.params)
        return [*facts, *[""] * bool(facts), self.knob.parameter.help]
