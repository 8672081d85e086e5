"""What a user may say about a table, and what comes of reading it."""

from dataclasses import dataclass

from tui_ppca.engine.base import Array


@dataclass(frozen=True)
class TableOptions:
    """Holds the command-line options of these names. What is left out is worked out from the file."""

    time: str | None = None
    where: tuple[str, ...] = ()
    dates: str | None = None
    decimal: str | None = None
    prey: str | None = None
    predator: str | None = None
    only: str | None = None

    @property
    def populations(self) -> list[str]:
        """Return the names that the user gave as those of populations."""
        return [name for name in (self.prey, self.predator, self.only) if name]


@dataclass(frozen=True)
class FieldTable:
    """Holds populations over time, with an account of how they were read from a file."""

    time_name: str
    # Such as "day"; empty if the file does not say.
    unit: str
    # The first and last times, in words.
    span: tuple[str, str]
    times: Array
    # The one or two populations in use come first.
    names: tuple[str, ...]
    # [row, column]; NaN where a value is missing.
    values: Array
    in_use: int
    # Why the first is the prey; empty if the file gives no hint.
    reason: str
    # The series that might be the populations, if the file does not show which are; or else none.
    candidates: tuple[str, ...]
    # Rows left out for want of a time or of any population.
    gaps: int
    # Sentences on what was decided or skipped.
    notes: tuple[str, ...]

    @property
    def axis(self) -> str:
        """Return a label for what `times` counts."""
        first = self.span[0]
        counts_from_a_date = self.unit == "day" and first != f"{self.times[0]:.10g}"
        return f"days from {first}" if counts_from_a_date else self.time_name

    def account(self) -> list[str]:
        """Return the sentences that say how the table was read."""
        unit = self.unit or "unit of it"
        return [f"Time: {self.time_name}; rates are per {unit} (choose with --time).", *self.notes]
