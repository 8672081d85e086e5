"""Say how a sweep's table was made, from its label."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tui_ppca.errors import InputError, counted, plain
from tui_ppca.experiments.sweeps.journal import whole_lines
from tui_ppca.experiments.sweeps.label import SweepLabel, label_path
from tui_ppca.files.text import about
from tui_ppca.models.parameters import show

# Every table of a sweep has one of these headings. A spreadsheet may have changed its case and separators,
# and a title may have been put above it.
_OWN_HEADING = re.compile(r"\b(replicate|runs)\b", re.IGNORECASE)
_TOP_LINES = 20


def _origin(entry: dict[str, Any], verb: str) -> Iterator[str]:
    """Yield the version that began a sweep or went on with it, and its command."""
    runs = counted(entry["replicates"], "replicate")
    if "version" not in entry:
        yield f"{verb} by ppca 0.3 or earlier, with {runs}. It recorded neither its version nor its command."
    elif entry.get("command") is None:
        yield f"{verb} in the app of ppca {entry['version']}, with {runs}."
    else:
        yield f"{verb} by ppca {entry['version']}, with {runs}:"
        yield f"  {entry['command']}"


def _settings(recorded: dict[str, Any]) -> Iterator[str]:
    """Yield what a label records of the sweep itself."""
    width, height = recorded["size"]
    varied = dict(recorded.get("varied values") or [])
    yield f"Model: {recorded['model']}"
    yield f"Seed: {recorded['seed']}"
    yield f"Steps: {recorded['steps']:,}, with a burn-in of {recorded['burn-in']:,}"
    yield f"Size, or the largest if it varies: {width}x{height}"
    for key, values in varied.items():
        yield f"Values of {key}: {show(values) if isinstance(values, list) else 'too many to record'}"
    parameters = ", ".join(f"{key}={show(value)}" for key, value in recorded["parameters"].items())
    yield f"Parameters at the first point: {parameters}"


def provenance(table: Path) -> str:
    """Return the versions and the commands that made a table, its settings and its model's text."""
    with about(table):
        top = "".join(itertools.islice(whole_lines(table), _TOP_LINES))
        label = SweepLabel.read(table)
        if label is None:
            raise InputError(f"no sound {plain(label_path(table).name)} beside it says how a sweep made it")
        if label.is_from_the_future:
            raise InputError("it was made by a later version of ppca; upgrade ppca")
        if not _OWN_HEADING.search(top):
            raise InputError(
                "it is no table of a sweep, so the side file beside it is that of an earlier one"
            )
        lines = list(_origin(label.first, "Begun"))
        for entry in label.entries[1:]:
            lines += _origin(entry, "Continued")
        try:
            lines += ["", *_settings(label.first)]
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(f"{plain(label_path(table).name)} beside it is damaged") from None
    if label.model_text:
        lines += ["", "The model's file:", "", *label.model_text.expandtabs().splitlines()]
    return "\n".join(map(plain, lines))
