"""What a user may say about a table, and what comes of reading it."""

from dataclasses import dataclass

from tui_ppca.engine.base import Array


@dataclass(frozen=True)
class TableOptions:
    """Each is the option of that name. What is left out is worked out from the file."""

    time: str | None = None
    where: tuple[str, ...] = ()
    dates: str | None = None
    decimal: str | None = None
    prey: str | None = None
    predator: str | None = None


@dataclass(frozen=True)
class FieldTable:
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
    # Rows left out for want of a time or of any population.
    gaps: int
    # Sentences on what was decided or skipped.
    notes: tuple[str, ...]

    @property
    def axis(self) -> str:
        """What `times` counts."""
        from_a_date = self.unit == "day" and self.span[0] != f"{self.times[0]:.10g}"
        return f"days from {self.span[0]}" if from_a_date else self.time_name

    def account(self) -> list[str]:
        rates = f"rates are per {self.unit}" if self.unit else "rates are per unit of it"
        return [f"Time: {self.time_name}; {rates} (choose with --time).", *self.notes]
