"""Share the screen out. The lattice gets most of it; as it shrinks, the panels fold away."""

from dataclasses import dataclass, replace

from textual.geometry import Region, Size

from tui_ppca.files.view import OVER_TIME, View

SMALLEST = Size(24, 6)
SIDEBAR_FROM = Size(64, 14)
CHART_FROM = Size(30, 16)
THEORY_FROM = Size(52, 9)
# A chart that is not over time needs this many rows, with its legend and the names of its axes.
TALL_CHART_FROM = 10
_NOWHERE = Region()


@dataclass(frozen=True)
class Layout:
    header: Region
    body: Region
    footer: Region
    sidebar: Region
    lattice: Region
    chart: Region
    # With a theory: its own pane, a title over the lattice, a table under that, and a line under both.
    theory: Region = _NOWHERE
    title: Region = _NOWHERE
    table: Region = _NOWHERE
    verdict: Region = _NOWHERE


def _chart_rows(main: Region, view: View) -> int:
    if view.big_chart:
        return main.height * 2 // 3
    if view.chart in OVER_TIME:
        return max(5, min(12, (main.height - 7) // 3))
    return min(20, (main.height + 2) // 2, max(12, main.height * 2 // 5))


def _with_theory(layout: Layout) -> Layout:
    """The lattice keeps half its width and half its height, so one that filled its pane fits at 1:2."""
    top = layout.lattice
    both, verdict = top.split_horizontal(top.height - (1 if top.width >= 90 else 2))
    left, theory = both.split_vertical(-(-top.width // 2))
    title, below = left.split_horizontal(1)
    lattice, table = below.split_horizontal(below.height - max(3, min(9, (top.height + 3) // 4)))
    return replace(layout, lattice=lattice, theory=theory, title=title, table=table, verdict=verdict)


def lay_out(size: Size, full_screen: bool = False, view: View | None = None) -> Layout:
    width, height, view = max(size.width, SMALLEST.width), max(size.height, SMALLEST.height), view or View()
    body = Region(0, 1, width, height - 2)

    def has(least: Size) -> bool:
        return width >= least.width and height >= least.height

    side = 0 if full_screen or not has(SIDEBAR_FROM) else 22 if width < 100 else 28 if width < 160 else 32
    sidebar, main = body.split_vertical(side)
    rows = _chart_rows(main, view) if has(CHART_FROM) and not full_screen else 0
    top, chart = main.split_horizontal(main.height - rows)
    layout = Layout(Region(0, 0, width, 1), body, Region(0, height - 1, width, 1), sidebar, top, chart)
    split = view.theory != "off" and top.width >= THEORY_FROM.width and top.height >= THEORY_FROM.height
    return _with_theory(layout) if split else layout


def first_pane(width: int, height: int, full_screen: bool = False) -> Region:
    """What a new lattice fills. One that filled a tiny window would be no use once the window had grown."""
    return lay_out(Size(max(width, 64), max(height, 20)), full_screen).lattice
