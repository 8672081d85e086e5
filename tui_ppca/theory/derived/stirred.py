"""`mixed` in continuous time, where shuffling once a step would leave time for clusters to form."""

from tui_ppca.engine.sequential import SequentialWorld
from tui_ppca.engine.world import Layers, World
from tui_ppca.theory.mixed import Mixed


class Stirred(Mixed):
    def make_world(self, layers: Layers) -> World:
        return SequentialWorld(1 + len(self.species), layers["cells"], stirred=True)
