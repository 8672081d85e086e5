"""What a model declares. The panel, `--set`, saves and the reference page all derive from this."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.errors import InputError, quoted, unknown
from tui_ppca.models.parameters import Knob, Numbers, Parameter, Params, with_entry
from tui_ppca.models.parts import Extinction, MeanField, Painting

Size = tuple[int, int]


class Model(ABC):
    name: str
    summary: str
    source: str
    account: str
    parameters: tuple[Parameter, ...]
    painting = Painting()
    meanfield = MeanField()
    extinction = Extinction()
    # Whether populations are numbers of cells, as opposed to sums of levels.
    counts_cells = True

    def __eq__(self, other: object) -> bool:
        """A copy in a sweep's worker is the same model."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    @abstractmethod
    def species(self, params: Params) -> tuple[str, ...]: ...

    @abstractmethod
    def start(self, params: Params, size: Size, seed: int) -> Layers:
        """A random start."""

    @abstractmethod
    def check_cells(self, cells: Array, params: Params) -> None:
        """Refuse cells of the wrong shape, or with values that the model lacks."""

    @abstractmethod
    def start_from(self, cells: Array, params: Params, seed: int) -> Layers:
        """A start from a user's cells, which are checked and copied."""

    @abstractmethod
    def world(self, layers: Layers) -> World:
        """Take over the layers."""

    @abstractmethod
    def settings(self, params: Params) -> Any:
        """The parameters in the form that the kernel takes."""

    @abstractmethod
    def field(self, cells: Array, params: Params, species: int) -> Array:
        """How much of a species each cell holds."""

    @abstractmethod
    def bytes_per_cell(self, params: Params) -> int: ...

    def census(self, cells: Array, params: Params) -> Array:
        """Each species' population."""
        return np.array(
            [
                np.count_nonzero(self.field(cells, params, index))
                for index in range(len(self.species(params)))
            ],
            float,
        )

    def wraps(self, params: Params) -> bool:
        return True

    def blank(self, params: Params) -> Layers:
        """The layers of a single cell, to show their names, types and leading axes."""
        return self.start(params, (1, 1), 0)

    def start_densities(self, params: Params) -> list[float] | None:
        """The densities a random start aims at, where parameters give them."""
        return None

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:  # noqa: B027
        """Enforce what ties the parameters together, after those in `given` were set."""

    def implied_by(self, cells: Array) -> dict[str, Any]:
        """Parameters that a user's cells call for."""
        return {}

    def adapt(self, layers: Layers, before: Params, params: Params, seed: int, time: int) -> Layers | None:
        """New layers, if the present ones do not suit the new parameters."""
        return None

    def facts(self, params: Params) -> list[str]:
        """What follows from the parameters, for the panel and `ppca info`."""
        return []

    def caution(self, params: Params) -> str:
        """What is amiss with parameters that are valid all the same."""
        return ""

    def defaults(self) -> dict[str, Any]:
        return {parameter.key: parameter.default for parameter in self.parameters}

    def knobs(self, params: Params) -> list[Knob]:
        return [
            knob for each in self.parameters if each.applies(params) for knob in each.knobs(params[each.key])
        ]

    def parameter(self, key: object, params: Params) -> Parameter:
        """The declaration of a parameter, or of one entry of an array."""
        typed = unicodedata.normalize("NFC", str(key).strip())
        name = typed.lower()
        for parameter in sorted(self.parameters, key=lambda each: each.key != typed):
            if parameter.key.lower() == name:
                return parameter
            if isinstance(parameter, Numbers) and name.startswith(parameter.key + "."):
                entries = {
                    knob.parameter.key: knob.parameter for knob in parameter.knobs(params[parameter.key])
                }
                if name not in entries:
                    first, *_, last = [*entries, *entries]
                    raise InputError(
                        f"{parameter.key} has no entry {quoted(key)}; they run from {first} to {last}"
                    )
                return entries[name]
        raise unknown(f"{self.name} parameter", key, (parameter.key for parameter in self.parameters))

    def resolve(self, changes: Mapping[str, object], before: Params | None = None) -> dict[str, Any]:
        """The full, checked parameters after these changes. Values may be text, as typed."""
        before = self.defaults() if before is None else before
        params, given = dict(before), set()
        for key, value in sorted(changes.items(), key=lambda change: "." in str(change[0])):
            parameter = self.parameter(key, params)
            name, *path = parameter.key.split(".")
            checked = parameter.check(value)
            params[name] = with_entry(params[name], list(map(int, path)), checked) if path else checked
            given.add(name)
        self.settle(params, given, before)
        return params
