from dataclasses import replace

from tui_ppca.engine.dice import Dice
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import Lanes, Window
from tui_ppca.engine.synchronous import Rule
from tui_ppca.models.cyclic import CyclicModel, Settings, cycle


@inlined
def _update(cells: Window, dice: Dice, phase: int, settings: Settings) -> Lanes:
    cell = cells[0, 0]
    return cycle(cell, (cells[-1, 0] == cell + 1) + (cells[0, 1] == cell + 1), 2, dice, settings)


class Anisotropic(CyclicModel):
    name = "anisotropic"
    summary = "Cells see only north and east, so fronts sweep south-west."
    source = "de Carvalho and Tomé 2007"
    account = (
        "A cell has two neighbours, to its north and east. An empty cell gains a prey with probability a/2 "
        "for each prey among them. A prey turns into a predator with probability b/2 for each predator "
        "among them. A predator dies with probability c. Setting one of a, b and c rescales the other two, "
        "and setting two fixes the third. Edges wrap."
    )
    rule = Rule(_update)
    neighbours = 2
    meanfield = replace(CyclicModel.meanfield, layered=True)
