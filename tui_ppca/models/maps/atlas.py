"""Work out a model's maps for one lattice and one seed, under any parameters."""

import collections
import functools
import math
import threading
import weakref
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from tui_ppca.engine import variates
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat
from tui_ppca.engine.ground import VECTOR, Ground
from tui_ppca.engine.lanes import Lanes
from tui_ppca.engine.memory import entry
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.operations import Operation
from tui_ppca.engine.reals import ColumnSpan, RealRow, Reals, Words
from tui_ppca.engine.splitmix import MAP_PHASE, stream
from tui_ppca.errors import InputError
from tui_ppca.models.language.compiling import trace
from tui_ppca.models.language.declarations import Declarations, RasterFile, WrittenFormula
from tui_ppca.models.language.document import error_at
from tui_ppca.models.language.formulas import ACROSS, DOWN, DRAW, HEIGHT, WIDTH, Formula, evaluate
from tui_ppca.models.maps.landscapes import landscape
from tui_ppca.models.maps.rasters import Rasters
from tui_ppca.models.parameters import Params
from tui_ppca.numerals import readable

# A change of parameters looks at the ground before it and after it.
_GROUNDS_KEPT = 2


def _phase(name: str, number: int) -> int:
    """Return the phase of a map's nth draw or landscape. It goes by name, so no other map moves it."""
    return MAP_PHASE + (zlib.crc32(name.encode()) << 16) + number


class _MapCode:
    """A map's formula, compiled. Its `inputs` are the parts that it takes from outside, a word for each."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self.inputs = [part for part in formula.parts if part.name or part.operation == Operation.LANDSCAPE]

    @functools.lru_cache(2)  # noqa: B019
    def function(self, planes: frozenset[str]) -> NativeFunction:
        """Return the code that fills a plane. `planes` names the maps; any other name is one number."""
        return NativeFunction(functools.partial(self._fill, planes), 5)

    def _fill(
        self, planes: frozenset[str], target: Lanes, words: Lanes, height: Lanes, width: Lanes, stride: Lanes
    ) -> None:
        def supplied(part: Formula) -> Reals | None:
            if part not in self.inputs:
                return None
            index = self.inputs.index(part)
            if part.name == ACROSS:
                return (Reals.counting_from(first, VECTOR) + 0.5) / Reals.from_whole(width)
            if part.name == DOWN:
                return (Reals.from_whole(row) + 0.5) / Reals.from_whole(height)
            if part.name == DRAW:
                key = Words.counting_from(entry(words, index), 1)
                return variates.uniform(key, Words.counting_from(row * width + first, VECTOR))
            if part.name and part.name not in planes:
                return RealRow(words)[index]
            return (RealRow(entry(words, index)) + row * stride)[span]

        for row in repeat(height):
            for first in repeat(width, step=VECTOR):
                span = ColumnSpan(first, VECTOR)
                (RealRow(target) + row * stride)[span] = Reals.of(trace(self._formula, supplied, {}), VECTOR)


_code_of = functools.lru_cache(64)(_MapCode)


class Atlas:
    """Gives the ground under any parameters. Those that no map uses make no difference, and cost nothing."""

    def __init__(self, declared: Declarations, rasters: Rasters, seed: int) -> None:
        self._declared = declared
        self._rasters = rasters
        self._seed = seed
        self._keys = sorted(declared.keys & declared.names_in_maps)
        # A ground lasts for as long as a run uses it, or is among the latest.
        self._grounds: weakref.WeakValueDictionary[object, Ground] = weakref.WeakValueDictionary()
        self._latest: collections.deque[Ground] = collections.deque(maxlen=_GROUNDS_KEPT)
        # By part: the size of its patches, and its field.
        self._landscapes: dict[tuple[str, Formula], tuple[float, Ground]] = {}
        self._lock = threading.Lock()

    def ground(self, params: Params) -> Ground:
        """Return the values of all the maps, or refuse parameters that leave one without a value."""
        key = tuple(params[key] for key in self._keys)
        with self._lock:
            ground = self._grounds.get(key)
            if ground is None:
                ground = self._grounds[key] = self._new_ground(self._declared.numbers(params))
                self._latest.append(ground)
        return ground

    def _blank(self, names: Sequence[str]) -> Ground:
        return Ground(names, *self._declared.size[::-1])

    def _new_ground(self, numbers: Mapping[str, float]) -> Ground:
        ground = self._blank(list(self._declared.maps))
        for name, written in self._declared.maps.items():
            if name in self._rasters:
                ground[name][...] = self._rasters[name].numbers
            elif isinstance(written, RasterFile):
                raise InputError(
                    f"the map {name} has no values, since a save or a preset never reads another file; "
                    f"give them with --map {name}=FILE"
                )
            else:
                self._fill(ground, name, written, numbers)
        return ground

    def _landscape(self, name: str, part: Formula, phase: int, numbers: Mapping[str, float]) -> Array:
        """Return the field of one `landscape( )` in a map."""
        patch = float(evaluate(part.operands[0], numbers))
        if not 0 < patch < math.inf:
            line = self._declared.maps[name].line
            raise error_at(line, f"a landscape's patches must be above 0 across, not {readable(patch, 6)}")
        if self._landscapes.get((name, part), [None])[0] != patch:
            field = self._blank([name])
            field[name][...] = landscape(self._declared.size, patch, self._seed, phase)
            self._landscapes[name, part] = (patch, field)
        return self._landscapes[name, part][1][name]

    def _fill(self, ground: Ground, name: str, written: WrittenFormula, numbers: Mapping[str, float]) -> None:
        """Work out a map that is a formula."""
        code = _code_of(written.formula)
        words = np.zeros(len(code.inputs), np.uint64)
        random_parts = 0
        for index, part in enumerate(code.inputs):
            if part.name in numbers:
                words.view(float)[index] = numbers[part.name]
            elif part.name in ground.names:
                words[index] = ground[part.name].ctypes.data
            elif part.name not in (ACROSS, DOWN):
                phase = _phase(name, random_parts)
                random_parts += 1
                if part.name == DRAW:
                    with np.errstate(over="ignore"):
                        words[index] = stream(self._seed, 0, phase)
                else:
                    words[index] = self._landscape(name, part, phase, numbers).ctypes.data
        plane = ground[name]
        function = code.function(frozenset(ground.names))
        function(
            plane.ctypes.data, words.ctypes.data, int(numbers[HEIGHT]), int(numbers[WIDTH]), ground.stride
        )
        if not np.isfinite(plane).all():
            row, column = np.argwhere(~np.isfinite(plane))[0]
            raise error_at(
                written.line,
                f"{written.cited} has no value in the cell at row {row}, column {column} "
                "(as 1/0, log(0), sqrt(-1) and an overflow do)",
            )
