"""Use matplotlib with settings of our own, and leave a user's settings as they were."""

import contextlib
import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from tui_ppca.errors import InputError

_SETTINGS = {
    # Names are text, and never formulas.
    "text.parse_math": False,
    "font.size": 9,
    # The same figure gives the same SVG file.
    "svg.hashsalt": "ppca",
}
# matplotlib's settings are shared by all threads.
_ONE_AT_A_TIME = threading.RLock()


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Hide matplotlib's remarks on settings that we do not use, and on missing letters, which we report."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _import_matplotlib() -> None:
    """Import matplotlib even if MPLBACKEND names a backend that it refuses. Our figures need none."""
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except UnicodeDecodeError:
        raise InputError("matplotlib cannot start, because its file matplotlibrc is not UTF-8") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    # A notebook that imports matplotlib after us still gets the backend that it asked for.
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


@contextlib.contextmanager
def own_matplotlib(settings: dict[str, Any] | None = None) -> Iterator[None]:
    """Work with matplotlib's defaults and these settings. Fonts added meanwhile are dropped again."""
    with _ONE_AT_A_TIME, _quietly():
        _import_matplotlib()
        import matplotlib
        from matplotlib.font_manager import fontManager

        chosen: dict[Any, Any] = dict(matplotlib.rcParamsDefault)
        del chosen["backend"]
        chosen.update(_SETTINGS)
        chosen.update(settings or {})
        fonts = list(fontManager.ttflist)
        try:
            with matplotlib.rc_context(chosen):
                yield
        finally:
            fontManager.ttflist = fonts
