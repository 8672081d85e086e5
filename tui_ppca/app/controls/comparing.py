"""Keys that put a twin or a theory beside the lattice."""

import itertools

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.opening import take_up
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import InputError
from tui_ppca.live import comparing
from tui_ppca.models.model import Model

_ONE_RUN = "A theory stands beside one run"


def refuse_in_gallery(ui: UiState, reason: str) -> None:
    """Refuse a key that has no meaning while a gallery is on show."""
    if ui.frame.gallery:
        raise InputError(f"{reason}; enter leaves the gallery, and goes on with the chosen tile")


async def keep_steered(ui: UiState) -> None:
    """Go on with the steered run or the chosen tile alone."""
    await ui.call(comparing.keep_steered, "Closing the other runs")
    await take_up(ui, None)


class TwinKeys(Keyed):
    """Opens, steers and closes the twin."""

    title = "Twin"

    def hints(self) -> list[Hint]:
        if self.ui.frame.twin is None:
            return [("2", "twin")]
        return [("2", "switch"), ("1", "keep"), ("#", "cells" if self.ui.view.differences else "differences")]

    def _require_twin(self) -> None:
        refuse_in_gallery(self.ui, "Only a twin's cells can be compared")
        if self.ui.frame.twin is None:
            raise InputError("There is no twin; 2 opens one")

    @action("2", "Open a twin; then switch which run the parameters steer")
    async def open_or_switch(self) -> None:
        frame = self.ui.frame
        if len(frame.runs) > 1:
            await self.ui.call(
                lambda live: comparing.steer(live, (frame.steered_index + 1) % len(frame.runs))
            )
            return
        await self.ui.call(comparing.open_twin, "Copying the lattice")
        self.ui.look(differences=False)
        await self.ui.show()

    @action("#", "Show or hide the cells in which the twin differs")
    async def toggle_differences(self) -> None:
        self._require_twin()
        self.ui.look(differences=not self.ui.view.differences)

    @action("1", "Keep the steered run, and close the other", risk="always")
    async def keep(self) -> None:
        if not self.ui.frame.gallery:
            self._require_twin()
        await keep_steered(self.ui)


def _why_no_pair(model: Model) -> str:
    theories = model.meanfield.theories
    if model.meanfield.no_simple:
        return f"{model.name} has only the mixed theory, since {model.meanfield.no_simple}"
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
        refuse_in_gallery(self.ui, _ONE_RUN)
        if self.ui.view.theory == "off":
            await self.ui.show(theory=self.ui.frame.model.meanfield.theories[0])
        else:
            await self.ui.show(theory="off")

    @action("n", "Next theory")
    async def next_theory(self) -> None:
        refuse_in_gallery(self.ui, _ONE_RUN)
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
        refuse_in_gallery(self.ui, _ONE_RUN)
        if self.ui.view.theory == "off":
            raise InputError("No theory is on show; m shows one")
        await self.ui.call(lambda live: live.player.follow(live.player.theory_name))
        self.ui.notices.say("The theory starts again from the lattice")
