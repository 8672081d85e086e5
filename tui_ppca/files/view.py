"""How a save or a preset asks to be shown."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from tui_ppca.errors import InputError, quoted, unknown, whole
from tui_ppca.files.text import lowered
from tui_ppca.models.language.maps import MOST_MAPS
from tui_ppca.models.levels.definition import MOST_LEVELS, MOST_SPECIES
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Choice, Params, Whole
from tui_ppca.runs.brush import Point
from tui_ppca.runs.snapshot import LAST_TIME, LONGEST_SIDE

MEASURED = ("correlation", "patches", "spectrum")
CHARTS = ("recent", "whole", "traits", "ramp", "portrait", "probe", "probe-portrait", *MEASURED, "spacetime")
PORTRAITS = ("portrait", "probe-portrait")
OVER_TIME = ("recent", "whole", "probe")
FITS = ("off", "equations", "map")
FLAT_OUT = 0
MOST_ZOOM = 16
# For each key that holds whole numbers: how many it may have, and the largest that each may be.
_NUMBER_LISTS = {
    "centre": ((2,), LONGEST_SIDE),
    "probe": ((3,), LONGEST_SIDE),
    "channels": ((1, 2, 3), MOST_LEVELS + MOST_SPECIES + MOST_MAPS - 1),
    "fit_steps": ((2,), LAST_TIME),
}


@dataclass(frozen=True)
class View:
    """All that the user has chosen about how the app shows a run."""

    speed: int = 30
    # Screen dots to a cell, or if negative cells to a dot; 0 fits the whole lattice in its tile.
    zoom: int = 0
    # The column and the row in the middle of the pictures, unless that is the lattice's own middle.
    centre: tuple[int, ...] = ()
    # The species that are drawn as red, green and blue, where cells hold levels; or one level or map alone.
    channels: tuple[int, ...] = (0, 1, 2)
    # Whether a twin's picture marks the cells in which it differs from the first run.
    differences: bool = False
    full_screen: bool = False
    hide_note: bool = False
    chart: str = CHARTS[0]
    # The carried number that the chart of traits shows, unless that is the first.
    trait: str = ""
    big_chart: bool = False
    smooth: bool = False
    # The column, the row and the side of the probe, once it has been placed.
    probe: tuple[int, ...] = ()
    # The method of a Lotka-Volterra fit, and the first and the last step that it was fitted to.
    fit: str = FITS[0]
    fit_steps: tuple[int, ...] = ()
    theory: str = "off"
    # A preset may open at a later step, when its pattern has formed.
    skip: int = 0
    # The key of the chosen parameter, unless that is the first.
    parameter: str = ""
    # A preset may say what ramp of its parameter to offer, as that would be typed.
    ramp: str = ""

    @property
    def middle_cell(self) -> Point | None:
        return (self.centre[0], self.centre[1]) if self.centre else None

    def table(self, model: Model, params: Params) -> dict[str, Any]:
        """Return the values that differ from the defaults, as a save with these parameters keeps them."""
        kept = asdict(self) | {"skip": 0, "ramp": ""}
        if self.parameter not in (knob.parameter.key for knob in model.parameters.knobs(params)):
            kept["parameter"] = ""
        return {key: value for key, value in kept.items() if value != getattr(View, key)}


def _read_numbers(key: str, value: object) -> tuple[int, ...]:
    """Return the whole numbers under one of the keys that hold several."""
    counts, largest = _NUMBER_LISTS[key]
    if not isinstance(value, list) or len(value) not in counts:
        raise InputError(f"{key} must be an array of {max(counts)} whole numbers, not {quoted(value)}")
    if key == "channels" and len(set(map(repr, value))) < len(value):
        raise InputError(f"channels must all differ, unlike {quoted(value)}")
    return tuple(whole(f"each number of {key}", number, 0, largest) for number in value)


def read_view(table: object, model: Model, params: Params) -> View:
    """Return the view that a save's `[view]` table asks for."""
    kinds = (
        Whole("speed", "", 0, "", FLAT_OUT, 1e6),
        Whole("zoom", "", 0, "", -LONGEST_SIDE, MOST_ZOOM),
        Whole("skip", "", 0, "", 0, 1e6),
        Choice("chart", "", "", "", CHARTS),
        Choice("fit", "", "", "", FITS),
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
        elif key in _NUMBER_LISTS:
            given[key] = _read_numbers(key, value)
        elif key == "parameter":
            given[key] = model.parameters.find(value, params).key
        elif key == "trait":
            if not isinstance(value, str):
                raise InputError(
                    f"trait must be the name of a carried number, in quotes, not {quoted(value)}"
                )
        elif key == "ramp":
            if not isinstance(value, str) or "parameter" not in given:
                raise InputError('ramp needs a parameter beside it, and text such as "0.1:0.3 in 2000"')
        elif not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return View(**given)
