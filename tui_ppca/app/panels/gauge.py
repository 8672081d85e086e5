"""A bar that shows where a number stands in its range, and where its default is."""

import math
from dataclasses import dataclass

from rich.text import Text

from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.ticks import round_steps
from tui_ppca.models.parameters import Number

# With no step of its own and a limit this many times its default, a number is shown near the default.
_FAR = 100
_SHORTEST_LABELLED = 9


def _short(value: float) -> str:
    mantissa, _, power = f"{value:e}".partition("e")
    return (
        min(f"{value:g}", f"{float(mantissa):g}e{int(power)}", key=len)
        if abs(value) > 999 or abs(value) < 0.01
        else f"{value:g}"
    )


@dataclass(frozen=True)
class Gauge:
    number: Number
    value: float
    width: int

    @property
    def span(self) -> tuple[float, float]:
        """It widens only for a value outside it, so that it holds still under the mouse."""
        number = self.number
        size = abs(number.default) or 0.25
        if math.isfinite(number.high - number.low) and (
            number.step or max(number.high, -number.low) <= _FAR * size
        ):
            return number.low, number.high
        reach = float(next(round_steps(min(1e300, max(3 * size, abs(self.value))))))
        return max(number.low, -reach), min(number.high, reach)

    @property
    def _ends(self) -> tuple[str, str]:
        """An ellipsis shows that the range goes on."""
        low, high = self.span
        left = " " + "…" * (low > self.number.low) + _short(low) + " "
        right = " " + _short(high) + "…" * (high < self.number.high) + " "
        return (left, right) if self.width - len(left + right) >= _SHORTEST_LABELLED else (" ", " ")

    @property
    def _cells(self) -> int:
        return self.width - len("".join(self._ends))

    def _cell_of(self, value: float) -> int:
        low, high = self.span
        return round(min(1, max(0, (value - low) / ((high - low) or 1))) * (self._cells - 1))

    def value_at(self, column: int) -> float:
        """The default at its mark, the ends at theirs, and elsewhere a round number."""
        (low, high), last = self.span, self._cells - 1
        cell = column - len(self._ends[0])
        if cell == self._cell_of(self.number.default):
            return float(self.number.default)
        if not 0 < cell < last or high == low:
            return low if cell <= 0 else high
        step = 10 ** math.floor(math.log10((high - low) / last))
        step = max(1, step) if isinstance(self.number.default, int) else step
        return min(high, max(low, float(f"{round((low + (high - low) * cell / last) / step) * step:.12g}")))

    def draw(self, styles: Styles, before: float | None = None) -> Text:
        """With `before`, the stretch that it has just moved over stands out."""
        here, default, (left, right) = (
            self._cell_of(self.value),
            self._cell_of(self.number.default),
            self._ends,
        )
        fill, rest, head, mark = "━─■┼" if styles.abilities.letters == "utf-8" else "=-#|"
        letters = [fill] * here + [head] + [rest] * (self._cells - here - 1)
        letters[default] = ("◆" if head == "■" else "@") if default == here else mark
        bar = Text.assemble(("".join(letters), styles.dim))
        bar.stylize(styles.ink(styles.theme.accent), 0, here + 1)
        if default != here:
            bar.stylize(styles.ink(styles.theme.text), default, default + 1)
        if before is not None:
            first, last = sorted((here, self._cell_of(before)))
            bar.stylize(styles.warning, first, last + 1)
        return Text.assemble((left, styles.dim), bar, (right, styles.dim))
