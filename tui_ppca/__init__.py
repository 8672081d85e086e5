"""Predator-prey probabilistic cellular automata. `Simulation` and `sweep` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tui_ppca.simulation import Simulation
    from tui_ppca.sweeps.table import sweep

__version__ = "0.2.0"
__all__ = ["Simulation", "sweep"]

_HOMES = {"Simulation": "tui_ppca.simulation", "sweep": "tui_ppca.sweeps.table"}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `ppca --help` does not wait for numpy.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
