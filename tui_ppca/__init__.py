"""Predator-prey probabilistic cellular automata. `Simulation` is the whole public interface."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tui_ppca.simulation import Simulation

__version__ = "0.1.0"
__all__ = ["Simulation"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `ppca --help` does not wait for numpy.
    if name == "Simulation":
        from tui_ppca.simulation import Simulation

        return Simulation
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
