"""Fit the colours that a model suggests to a theme's page and a terminal's depth."""

import functools
from collections.abc import Iterable, Iterator, Sequence

from tui_ppca.drawing.colours import Colour, Depth, by_nearness, contrast, difference, nearest, shades
from tui_ppca.drawing.themes import MOST_SPECIES, Theme

# What WCAG 2.1 asks of a line against its page.
_LEAST_CONTRAST = 3.0
# Of eight colours, this keeps yellow and cyan off white. Green stays, since terminals draw it darker.
_LEAST_BASIC_CONTRAST = 1.3
# In CIELAB, where about 2 can just be seen between large patches. Single cells need far more.
_LEAST_DIFFERENCE = 20.0


def _is_readable(colour: Colour, theme: Theme) -> bool:
    """Return whether a curve of this colour shows on the theme's page."""
    least = _LEAST_CONTRAST if theme.depth > Depth.BASIC else _LEAST_BASIC_CONTRAST
    return contrast(colour, theme.background) >= least


def _difference_from(colour: Colour, taken: Iterable[Colour]) -> float:
    """Return how far a colour is from the most similar of those that are taken."""
    return min(difference(colour, other) for other in taken)


def _stand_ins(wanted: Colour, depth: Depth) -> Iterator[Colour]:
    """Yield colours of this depth, the best for the wanted one first: its own shades, and then any."""
    yield from (nearest(shade, depth) for shade in shades(wanted))
    yield from by_nearness(wanted, min(depth, Depth.INDEXED))


def _fitted(wanted: Colour, taken: Sequence[Colour], theme: Theme) -> Colour:
    """Return the best stand-in that is readable, and unlike the colours that are taken.

    Eight colours can run out. Then a faint one will do, next the page's own, and last one that is taken.
    """
    for colour in _stand_ins(wanted, theme.depth):
        if _is_readable(colour, theme) and _difference_from(colour, taken) >= _LEAST_DIFFERENCE:
            return colour
    ranked = by_nearness(wanted, min(theme.depth, Depth.INDEXED))
    return min(ranked, key=lambda colour: (colour in taken, colour == theme.background))


@functools.lru_cache(64)
def state_colours(theme: Theme, suggested: tuple[Colour | None, ...]) -> tuple[Colour, ...]:
    """Return a colour for the background, and for each of the most species that there can be.

    `suggested` has a colour or None for each of a model's states, with the background first. A species
    without one gets the theme's colour that is least like those in use.
    """
    if not theme.model_colours or not any(suggested):
        return theme.empty, *theme.species
    wanted = {state: colour for state, colour in enumerate(suggested) if colour}
    chosen = {0: nearest(wanted.pop(0, theme.empty), theme.depth)}
    for state, colour in wanted.items():
        chosen[state] = _fitted(colour, list(chosen.values()), theme)
    for state in sorted(set(range(1 + MOST_SPECIES)) - set(chosen)):
        taken = list(chosen.values())
        spare = max(theme.species, key=lambda colour: _difference_from(colour, [theme.background, *taken]))
        chosen[state] = _fitted(spare, taken, theme)
    return tuple(chosen[state] for state in sorted(chosen))
