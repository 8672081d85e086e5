"""The words in a tile's edges, and its row of numbers. Each comes in forms from full to brief."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from tui_ppca.analysis.fate import Fate, Outcome
from tui_ppca.app.tiles.curves import CLOSE_SHARE, recent_steps
from tui_ppca.app.tiles.subjects import FIRST, THEORY, TWIN, Subject
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.theory_pictures import enlarges_waves
from tui_ppca.errors import listed
from tui_ppca.files.view import View
from tui_ppca.live.changes import change_in_words, merged
from tui_ppca.live.frames import Frame, GalleryFrame, RunFrame, TheoryFrame
from tui_ppca.live.gallery import setting_in_words, settings_of, values_now
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import in_words
from tui_ppca.numerals import percent, readable


def density_in_words(density: float, model: Model) -> str:
    """Return a share of the cells as a percentage, or a mean level as a number."""
    return percent(density) if model.lattice.counts_cells else readable(density)


def _with_each_count(name: str, parts: Sequence[str]) -> list[str]:
    """Return a name followed by all of the parts, then by fewer and fewer, and then alone."""
    return [*(f"{name}: {', '.join(parts[:count])}" for count in range(len(parts), 0, -1)), name]


def _ramp_title(name: str, run: RunFrame, model: Model) -> list[str]:
    ramp = run.ramping[-1]
    parameter = model.parameters.name_of(ramp.key, run.params)
    way = "→".join(in_words(value) for value in ramp.values)
    return [
        f"{name}: {parameter} goes {way} until step {ramp.end:,}",
        *_with_each_count(name, [f"{parameter} {way}"]),
    ]


def _lone_run_title(frame: Frame, view: View) -> list[str]:
    """Return the title of a run without a twin, which tells of its latest change."""
    if frame.ramping:
        return _ramp_title("Lattice", frame, frame.model)
    changes = merged(frame.changes.named(frame.time), CLOSE_SHARE * recent_steps(view, frame))
    if not changes:
        return ["Lattice"]
    latest = changes[-1]
    return [f"Lattice: {latest.words} at step {latest.time:,}", f"Lattice: {latest.words}", "Lattice"]


def _gallery_title(subject: Subject, gallery: GalleryFrame, model: Model) -> list[str]:
    """Return a tile's values as they are now, or before the tiles part as they will be."""
    run = subject.run
    setting = settings_of(gallery.axes)[subject.index]
    if run.time < gallery.opened_at:
        words = setting_in_words(setting, model, run.params)
        return [f"{words} from step {gallery.opened_at:,}", f"{words} later"]
    setting = values_now(setting, run.params)
    return [
        setting_in_words(setting, model, run.params),
        ", ".join(in_words(each, 8) for each in setting.values()),
    ]


def title(subject: Subject, frame: Frame, view: View) -> list[str]:
    """Return what the tile is called, with what sets it apart."""
    differences = frame.differing_values.items()
    if frame.theory and subject.index == THEORY:
        return [f"Theory: {frame.theory.name}", "Theory"]
    if frame.gallery:
        return _gallery_title(subject, frame.gallery, frame.model)
    if frame.twin is None:
        return _lone_run_title(frame, view)
    if subject.index == TWIN and view.differences:
        return ["Cells in which the twin differs", "Cells that differ", "Differences"]
    name = "Twin" if subject.index == TWIN else "First"
    if subject.run.ramping:
        return _ramp_title(name, subject.run, frame.model)
    if subject.index == FIRST:
        return _with_each_count(name, [f"{key} {in_words(first)}" for key, (first, _) in differences])
    changes = [change_in_words(key, *values) for key, values in differences]
    *with_name, alone = _with_each_count(name, changes)
    values_alone = [f"{name}: {change.partition(' ')[2]}" for change in changes[:1]]
    return [*with_name, *values_alone, alone]


def differing_cells_in_words(frame: Frame) -> str:
    share = frame.differing_share
    if share is None:
        return ""
    return f"{percent(share)} of cells differ" if share else "no cell differs"


def _theory_picture(theory: TheoryFrame, frame: Frame) -> list[str]:
    if theory.area:
        return ["cells shuffled at every step", "shuffled"]
    if theory.waves is not None and enlarges_waves(frame.viewport):
        return ["a part, enlarged; brighter is denser", "a part, enlarged", "enlarged"]
    if theory.waves is not None:
        return ["brighter is denser", "densities"]
    if frame.model.lattice.counts_cells:
        return ["each band is a share of the cells", "shares of the cells", "shares"]
    return ["every place is alike"]


