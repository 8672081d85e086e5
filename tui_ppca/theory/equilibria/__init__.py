"""The fixed points of a theory, their stability, and how they change with a parameter."""

from tui_ppca.theory.equilibria.points import Continuum, Equilibria, FixedPoint
from tui_ppca.theory.equilibria.search import find_equilibria

__all__ = ["Continuum", "Equilibria", "FixedPoint", "find_equilibria"]
