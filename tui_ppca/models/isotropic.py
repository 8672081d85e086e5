from tui_ppca.engine.dice import Dice
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import Lanes, Window
from tui_ppca.engine.synchronous import Rule
from tui_ppca.models.cyclic import CyclicModel, Settings, cycle
from tui_ppca.models.discrete import among_four


@inlined
def _update(cells: Window, dice: Dice, phase: int, settings: Settings) -> Lanes:
    cell = cells[0, 0]
    return cycle(cell, among_four(cells, cell + 1), 4, dice, settings)


class Isotropic(CyclicModel):
    name = "isotropic"
    summary = "Birth, capture and death among four neighbours, with no direction."
    source = "de Carvalho and Tomé 2007, the automaton that paper varies"
    account = (
        "A cell has four neighbours. An empty cell gains a prey with probability a/4 for each prey among "
        "them. A prey turns into a predator with probability b/4 for each predator among them. A predator "
        "dies with probability c. Setting one of a, b and c rescales the other two, and setting two fixes "
        "the third. Edges wrap."
    )
    rule = Rule(_update)
    neighbours = 4
