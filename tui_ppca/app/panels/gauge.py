"""A bar that shows where a number stands among the values that matter, and where its default is."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

from rich.text import Text

from tui_ppca.drawing.styles import Styles
from tui_ppca.models.parameters import Number
from tui_ppca.numerals import readable

# A shorter bar goes without the numbers at its ends.
_SHORTEST_LABELLED = 9


class _BarLetters(NamedTuple):
    filled: str
    rest: str
    value: str
    default: str


_UNICODE_LETTERS = _BarLetters(*"━─■┼")
_ASCII_LETTERS = _BarLetters(*"=-#|")


def _bar_letters(styles: Styles) -> _BarLetters:
    return _UNICODE_LETTERS if styles.abilities.letters == "utf-8" else _ASCII_LETTERS


def marks_explained(styles: Styles) -> str:
    """Return what the two marks on a gauge stand for."""
    letters = _bar_letters(styles)
    return f"{letters.value} now  {letters.default} default"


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
        """The texts at its two ends."""
        low, high = self.span
        # An end that only keeps the value above 0 is called 0.
        left = f" {readable(low if abs(low) > 1e-9 * abs(high) else 0)} "
        right = f" {readable(high)} "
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
        looks = _bar_letters(styles)
        letters = [looks.filled] * here + [looks.value] + [looks.rest] * (self._length - here - 1)
        if default != here:
            letters[default] = looks.default
        bar = Text.assemble(("".join(letters), styles.dim))
        bar.stylize(styles.ink(styles.theme.accent), 0, here + 1)
        if default != here:
            bar.stylize(styles.ink(styles.theme.text), default, default + 1)
        if before is not None:
            first, last = sorted((here, self._place_of(before)))
            bar.stylize(styles.warning, first, last + 1)
        left, right = self._labels
        return Text.assemble((left, styles.dim), bar, (right, styles.dim))
