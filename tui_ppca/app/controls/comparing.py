"""Keys that put a twin or a theory beside the lattice."""

import itertools

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.errors import InputError
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.model import Model


class TwinKeys(Keyed):
    """Opens, steers and closes the twin."""

    title = "Twin"
    # Whether the twin's picture marks the cells in which it differs from the first run.
    shows_differences = False

    def hints(self) -> list[Hint]:
        if self.ui.frame.twin is None:
            return [("2", "twin")]
        return [("2", "switch"), ("1", "keep"), ("#", "cells" if self.shows_differences else "differences")]

    def _require_twin(self) -> None:
        if self.ui.frame.twin is None:
            raise InputError("There is no twin; 2 opens one")

    @action("2", "Open a twin; then switch which run the parameters steer", risk="past")
    async def open_or_switch(self) -> None:
        if self.ui.frame.twin:
            await self.ui.call(LiveRun.switch_steering)
            return
        await self.ui.call(LiveRun.open_twin, "Copying the lattice")
        self.shows_differences = False

    @action("#", "Show or hide the cells in which the twin differs")
    async def toggle_differences(self) -> None:
        self._require_twin()
        self.shows_differences = not self.shows_differences

    @action("1", "Keep the steered run, and close the other", risk="always")
    async def keep(self) -> None:
        self._require_twin()
        await self.ui.call(LiveRun.keep_steered, "Closing the other run")


def _why_no_pair(model: Model) -> str:
    theories = model.meanfield.theories
    if len(theories) == 1:
        return f"{model.name} has only the {theories[0]} theory, since {model.meanfield.no_pair}"
    return f"{model.name} has no pair theory, since {model.meanfield.no_pair}"


class TheoryKeys(Keyed):
    """Shows, chooses and restarts the mean-field theory."""

    title = "Theory"

    def hints(self) -> list[Hint]:
        if self.ui.view.theory == "off":
            return [("m", "theory")]
        return [("m", "hide theory"), ("n", "next theory"), ("y", "restart it")]

    @action("m", "Show or hide mean-field theory beside the lattice")
    async def toggle_theory(self) -> None:
        if self.ui.view.theory == "off":
            await self.ui.show(theory=self.ui.frame.model.meanfield.theories[0])
        else:
            await self.ui.show(theory="off")

    @action("n", "Next theory")
    async def next_theory(self) -> None:
        model = self.ui.frame.model
        names = model.meanfield.theories
        following = dict(itertools.pairwise(names))
        name = following.get(self.ui.view.theory, names[0])
        await self.ui.show(theory=name)
        # `mixed` comes last, so this is where the pair theory would have been.
        if name == "mixed" and "pair" not in names:
            self.ui.notices.say(_why_no_pair(model))

    @action("y", "Start the theory again from the lattice as it is now")
    async def sync_theory(self) -> None:
        if self.ui.view.theory == "off":
            raise InputError("No theory is on show; m shows one")
        await self.ui.call(lambda live: live.player.follow(live.player.theory_name))
        self.ui.notices.say("The theory starts again from the lattice")
