"""How a save or a preset asks to be shown."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from tui_ppca.errors import InputError, quoted, unknown
from tui_ppca.files.text import lowered
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Choice, Params, Whole

# Those that a save may name. A reader of format 1 refuses any other.
SAVED_CHARTS = ("recent", "whole", "portrait", "probe", "probe-portrait")
MEASURED = ("correlation", "patches", "spectrum")
CHARTS = ("recent", "whole", "ramp", *SAVED_CHARTS[2:], *MEASURED)
PORTRAITS = ("portrait", "probe-portrait")
OVER_TIME = ("recent", "whole", "probe")
FLAT_OUT = 0
MOST_ZOOM = 16


@dataclass(frozen=True)
class View:
    """The speed, zoom, chart and theory with which the app shows a run."""

    speed: int = 30
    # Screen dots to a cell; 0 fits the whole lattice in its tile.
    zoom: int = 0
    chart: str = CHARTS[0]
    big_chart: bool = False
    smooth: bool = False
    theory: str = "off"
    # A preset may open at a later step, when its pattern has formed.
    skip: int = 0
    # A preset may also choose a parameter's key, and say what ramp of it to offer, as that would be typed.
    parameter: str = ""
    ramp: str = ""

    def table(self) -> dict[str, Any]:
        """Return the values that differ from the defaults, as a save keeps them."""
        # An overview is kept as "fit", since it depends on the terminal.
        kept = asdict(self) | {"zoom": max(0, self.zoom), "skip": 0, "parameter": "", "ramp": ""}
        if self.chart == "ramp":
            kept["chart"] = "whole"
        elif self.chart not in SAVED_CHARTS:
            del kept["chart"]
        return {key: value for key, value in kept.items() if value != getattr(View, key)}


def read_view(table: object, model: Model, params: Params) -> View:
    """Return the view that a save's `[view]` table asks for."""
    kinds = (
        Whole("speed", "", 0, "", FLAT_OUT, 1e6),
        Whole("zoom", "", 0, "", 0, MOST_ZOOM),
        Whole("skip", "", 0, "", 0, 1e6),
        Choice("chart", "", "", "", SAVED_CHARTS),
        Choice("theory", "", "", "", ("off", *model.meanfield.theories)),
    )
    checks = {kind.key: kind.check for kind in kinds}
    known = [field.name for field in fields(View)]
    given = lowered(table, "view")
    for key, value in given.items():
        if key in checks:
            given[key] = checks[key](value)
        elif key not in known:
            raise unknown("view key", key, known)
        elif key == "parameter":
            given[key] = model.parameters.find(value, params).key
        elif key == "ramp":
            if not isinstance(value, str) or "parameter" not in given:
                raise InputError('ramp needs a parameter beside it, and text such as "0.1:0.3 in 2000"')
        elif not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return View(**given)
