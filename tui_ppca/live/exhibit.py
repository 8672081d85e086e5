"""What is on show, copied for export, and the files that can be made of it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tui_ppca.drawing.figures import save_figure
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import counted, plain
from tui_ppca.exports import export
from tui_ppca.files.atomic import replacing
from tui_ppca.files.library import unused
from tui_ppca.files.saves import Save, write_save
from tui_ppca.files.view import View
from tui_ppca.live.branches import unsaved_branches_in_words
from tui_ppca.live.changes import ChangeRecord
from tui_ppca.live.gallery import setting_in_words, settings_of, values_now
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import ExplorationCopy, SceneCopy
from tui_ppca.live.stops import Stop, all_stops
from tui_ppca.models.parameters import Params
from tui_ppca.repeating.script import needs_save, python_script
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.record import RandomStart, RunRecord
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import MOST_CHUNK_STEPS, Stepper
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _params_with_start(record: RunRecord) -> Params:
    """Return a run's present parameters, with those of the start as its start had them."""
    keys = [each.key for each in record.moment.model.parameters if each.at_start]
    return {
        **record.moment.params,
        **{key: record.start.params[key] for key in keys if key in record.start.params},
    }


def _latest_in_words(stops: list[Stop], time: int) -> str:
    """Return the latest edit or noted mark up to a step, or both if they share a step, or nothing."""
    past = [stop for stop in stops if stop.time <= time and stop.words]
    latest = [stop for stop in past if stop.time == past[-1].time]
    if not latest:
        return ""
    kind = "mark" if latest[0].is_mark else "edit"
    return f"{kind} at {latest[0].time:,}: {'; '.join(stop.words for stop in latest)}"


@dataclass(frozen=True)
class Exhibit:
    """A copy of what was on show when the key was pressed. Any thread may write its files."""

    exploration: ExplorationCopy
    theory: tuple[str, Stepper] | None
    theme: Theme
    # A sentence on the branches that a save of it leaves out, if there are any.
    unsaved: str

    @classmethod
    def of(cls, live: LiveRun, view: View, theme: Theme) -> "Exhibit":
        """Return the copy, on the worker's thread."""
        live.player.bring_in_step()
        theory = live.player.follower.matching
        named = (live.player.theory_name, theory.copy()) if theory else None
        return cls(
            ExplorationCopy(live, view, with_undo=False), named, theme, unsaved_branches_in_words(live)
        )

    @property
    def scene(self) -> SceneCopy:
        return self.exploration.scene

    @property
    def start(self) -> int:
        """The earliest step that every run's record has."""
        return max(record.start.time for record in self.scene.records)

    @property
    def _columns(self) -> int:
        """The number of runs to a row of a figure or an animation."""
        axes = self.scene.axes or {}
        if len(axes) == 2:
            return len(next(iter(axes.values())))
        count = len(self.scene.records)
        return count if count <= 3 else math.ceil(math.sqrt(count))

    def _titles(self) -> list[str]:
        """Return what sets each run apart."""
        scene = self.scene
        moments = [record.moment for record in scene.records]
        if not scene.axes:
            name = moments[0].model.name
            return [name] if len(moments) == 1 else [f"{name}: first run", "twin"]
        titles = []
        for setting, moment in zip(settings_of(scene.axes), moments, strict=True):
            if moment.time >= scene.opened_at:
                setting = values_now(setting, moment.params)
            titles.append(setting_in_words(setting, moment.model, moment.params))
        return titles

    def write_moment(self, path: Path) -> None:
        """Write the steered run's picture, cells or history."""
        record = self.scene.steered
        painter = Painter(self.theme, record.moment.model, record.moment.params, self.scene.view.channels)
        export(path, record, painter)

    def write_script(self, path: Path) -> str:
        """Write Python that repeats the steered run, with any save that it needs. Return a word on that."""
        record = self.scene.steered
        companion = unused(path.with_suffix(".toml")) if needs_save(record) else None
        if companion:
            write_save(companion, record, self.scene.label.note)
        script = python_script(Save.of_record(record, self.scene.label.note, companion), {})
        with replacing(path) as file:
            file.write(script.encode())
        return f"It needs the cells in {plain(companion.name)}, which is beside it." if companion else ""

    def _gallery_figure(self) -> "Figure":
        from tui_ppca.drawing.captions import caption
        from tui_ppca.drawing.gallery_figure import gallery_figure

        scene = self.scene
        record = scene.record
        moment = record.moment
        varied = list(scene.axes or ())
        facts = ["{}×{}".format(*moment.size), f"seed {moment.seed}", f"at step {moment.time:,}"]
        facts.append(f"values set at step {scene.opened_at:,}")
        others = sum(
            not (
                time == scene.opened_at
                and isinstance(edit, NewParameters)
                and edit.changes.keys() <= {*varied}
            )
            for time, edit in record.past_edits
        )
        if others:
            facts.append(f"with {counted(others, 'edit')} shared by all tiles")
        samples = [_params_with_start(each) for each in scene.records]
        words = caption(moment.model, facts, samples, varied, isinstance(record.start, RandomStart))
        runs = [Run(each.moment.copy()) for each in scene.records]
        return gallery_figure(runs, self._titles(), self._columns, words, self.theme, scene.view.channels)

    def _run_figure(self) -> "Figure":
        from tui_ppca.drawing.run_figure import run_figure

        first, *twins = self.scene.records
        return run_figure(
            Run(first.moment.copy()),
            self.theory,
            twin=Run(twins[0].moment.copy()) if twins else None,
            ramps=first.tracks(),
            start=first.start,
            twin_start=twins[0].start if twins else None,
            theme=self.theme,
            channels=self.scene.view.channels,
        )

    def write_figure(self, path: Path) -> None:
        save_figure(path, self._gallery_figure() if self.scene.axes else self._run_figure())

    def write_film(self, path: Path, first: int, last: int) -> str:
        """Write a GIF of every run from one step to another, through their edits. Return a word on it."""
        from tui_ppca.drawing.film import FilmFrames
        from tui_ppca.drawing.images import GifFrames

        scene = self.scene
        timelines = [Timeline.from_record(record, 0) for record in scene.records]
        runs = [timeline.run for timeline in timelines]
        frames = FilmFrames(runs, self._titles(), self._columns, self.theme, scene.view.channels)
        film = GifFrames(last - first)
        stops = all_stops([ChangeRecord.of(timelines[scene.steered_index])])
        if scene.axes:
            # The titles give each tile's own values.
            stops = [stop for stop in stops if stop.is_mark or stop.time != scene.opened_at]
        for time in [*range(first, last, film.stride), last]:
            for timeline in timelines:
                while timeline.run.time != time:
                    timeline.seek(time, MOST_CHUNK_STEPS)
            remark = _latest_in_words(stops, time)
            if time < scene.opened_at:
                remark = f"the values are set at step {scene.opened_at:,}"
            film.add_image(frames.draw(runs, remark))
        film.write(path)
        return f"It has a frame every {film.stride:,} steps." if film.stride > 1 else ""