def remark(subject: Subject, frame: Frame) -> list[str]:
    """Return what the tile's picture shows."""
    if frame.theory and subject.index == THEORY:
        return _theory_picture(frame.theory, frame)
    if subject.index == FIRST and frame.size[1] == 1:
        return ["one row, with time running down", "time runs down"]
    if subject.index == FIRST:
        return frame.viewport.describe()
    return [differing_cells_in_words(frame)]


def _without_names(words: str, species: Sequence[str], run: RunFrame) -> str:
    """Return briefly what has become of some species, in words that do not seem to speak of all."""
    if len(species) == len(run.species):
        return words.capitalize()
    return f"{'One' if len(species) == 1 else 'Some'} {words}"


def _losses(subject: Subject, outcome: Outcome) -> list[str]:
    """Return which species have died out, and when if that is known."""
    run = subject.run
    lost = outcome.names(Fate.DIED_OUT, run.species)
    if not lost:
        return ["Nothing lives here", "Empty"]
    who = "All" if len(lost) == len(run.species) > 1 else listed(lost, "and")
    forms = [f"{who} died out", _without_names("died out", lost, run)]
    if subject.index != THEORY and run.died_out:
        when = "at" if len(lost) == 1 else "by"
        forms.insert(0, f"{who} died out {when} step {max(run.died_out.values()):,}")
    return forms


def _doubts(outcome: Outcome) -> list[str]:
    """Return what is known of a run that cannot be judged. A wait is given only if it will count down."""
    if outcome.shortfall:
        wait = f"{outcome.shortfall:,}"
        return [f"Too early to judge: wait about {wait} steps", f"Too early: wait {wait} steps"]
    doubt = "Too early to tell if it has settled"
    if outcome.period is None:
        return [doubt]
    return [
        f"{doubt}; a cycle every {outcome.period_figure} steps",
        f"{doubt}; {outcome.period_words}",
        doubt,
    ]


def fate(subject: Subject, outcome: Outcome | None) -> list[str]:
    """Return what has become of the populations since the parameters last changed."""
    if subject.run.ramping:
        return ["Changing with the ramp", "Changing"]
    if outcome is None:
        return []
    if growth := outcome.growth_words(subject.run.species):
        losses = _losses(subject, outcome)[:1] if outcome.fate is Fate.DIED_OUT else []
        return [*(f"{loss}; {growth}" for loss in losses), growth, "Grows without limit", "Grows"]
    match outcome.fate:
        case Fate.DIED_OUT:
            return _losses(subject, outcome)
        case Fate.DYING_OUT:
            dying = outcome.names(Fate.DYING_OUT, subject.run.species)
            return [f"{listed(dying, 'and')} dying out", _without_names("dying out", dying, subject.run)]
        case Fate.TOO_EARLY:
            return [*_doubts(outcome), "Too early to judge", "Too early"]
    word = outcome.fate.value.capitalize()
    if outcome.trend:
        word = f"It {outcome.trend.value}"
    if outcome.period is None:
        return [word, outcome.fate.value.capitalize()]
    steps = outcome.period_figure
    forms = [f"{word}, with a cycle every {steps} steps", f"{word}, {outcome.period_words}", word]
    return [*forms, outcome.fate.value.capitalize()]


def _ever_briefer_numbers(subject: Subject, model: Model, styles: Styles) -> Iterator[Text]:
    painter = subject.run.painter
    densities = [density_in_words(density, model) for density in subject.densities]
    named = [f"{name} {density}" for name, density in zip(subject.run.species, densities, strict=True)]
    forms = [named, densities]
    if subject.index != THEORY:
        counts = zip(named, subject.run.species, subject.run.populations.tolist(), strict=True)
        is_counted = model.lattice.is_counted
        forms.insert(
            0, [f"{words} ({count:,.0f})" if is_counted(name) else words for words, name, count in counts]
        )
    for labels in forms:
        entries = styles.entries(zip(painter.colours, painter.glyphs, labels, strict=True))
        yield Text(" ") + Text("  ").join(entries)
    yield Text(" ").join(entries)
    for count in range(len(entries) - 1, -1, -1):
        yield Text(" ").join([*entries[:count], Text("…")])


def numbers(subject: Subject, model: Model, styles: Styles, width: int) -> Text:
    """Return each species' present density after its colour, in the fullest form that fits."""
    return next(row for row in _ever_briefer_numbers(subject, model, styles) if row.cell_len <= width)
