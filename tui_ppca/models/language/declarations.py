"""What a model file declares beside its rules: parameters, named formulas, starts, prose and colours."""

import graphlib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tui_ppca import values
from tui_ppca.engine.operations import Operation
from tui_ppca.errors import InputError, listed, quoted, unknown
from tui_ppca.models.language.document import (
    Document,
    cited,
    error_at,
    misplaced,
    read_name,
    read_names,
    read_prose,
)
from tui_ppca.models.language.formulas import HEIGHT, WIDTH, Formula
from tui_ppca.models.language.parsing import Vocabulary, misspelt, parse
from tui_ppca.models.language.spellings import EDGES, KEYS, LEVEL_EDGES, TABLES, standard_key
from tui_ppca.models.lattice import DEFAULT_SIZE, Size
from tui_ppca.models.parameters import ROUNDING, Choice, Number, Parameter, Params
from tui_ppca.numerals import readable

MOST_PARAMETERS = 100
# For each cell, while a landscape is being made.
_LANDSCAPE_WORK_BYTES = 40

_NUMBER_KEYS = ("default", "min", "max", "step", "label", "help")
_CHOICE_KEYS = ("default", "options", "label", "help")


@dataclass(frozen=True)
class WrittenFormula:
    """A formula, with its text and its line in the file."""

    formula: Formula
    text: str
    line: int

    @property
    def cited(self) -> str:
        return cited(self.text)


@dataclass(frozen=True)
class RasterFile:
    """The name of a map's file, which is found beside the model file, and the line that gives it."""

    name: str
    line: int


@dataclass(frozen=True)
class Declarations:
    """A file's parameters, the formulas that are worked out from them, and its words for people."""

    parameters: tuple[Parameter, ...]
    named_formulas: Mapping[str, WrittenFormula]
    # The keys of the parameters that must add up to 1.
    sum_to_one: tuple[str, ...] = ()
    # By what they start. A species that has one has no share among the parameters.
    start_formulas: Mapping[str, WrittenFormula] = field(default_factory=dict)
    summary: str = ""
    source: str = ""
    about: str = ""
    # The colours that it suggests, by the name of what cells hold.
    colours: Mapping[str, values.Colour] = field(default_factory=dict)
    # What formulas see as `width` and `height`.
    size: Size = DEFAULT_SIZE
    maps: Mapping[str, WrittenFormula | RasterFile] = field(default_factory=dict)

    @property
    def keys(self) -> set[str]:
        return {parameter.key for parameter in self.parameters}

    @property
    def names_in_start(self) -> set[str]:
        """The names that the formulas of the start use."""
        return {name for written in self.start_formulas.values() for name in written.formula.names}

    @property
    def map_formulas(self) -> list[WrittenFormula]:
        return [written for written in self.maps.values() if isinstance(written, WrittenFormula)]

    @property
    def names_in_maps(self) -> set[str]:
        """The names that the formulas of the maps use."""
        return {name for written in self.map_formulas for name in written.formula.names}

    @property
    def map_bytes(self) -> int:
        """About how much memory the maps need for each cell, with a copy for a change of parameters."""
        parts = [part for written in self.map_formulas for part in written.formula.parts]
        landscapes = sum(part.operation == Operation.LANDSCAPE for part in parts)
        return 17 * len(self.maps) + 8 * landscapes + _LANDSCAPE_WORK_BYTES * bool(landscapes)

    def vocabulary(self, cells: Vocabulary) -> Vocabulary:
        """Return the names that a formula may use: the declared ones, and these for what cells hold."""
        return replace(
            cells,
            numbers=[each.key for each in self.parameters if isinstance(each, Number)],
            choices={each.key: each.options for each in self.parameters if isinstance(each, Choice)},
            formulas={name: written.formula for name, written in self.named_formulas.items()},
        )

    @property
    def number_names(self) -> list[str]:
        """The names in `numbers`, in their order."""
        return list(self.numbers({parameter.key: parameter.default for parameter in self.parameters}))

    def numbers(self, params: Params) -> dict[str, float]:
        """Return the size and each parameter as formulas see them. A choice is the number of its option."""
        numbers = {WIDTH: float(self.size[0]), HEIGHT: float(self.size[1])}
        for parameter in self.parameters:
            value = params[parameter.key]
            if isinstance(parameter, Choice):
                value = parameter.options.index(value)
            numbers[parameter.key] = float(value)
        return numbers

    def with_start(
        self, shares: Iterable[Parameter], formulas: Mapping[str, WrittenFormula], names_in_rules: set[str]
    ) -> "Declarations":
        """Return these with a start added, and the parameters that only the start uses marked as such."""
        started = replace(self, start_formulas=formulas)
        only_in_start = started.names_in_start - names_in_rules - self.names_in_maps
        only_in_start -= {"edges", *self.sum_to_one}
        marked = [replace(each, at_start=each.key in only_in_start) for each in self.parameters]
        return replace(started, parameters=(*marked, *shares))


