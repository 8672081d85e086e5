"""Share the screen out. The lattice gets most of it; as it shrinks, the panels fold away."""

from dataclasses import dataclass

from textual.geometry import Region, Size

from tui_ppca.files.view import View

SMALLEST = Size(24, 6)
SIDEBAR_FROM = Size(64, 14)
CHART_FROM = Size(30, 16)
THEORY_FROM = Size(52, 9)


@dataclass(frozen=True)
class Layout:
    header: Region
    body: Region
    footer: Region
    sidebar: Region
    lattice: Region
    theory: Region
    chart: Region


def lay_out(
    size: Size, full_screen: bool = False, theory: View | bool = False, big_chart: bool = False
) -> Layout:
    if isinstance(theory, View):
        theory, big_chart = theory.theory != "off", theory.big_chart
    width, height = max(size.width, SMALLEST.width), max(size.height, SMALLEST.height)
    body = Region(0, 1, width, height - 2)

    def has(least: Size) -> bool:
        return width >= least.width and height >= least.height

    side = 0 if full_screen or not has(SIDEBAR_FROM) else 22 if width < 100 else 28 if width < 160 else 32
    sidebar, stage = body.split_vertical(side)
    rows = stage.height * 2 // 3 if big_chart else max(5, min(10, height // 5))
    top, chart = stage.split_horizontal(stage.height - (rows if has(CHART_FROM) and not full_screen else 0))
    split = theory and top.width >= THEORY_FROM.width and top.height >= THEORY_FROM.height
    lattice, beside = top.split_vertical(top.width // 2 - 1 if split else top.width)
    return Layout(
        Region(0, 0, width, 1), body, Region(0, height - 1, width, 1), sidebar, lattice, beside, chart
    )


def first_pane(width: int, height: int, full_screen: bool = False) -> Region:
    """What a new lattice fills. One that filled a tiny window would be no use once the window had grown."""
    return lay_out(Size(max(width, 64), max(height, 20)), full_screen).lattice
