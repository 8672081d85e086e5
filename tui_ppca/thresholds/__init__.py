"""Find where a species stops lasting, on the lattice and in theory. docs/thresholds.md has the method."""

from tui_ppca.thresholds.question import Answer, Question
from tui_ppca.thresholds.search import BackgroundSearch

__all__ = ["Answer", "BackgroundSearch", "Question"]
