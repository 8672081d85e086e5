"""Find where a species stops lasting, on the lattice and in theory. docs/thresholds.md has the method."""

from tui_ppca.experiments.thresholds.answers import Answer
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.experiments.thresholds.search import ThresholdSearch

__all__ = ["Answer", "ThresholdQuestion", "ThresholdSearch"]
