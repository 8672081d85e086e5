"""A bar that shows where a number stands among the values that matter, and where its default is."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

from rich.text import Text

from tui_ppca.drawing.styles import Styles
from tui_ppca.models.parameters import Number

# A shorter bar goes without the numbers at its ends.
_SHORTEST_LABELLED = 9


class _BarLetters(NamedTuple):
    filled: str
    rest: str
    value: str
    default: str
    value_at_default: str


_UNICODE_LETTERS = _BarLetters(*"━─■┼◆")
_ASCII_LETTERS = _BarLetters(*"=-#|@")


def _short(value: float) -> str:
    """Return a number in few letters, with an exponent if it is very large or small and that is shorter."""
    if 0.01 <= abs(value) <= 999:
        return f"{value:g}"
    mantissa, _, power = f"{value:e}".partition("e")
    return min(f"{value:g}", f"{float(mantissa):g}e{int(power)}", key=len)


@dataclass(frozen=True)
class Gauge:
    """The bar of one number at one value, in a row of this width."""

    number: Number
    value: float
    width: int

    @functools.cached_property
    def span(self) -> tuple[float, float]:
        return self.number.span(self.value)

    @functools.cached_property
    def _labels(self) -> tuple[str, str]:
        """The texts at its two ends. An arrow shows that the range goes on."""
        low, high = self.span
        left = f" ←{_short(low)} " if low > self.number.low else f" {_short(low)} "
        right = f" {_short(high)}→ " if high < self.number.high else f" {_short(high)} "
        if self.width - len(left + right) < _SHORTEST_LABELLED:
            return " ", " "
        return left, right

    @functools.cached_property
    def _length(self) -> int:
        return self.width - len("".join(self._labels))

    def _place_of(self, value: float) -> int:
        low, high = self.span
        share = (value - low) / (high - low) if high > low else 0
        return round(min(1, max(0, share)) * (self._length - 1))

    def value_at(self, column: int) -> float:
        """Return the value that a click sets: the default or an end at its mark, and else a round number."""
        low, high = self.span
        last = self._length - 1
        place = column - len(self._labels[0])
        if place == self._place_of(self.number.default):
            return float(self.number.default)
        if place <= 0 or high == low:
            return low
        if place >= last:
            return high
        step = 10 ** math.floor(math.log10((high - low) / last))
        if isinstance(self.number.default, int):
            step = max(1, step)
        exact = low + (high - low) * place / last
        rounded = float(f"{round(exact / step) * step:.12g}")
        return min(high, max(low, rounded))

    def draw(self, styles: Styles, before: float | None = None) -> Text:
        """Return its row. The stretch between its value and the value `before` stands out."""
        here = self._place_of(self.value)
        default = self._place_of(self.number.default)
        looks = _UNICODE_LETTERS if styles.abilities.letters == "utf-8" else _ASCII_LETTERS
        letters = [looks.filled] * here + [looks.value] + [looks.rest] * (self._length - here - 1)
        letters[default] = looks.value_at_default if default == here else looks.default
        bar = Text.assemble(("".join(letters), styles.dim))
        bar.stylize(styles.ink(styles.theme.accent), 0, here + 1)
        if default != here:
            bar.stylize(styles.ink(styles.theme.text), default, default + 1)
        if before is not None:
            first, last = sorted((here, self._place_of(before)))
            bar.stylize(styles.warning, first, last + 1)
        left, right = self._labels
        return Text.assemble((left, styles.dim), bar, (right, styles.dim))
