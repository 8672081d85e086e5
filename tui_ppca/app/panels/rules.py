"""The panel that shows a model's rule: its reactions or lines, or else its account in words."""

import re

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.models.model import Model

# A part of a rule is shown only if it has this many reactions.
FEWEST_OF_PART = 2
# How each state is shown, by its name.
StateLooks = dict[str, Text]


def _joined(blocks: list[list[Text]]) -> list[Text]:
    return [row for block in blocks for row in block]


class RulePanel(BoxedPanel):
    """Shows the rule by the names of the states or, with less room, by their colours."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._rows: list[Text] = []

    def _state_looks(self, model: Model) -> tuple[StateLooks, StateLooks]:
        """Return the states as coloured names, and as swatches."""
        styles = self.ui.styles
        painter = self.ui.frame.painter
        background, *species = model.states
        names = {background: Text.assemble((background, styles.dim))}
        swatches = {background: Text.assemble(("·", styles.dim))}
        for state, colour, glyph in zip(species, painter.colours, painter.glyphs, strict=True):
            names[state] = Text.assemble((state, styles.ink(colour)))
            swatches[state] = styles.swatch(colour, glyph)[:1]
        return names, swatches

    def _reaction_rows(self, reaction: str, looks: StateLooks, space: str, width: int) -> list[Text]:
        """Return a reaction with its rate at the right, or with the rate below if one row is too little."""
        dim = self.ui.styles.dim
        change, _, rate = reaction.replace("->", "→").partition(":")
        words = [word.strip() for word in re.split("([+→])", change)]
        left = Text(" ") + Text(space).join(looks.get(word, Text.assemble((word, dim))) for word in words)
        rate = re.sub(r" ?(\*+|[/^]) ?", r"\1", rate.strip())
        spare = width - 1 - left.cell_len - cell_len(rate)
        if spare > 0:
            return [left + Text.assemble(" " * spare, (rate, dim))]
        return [left, *wrapped([rate], width, dim, indent=3)]

    def _reactions(self, model: Model, width: int, height: int) -> list[Text]:
        """Return the reactions in the fullest form that fits, or else as many as fit in the shortest."""
        names, swatches = self._state_looks(model)
        forms = []
        for looks, space in ((names, " "), (swatches, " "), (swatches, "")):
            forms.append(
                [self._reaction_rows(reaction, looks, space, width) for reaction in model.rule_lines]
            )

        def misfit(blocks: list[list[Text]]) -> tuple[bool, int]:
            rows = _joined(blocks)
            too_wide = any(row.cell_len >= width for row in rows)
            return too_wide, max(0, len(rows) - height)

        return self._as_many_as_fit(min(forms, key=misfit), height)

    def _line_rows(self, line: str, width: int) -> list[Text]:
        """Return a line of a file with levels, with each species in its colour."""
        frame = self.ui.frame
        rows = wrapped([line], width, self.ui.styles.dim)
        for row in rows:
            for name, colour in zip(frame.species, frame.painter.colours, strict=True):
                row.highlight_regex(rf"(?<!\w){re.escape(name)}(?!\w)", self.ui.styles.ink(colour))
        return rows

    def _as_many_as_fit(self, blocks: list[list[Text]], height: int) -> list[Text]:
        """Return the rows of all the rules, or of the first few and a note, or none."""
        rows = _joined(blocks)
        if len(rows) <= height:
            return rows
        for count in range(len(blocks) - 1, FEWEST_OF_PART - 1, -1):
            rows = _joined(blocks[:count])
            if len(rows) < height:
                return [*rows, Text(f" {len(blocks) - count} more; i shows all", self.ui.styles.dim)]
        return []

    def _draw_rows(self, width: int, height: int) -> list[Text]:
        model = self.ui.frame.model
        if model.plane_names:
            rows = self._as_many_as_fit([self._line_rows(line, width) for line in model.rule_lines], height)
        elif model.rule_lines:
            rows = self._reactions(model, width, height)
        else:
            rows = wrapped([model.about.account], width, self.ui.styles.dim)
        return rows if len(rows) <= height else []

    def rows_within(self, width: int, height: int) -> list[Text]:
        """Return the rule in at most so many rows, or none, and keep them to be drawn."""
        frame = self.ui.frame
        form = (width, height, frame.model, frame.painter.colours)
        self._rows = self._cache.get(form, lambda: self._draw_rows(width, height))
        return self._rows

    def inside(self, width: int, height: int) -> list[Text]:
        return self._rows

    def labels(self) -> BoxLabels:
        return BoxLabels(["Rule"])
