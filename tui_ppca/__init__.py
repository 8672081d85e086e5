"""Predator-prey probabilistic cellular automata. `Simulation` and `sweep` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from tui_ppca.version import VERSION

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.table import sweep
    from tui_ppca.simulation import Simulation

__version__ = VERSION
__all__ = ["Simulation", "sweep"]

_HOMES = {"Simulation": "tui_ppca.simulation", "sweep": "tui_ppca.experiments.sweeps.table"}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `ppca --help` does not wait for numpy.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