def is_formula(given: object) -> bool:
    """Return whether a value is text that is no plain number, as "1/3" and "5%" are."""
    if not isinstance(given, str):
        return False
    try:
        values.number(given)
    except values.Ambiguous:
        return False
    except InputError:
        return True
    return False


def _read_fields(key: str, given: object) -> dict[str, Any]:
    """Return the table that declares a parameter. A bare value is its default."""
    if not isinstance(given, dict):
        return {"default": given}
    fields = {name.lower(): value for name, value in given.items()}
    if len(fields) < len(given):
        raise InputError(f"{quoted(next(name for name in given if name not in fields))} is given twice")
    known = _CHOICE_KEYS if "options" in fields else _NUMBER_KEYS
    for name in fields:
        if name not in known:
            raise unknown(f"key of {key}", name, known)
    if "default" not in fields:
        raise InputError(f"{key} needs a default")
    return fields


def _any_number(name: str, given: object) -> float:
    return float(Number(name, "", 0, "", -math.inf, math.inf).check(given))


def _bound(key: str, fields: dict[str, Any], name: str, absent: float) -> float:
    """Return a number's min, max or step."""
    if fields.get(name, absent) == absent:
        return absent
    return _any_number(f"the {name} of {key}", fields[name])


def _read_parameter(key: str, fields: dict[str, Any]) -> Parameter:
    """Return the number or the choice that a table from `_read_fields` declares."""
    label = read_prose("label", fields.get("label", ""))
    help = read_prose("help", fields.get("help", ""))
    parameter: Parameter
    if "options" in fields:
        options = read_names("options", "choice", fields["options"], MOST_PARAMETERS)
        parameter = Choice(key, label, None, help, tuple(dict.fromkeys(map(str.lower, options))))
    else:
        low = _bound(key, fields, "min", 0.0)
        high = _bound(key, fields, "max", math.inf)
        step = _bound(key, fields, "step", math.inf)
        if low > high or step <= 0:
            raise InputError(f"{key} needs a min that is not above its max, and a step above 0")
        if "min" not in fields and _any_number(key, fields["default"]) < 0:
            raise InputError(f"{key} is below 0, so it needs a min, as in {{ default = -1, min = -10 }}")
        parameter = Number(key, label, None, help, low, high, None if step == math.inf else step)
    return replace(parameter, default=parameter.check(fields["default"]))


