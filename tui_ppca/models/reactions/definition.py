"""All that a model file says."""

from dataclasses import dataclass

from tui_ppca.models.parameters import Choice, Parameter, Params
from tui_ppca.models.reactions.formulas import TIME, Formula, density_of
from tui_ppca.models.reactions.neighbourhoods import Offsets
from tui_ppca.models.reactions.rules import Reaction


@dataclass(frozen=True)
class WrittenFormula:
    """A formula under [params] or [start], with its text and its line."""

    formula: Formula
    text: str
    line: int


@dataclass(frozen=True)
class Definition:
    """A model file, checked as far as that can be done without the parameters' values."""

    summary: str
    source: str
    about: str
    states: tuple[str, ...]
    offsets: Offsets
    sequential: bool
    # It holds unless a parameter of this name says otherwise.
    edges: str
    reactions: tuple[Reaction, ...]
    parameters: tuple[Parameter, ...]
    named_formulas: dict[str, WrittenFormula]
    # By state. A species that has one has no share among the parameters.
    start_formulas: dict[str, WrittenFormula]
    sum_to_one: tuple[str, ...]
    # By species: what to try when it has died out.
    advice: dict[str, str]

    def wraps(self, params: Params) -> bool:
        """Return whether the lattice's edges wrap round."""
        return bool(params.get("edges", self.edges) == "wrap")

    def numbers(self, params: Params) -> dict[str, float]:
        """Return each parameter as formulas see it. A choice is the number of its option."""
        numbers = {}
        for parameter in self.parameters:
            value = params[parameter.key]
            if isinstance(parameter, Choice):
                value = parameter.options.index(value)
            numbers[parameter.key] = float(value)
        return numbers

    @property
    def moving_names(self) -> list[str]:
        """The names of the values that move during a run: each state's density, and then the time."""
        return [*map(density_of, self.states), TIME]
