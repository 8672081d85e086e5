"""What a sweep's plot can show."""

from dataclasses import dataclass

from tui_ppca.analysis.measures import trait_columns
from tui_ppca.experiments.sweeps.plan import MEAN, Sweep


@dataclass(frozen=True)
class Quantity:
    """The table's columns with one suffix, for one species or for all, or else something that has a name."""

    suffix: str = MEAN
    species: str | None = None
    own_name: str = ""

    def name(self, sweep: Sweep) -> str:
        """Return what it is called in a menu. For one species, that is the heading of its column."""
        if self.species is not None:
            return sweep.heading_for(self.species, self.suffix)
        return self.own_name or self.suffix.removeprefix("_") or "density"

    def label(self, sweep: Sweep) -> str:
        """Return what it is called on an axis."""
        if self == RISK:
            return "risk of extinction"
        if self == LIFETIME:
            return "mean lifetime in steps"
        is_trait = (self.species, self.suffix) in trait_columns(sweep.measures, sweep.target.model)
        return self.name(sweep) + ("" if is_trait else _UNITS.get(self.suffix, ""))


_UNITS = {"_length": " in cells", "_front": " in columns", "_speed": " in columns a step"}

DENSITY = Quantity()
OUTCOME = Quantity(own_name="outcome")
RHYTHM = Quantity(own_name="rhythm")
# Of the first species to be lost.
RISK = Quantity(own_name="risk")
LIFETIME = Quantity(own_name="lifetime")