class _DeclarationReader:
    """Reads [params], `sum_to_one`, the prose and [colours]."""

    def __init__(self, document: Document, cells: Vocabulary, species: tuple[str, ...]) -> None:
        self._document = document
        self._at = document.at
        self._cells = cells
        self._species = species
        self._parameters: dict[str, Parameter] = {}
        self._named: dict[str, WrittenFormula] = {}

    def read(self) -> Declarations:
        self._read_params()
        return Declarations(
            parameters=tuple(self._parameters.values()),
            named_formulas=self._named,
            sum_to_one=self._sum_to_one(),
            summary=self._document.value("summary", "", read_prose),
            source=self._document.value("source", "", read_prose),
            about=self._document.value("about", "", read_prose),
            colours=self._document.read_by_name(
                "colours", self._cells.noun, self._cells.states, values.colour
            ),
        )

    def _vocabulary(self) -> Vocabulary:
        """Return the names that have been read so far."""
        return Declarations(tuple(self._parameters.values()), self._named).vocabulary(self._cells)

    def _read_params(self) -> None:
        """Read the parameters and the named formulas."""
        table = self._document.table("params")
        if len(table) > MOST_PARAMETERS:
            with self._at("params"):
                raise InputError(f"a model can have at most {MOST_PARAMETERS} parameters")
        for name, given in table.items():
            with self._at("params", name):
                key = read_name("parameter", name)
                if key in (*self._cells.states, *self._parameters, *self._named):
                    raise InputError(f"{key} is already a {self._cells.noun} or a parameter; rename one")
                if key in self._cells.traits:
                    raise InputError(f"{key} is already a number that animals carry; rename one")
                if key in self._cells.maps:
                    raise InputError(f"{key} is already a map; rename one")
                if key in (f"start_{species}" for species in self._species):
                    raise InputError(f"{key} is made from [start]; give the share there")
                self._read_param(key, given, self._document.line("params", name))
        self._parse_named_formulas()

    def _read_param(self, key: str, given: object, line: int) -> None:
        """Read one entry of [params]. A named formula is kept with its name standing in for it."""
        if standard_key(key) in KEYS and isinstance(given, list):
            raise misplaced(key, "params")
        fields = _read_fields(key, given)
        if key != "edges" and is_formula(fields["default"]) and "options" not in fields:
            if extra := set(fields) - {"default", "label", "help"}:
                raise InputError(f"{key} is a formula and cannot be set, so it takes no {min(extra)}")
            self._named[key] = WrittenFormula(Formula(name=key), " ".join(fields["default"].split()), line)
            return
        if key in KEYS and key not in TABLES and isinstance(given, str):
            raise misplaced(key, "params")
        parameter = _read_parameter(key, fields)
        if key == "edges":
            edges = LEVEL_EDGES if self._cells.is_for_cells and not self._cells.animals else EDGES
            options = set(parameter.options) if isinstance(parameter, Choice) else set()
            is_choice_of_edges = len(options) > 1 and options <= set(edges)
            if "edges" in self._document.values or not is_choice_of_edges:
                raise InputError(f"a parameter named edges replaces that key, with options {list(edges)}")
        self._parameters[key] = parameter

    def _parse_named(self, key: str, vocabulary: Vocabulary) -> Formula:
        """Parse one named formula. Text that fails under the name of a setting is that setting, misplaced."""
        written = self._named[key]
        try:
            return parse(written.text, vocabulary)
        except InputError as error:
            complaint = misplaced(key, "params") if standard_key(key) in KEYS else f"in {key}, {error}"
            raise error_at(written.line, complaint) from None

    def _parse_named_formulas(self) -> None:
        """Parse each named formula after those that it uses."""
        stand_ins = self._vocabulary()
        uses = {key: self._parse_named(key, stand_ins).names & self._named.keys() for key in self._named}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            complaint = (
                f"{circle[0]} depends on itself, since {circle[0]} uses {', which uses '.join(circle[1:])}"
            )
            raise error_at(self._named[circle[0]].line, complaint) from None
        for key in order:
            self._named[key] = replace(self._named[key], formula=self._parse_named(key, self._vocabulary()))

    def _sum_to_one(self) -> tuple[str, ...]:
        """Return the keys of the parameters that must add up to 1."""
        if "sum_to_one" not in self._document.values:
            return ()
        numbers = self._vocabulary().numbers
        with self._at("sum_to_one"):
            keys = read_names("sum_to_one", "parameter", self._document.values["sum_to_one"], MOST_PARAMETERS)
            for key in keys:
                if key in self._named:
                    raise InputError(f"{quoted(key)} is a formula, so sum_to_one cannot rescale it")
                if key not in numbers:
                    raise misspelt("parameter", key, numbers)
            total = sum(self._parameters[key].default for key in keys)
            if abs(total - 1) > ROUNDING:
                raise InputError(
                    f"the defaults of {listed(keys, 'and')} add up to {readable(total, 10)}, not to 1"
                )
        return keys


def read_declarations(document: Document, cells: Vocabulary, species: tuple[str, ...]) -> Declarations:
    """Return a file's parameters and named formulas, which may use the names of what its cells hold.

    The parameter `start_NAME` is kept for the start of each of the species.
    """
    return _DeclarationReader(document, cells, species).read()
