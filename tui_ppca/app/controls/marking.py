"""Keys that mark a moment, and that go to the marks, the edits and the branches."""

from tui_ppca.app.actions import Hint, Keyed, action
from tui_ppca.app.pages.marks import MarksPage
from tui_ppca.app.prompt import Prompt
from tui_ppca.errors import InputError
from tui_ppca.live import marking
from tui_ppca.live.branches import waypoints
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.stops import stops_of


class Marking(Keyed):
    """Marks steps of the record, and moves between them."""

    title = "Marks"

    def hints(self) -> list[Hint]:
        frame = self.ui.frame
        has_stops = any(run.changes.marks or run.changes.edits for run in frame.edited_runs)
        return [("M", "mark"), *([("( )", "to marks"), ("'", "list")] if has_stops else [])]

    @action("M", "Mark this moment, with a note if you type one")
    async def mark(self) -> None:
        # The run goes on while the note is typed, so the step is marked first.
        earlier = {mark.identity for mark in self.ui.frame.steered.changes.marks}
        mark = await self.ui.call(marking.mark)

        async def cancel() -> None:
            await self.ui.call(lambda live: marking.remove_marks(live, {mark.identity} - earlier))

        async def accept(note: str) -> None:
            await self.ui.call(lambda live: marking.name_mark(live, mark.identity, note))
            self.ui.notices.say(f"Marked step {mark.time:,}; ( and ) go to marks, and ' lists them")

        advice = f"Enter marks step {mark.time:,}. You may type a note for it first."
        self.ui.modes.append(Prompt(self.ui, "Note:", mark.note, accept, advice, cancel))

    @action({"(": (-1,), ")": (1,)}, "Go to the mark or edit before or after")
    async def go_to_stop(self, direction: int) -> None:
        stops = stops_of([run.changes for run in self.ui.frame.edited_runs])

        def travel(live: LiveRun) -> None:
            player = live.player
            now = player.heading_for
            onward = [stop for stop in stops[::direction] if (stop.time - now) * direction > 0]
            if not onward or not player.start <= onward[0].time <= player.end:
                side = "after" if direction > 0 else "before"
                raise InputError(f"There is no mark or edit {side} this step; M marks one")
            stop = onward[0]
            kind = "Mark" if stop.is_mark else "Edit"
            live.tell(f"{kind} at step {stop.time:,}{': ' if stop.words else ''}{stop.words}")
            player.travel(stop.time - now)

        await self.ui.call(travel, "Going there")

    @action("'", "List the marks, and the branches that were left")
    async def list_marks(self) -> None:
        found = await self.ui.call(waypoints, "Reading the branches")
        if not found:
            raise InputError(
                "There is no mark or branch yet. M marks a moment, and an edit in the past branches"
            )
        self.ui.modes.append(MarksPage(self.ui, found))
