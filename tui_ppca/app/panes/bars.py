"""The header and the footer. On a narrow screen they drop what matters least."""

from rich.text import Text

from tui_ppca.app.actions import Hint
from tui_ppca.app.text import fitted
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.styles import Styles
from tui_ppca.files.view import FLAT_OUT


def _rounded(rate: float) -> str:
    return f"{float(f'{rate:.2g}'):,.0f}" if rate >= 10 else f"{rate:.2g}"


def _state(ui: UiState) -> Text:
    frame, speed, styles = ui.frame, ui.view.speed, ui.styles
    if frame.paused or frame.compiling:
        return Text("seeking" if frame.seeking else "paused" if frame.paused else "compiling", styles.warning)
    if speed == FLAT_OUT:
        return Text(f"flat out {_rounded(frame.steps_per_second)}/s")
    return Text(f"running {speed:,}/s")


def header(ui: UiState, width: int) -> Text:
    frame, styles, rate = ui.frame, ui.styles, ui.quality.frames_per_second
    viewport = frame.viewport
    name = fitted(frame.label.name, 24).rstrip()
    # Each part in its order on the screen, with its rank and its forms from long to short.
    parts: list[tuple[int, list[Text]]] = [
        (2, [Text(frame.model.name, styles.key)]),
        (6, [Text(name)] * bool(name)),
        (1, [Text(f"t {frame.time:,}" + f" of {frame.end:,}" * (frame.end > frame.time), styles.strong)]),
        (0, [_state(ui)]),
        (3, [Text(f"link {_rounded(rate)} fps", styles.warning)] if rate and not frame.paused else []),
        (5, [Text(text) for text in viewport.describe()]),
        (4, [Text(f"seed {frame.seed}")]),
    ]
    room, kept = width + 1, {}
    if sum(forms[0].cell_len + 2 for _, forms in parts if forms) > room:
        parts = [(rank, forms[1:] or forms) for rank, forms in parts]
    for rank, forms in sorted(parts, key=lambda part: part[0]):
        if form := next((form for form in forms if form.cell_len + 2 <= room), None):
            kept[rank], room = form, room - form.cell_len - 2
    gap = " " * (3 if room >= len(kept) + 12 else 2)
    return Text(" ") + Text(gap).join(kept[rank] for rank, _ in parts if rank in kept)


def footer(hints: list[Hint], last: list[Hint], width: int, styles: Styles) -> Text:
    """`last` are shown whatever else must go."""
    room, kept = width + 1 - sum(len(key + label) + 3 for key, label in last), []
    for key, label in hints:
        if len(key + label) + 3 <= room:
            kept.append((key, label))
            room -= len(key + label) + 3
    return Text(" ").join(Text.assemble((f" {key}", styles.key), f" {label}") for key, label in kept + last)
