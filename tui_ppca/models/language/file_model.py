"""What every kind of model file has: its text, its words and its parameters."""

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tui_ppca.engine.ground import Ground
from tui_ppca.errors import plain
from tui_ppca.models.language.declarations import Declarations, RasterFile
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.formulas import SIZE, evaluate, parts_of
from tui_ppca.models.language.parameters import FileParameters
from tui_ppca.models.lattice import DEFAULT_SIZE, Size
from tui_ppca.models.maps.atlas import Atlas
from tui_ppca.models.maps.rasters import Rasters, check_sizes
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, in_words
from tui_ppca.models.parts import About


class FileModel(Model):
    """A model that is made from the text of a file. It equals any other with the same name, text and rasters.

    A text is refused at once if it is unsound. One that is `trusted`, as the shipped ones are, is not even
    read until it is needed, which keeps the start quick.

    Until it is `sized`, formulas see the default size, and what depends on the size is not checked. Nor is
    what depends on the maps, until it is `placed`.
    """

    def __init__(
        self,
        name: str,
        text: str,
        path: Path | None = None,
        trusted: bool = False,
        size: Size | None = None,
        rasters: Rasters | None = None,
        map_seed: int | None = None,
    ) -> None:
        self.name = name
        self.text = text
        self.path = path
        self._size = size
        self.rasters = dict(rasters or {})
        self.map_seed = map_seed
        if not trusted:
            self.check()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FileModel):
            return False
        return (self.name, self.text, self.rasters) == (other.name, other.text, other.rasters)

    def __hash__(self) -> int:
        return hash((self.name, self.text))

    def __reduce__(self) -> tuple[Any, ...]:
        if self.map_names:
            return type(self), (self.name, self.text, None, True, self._size, self.rasters, self.map_seed)
        return _shared, (type(self), self.name, self.text, None, self._size)

    @functools.cached_property
    def uses_size(self) -> bool:
        return (
            self.rules_use_size or bool(self.map_names) or not SIZE.isdisjoint(self._declared.names_in_start)
        )

    def sized(self, size: Size) -> "FileModel":
        if size == self._size or not self.uses_size:
            return self
        if self.map_names:
            return self._with(size, self.rasters, self.map_seed)
        return _shared(type(self), self.name, self.text, self.path, size)

    def placed(self, size: Size, seed: int) -> "FileModel":
        if self.map_names and (size, seed) != (self._size, self.map_seed):
            return self._with(size, self.rasters, seed)
        return self.sized(size)

    def _with(self, size: Size | None, rasters: Rasters, map_seed: int | None) -> "FileModel":
        """Return another model of this text. No cache keeps it, since it may come to hold large maps."""
        check_sizes(rasters, size)
        return type(self)(self.name, self.text, self.path, True, size, rasters, map_seed)

    @functools.cached_property
    def map_names(self) -> tuple[str, ...]:
        return tuple(self._declared.maps)

    @property
    def raster_files(self) -> Mapping[str, RasterFile]:
        return {name: given for name, given in self._declared.maps.items() if isinstance(given, RasterFile)}

    @property
    def start_lines(self) -> tuple[str, ...]:
        starts = self._declared.start_formulas
        parts = set(parts_of(written.formula for written in starts.values()))
        used = {name: each for name, each in self._declared.named_formulas.items() if each.formula in parts}
        return tuple(f"{name} = {written.text}" for name, written in (*starts.items(), *used.items()))

    def with_rasters(self, rasters: Rasters) -> Model:
        self.check_map_names(rasters)
        return self._with(None, {**self.rasters, **rasters}, None) if rasters else self

    @functools.cached_property
    def _atlas(self) -> Atlas:
        return Atlas(self._declared, self.rasters, self.map_seed or 0)

    def ground(self, params: Params) -> Ground | None:
        return None if self.map_seed is None else self._atlas.ground(params)

    def sample_ground(self, params: Params) -> Ground:
        """Return the values of its maps. Until it is `placed`, they are those of seed 0."""
        return self._atlas.ground(params)

    @property
    def _formula_size(self) -> Size:
        """The size that formulas see."""
        return self._size or self.own_size or DEFAULT_SIZE

    def check(self) -> None:
        """Read the text, and refuse it if it is unsound under its defaults."""
        self._check_rules(self.parameters.defaults())

    @property
    @abstractmethod
    def _declared(self) -> Declarations:
        """The file's parameters and named formulas."""

    @abstractmethod
    def _check_rules(self, params: Params) -> None:
        """Refuse parameters under which a rule is unsound."""

    def _caution(self, params: Params) -> str:
        """Return what is amiss with parameters that are valid all the same."""
        return ""

    @functools.cached_property
    def _document(self) -> Document:
        return Document(self.text)

    @functools.cached_property
    def about(self) -> About:  # type: ignore[override]
        declared = self._declared
        return About(declared.summary, declared.source, declared.about, self._facts, self._caution)

    @functools.cached_property
    def parameters(self) -> FileParameters:  # type: ignore[override]
        return FileParameters(self.name, self._declared, self._check_rules)

    def _facts(self, params: Params) -> list[str]:
        """Return each named formula, with its value if that follows from the parameters, and each map."""
        numbers = self._declared.numbers(params)
        facts = []
        for name, written in self._declared.named_formulas.items():
            fact = f"{name} = {plain(written.text)}"
            if written.formula.names <= numbers.keys() and not written.formula.looks_around:
                value = float(evaluate(written.formula, numbers))
                fact += f" = {in_words(value, 6)}" if math.isfinite(value) else ""
            facts.append(fact)
        for name, given in self._declared.maps.items():
            if name in self.rasters:
                facts.append("{} is a raster of {}×{} cells".format(name, *self.rasters[name].size))
            elif not isinstance(given, RasterFile):
                facts.append(plain(given.text))
        return facts


@functools.lru_cache(16)
def _shared(kind: type[FileModel], name: str, text: str, path: Path | None, size: Size | None) -> FileModel:
    """Return a model whose text has been checked. A sweep sends it with each batch, and it is read once."""
    return kind(name, text, path, trusted=True, size=size)
