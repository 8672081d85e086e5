"""Keys for time: pausing, speed, going back and forth, and starting again."""

import math

from tui_ppca.app import opening
from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.prompt import Prompt
from tui_ppca.errors import InputError, whole
from tui_ppca.files.view import FLAT_OUT
from tui_ppca.live.live_run import LiveRun
from tui_ppca.runs.snapshot import LAST_TIME, check_seed, check_size, new_seed
from tui_ppca.values import count

SPEEDS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 1000, 3000)
JUMP = 100


class Playback(Keyed):
    """Moves the run on and back in time, and starts it again."""

    title = "Time"

    def hints(self) -> list[Hint]:
        frame = self.ui.frame
        if not frame.paused:
            return [("space", "pause"), ("+ -", "speed"), ("r", "restart")]
        return [
            ("space", "play" if frame.time < frame.end else "run"),
            ("esc", "stop") if frame.seeking else (", .", "step"),
            ("[ ]", "jump"),
        ]

    @action("space", "Pause, or run on; from the past, that plays the record")
    async def pause(self) -> None:
        await self.ui.call(lambda live: live.player.pause(not live.player.paused), "Working")

    @action(".", "Step on")
    async def step(self) -> None:
        await self.ui.call(lambda live: live.player.travel(1, past_end=True))

    async def _travel(self, steps: float) -> None:
        """Go so many steps along the record, or say why that leads nowhere."""

        def travel(live: LiveRun) -> None:
            time = live.player.time
            live.player.travel(steps)
            if live.player.goal is not None or live.player.time != time or live.player.trouble:
                return
            if steps > 0:
                raise InputError("This is the end of the record; . steps on")
            raise InputError("This is as far back as the record goes")

        await self.ui.call(travel, "Going there")

    @action(",", "Step back")
    async def step_back(self) -> None:
        await self._travel(-1)

    @action({"[": (-JUMP,), "]": (JUMP,)}, f"Jump {JUMP} steps back or forth along the run")
    async def jump(self, steps: int) -> None:
        await self._travel(steps)

    @action({"{": (-math.inf,), "}": (math.inf,)}, "Jump to the start or the end of the run")
    async def jump_far(self, steps: float) -> None:
        await self._travel(steps)

    @action("T", "Go to a step, back along the run or on past its end")
    async def go_to(self) -> None:
        async def accept(text: str) -> None:
            time = whole("the step", count(text), 0, LAST_TIME)

            def travel(live: LiveRun) -> None:
                if time < live.player.start:
                    live.notice = f"The record goes back only to step {live.player.start:,}"
                live.player.travel(time - live.player.heading_for, past_end=True)

            await self.ui.call(travel)

        self.ui.modes.append(Prompt(self.ui, "Go to step:", str(self.ui.frame.time), accept))

    @property
    def _speed(self) -> float:
        return math.inf if self.ui.view.speed == FLAT_OUT else self.ui.view.speed

    @action("+ =", "Faster, up to flat out", "+")
    async def faster(self) -> None:
        higher = [speed for speed in SPEEDS if speed > self._speed]
        await self.ui.show(speed=min(higher, default=FLAT_OUT))

    @action("- _", "Slower, down to 1 step a second", "-")
    async def slower(self) -> None:
        lower = [speed for speed in SPEEDS if speed < self._speed]
        await self.ui.show(speed=max(lower, default=SPEEDS[0]))

    @action("r", "Restart with the same seed", risk="always")
    async def restart(self) -> None:
        await opening.restart(self.ui, self.ui.frame.seed)

    @action("R", "Restart with a new seed", risk="always")
    async def reseed(self) -> None:
        await opening.restart(self.ui, new_seed())

    @action("S", "Restart with a seed that you type")
    async def type_seed(self) -> None:
        async def accept(text: str) -> None:
            await opening.restart(self.ui, check_seed(count(text)))

        self.ui.modes.append(Prompt(self.ui, "Seed:", str(self.ui.frame.seed), accept))

    @action("g", "Resize the lattice, which restarts it")
    async def resize(self) -> None:
        ui = self.ui

        async def accept(text: str) -> None:
            await opening.restart(self.ui, ui.frame.seed, check_size(text))

        advice = "Width x height. The size offered fills the tile; it is now {}x{}.".format(*ui.frame.size)
        ui.modes.append(Prompt(ui, "Size:", "{}x{}".format(*ui.host.filling_size), accept, advice))

    @action("u", "Undo a nudge, a restart, a load, a branch or any other change", risk="always")
    async def undo(self) -> None:
        await opening.undo(self.ui)

    @action("U", "Redo what was undone", risk="always")
    async def redo(self) -> None:
        await opening.undo(self.ui, again=True)
