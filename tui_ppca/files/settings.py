"""The few choices that are remembered between starts."""

import difflib
from typing import Any, NamedTuple

from tui_ppca.errors import InputError, quoted
from tui_ppca.files import folders
from tui_ppca.files.atomic import replacing
from tui_ppca.files.text import about, lowered, read_text
from tui_ppca.toml_text import parse_toml

_MOST_BYTES = 100_000
ORDER = "browser_order"
_KEYS = ("theme", "rewind_mb", "max_rate_kb", ORDER)
_REWIND_MB = 256
_LARGEST_AMOUNT = 1_000_000


class AppSettings(NamedTuple):
    """The amounts that the app starts with, and a sentence for each setting that could not be used."""

    rewind_bytes: int
    # In bytes a second; 0 is no cap.
    max_rate: int
    complaints: list[str]


def read_settings() -> dict[str, Any]:
    """Return the settings by their keys in lower case. There are none if the file cannot be found."""
    path = folders.settings()
    try:
        if not path.is_file():
            return {}
    except OSError:
        return {}
    with about(path):
        return lowered(parse_toml(read_text(path, _MOST_BYTES)), "the file")


def remember(key: str, value: object) -> None:
    """Change one setting, and keep the user's comments. A file that cannot be read is left for its owner."""
    import tomlkit

    if read_settings().get(key) == value:
        return
    path = folders.settings()
    with about(path):
        text = read_text(path, _MOST_BYTES, exact=True) if path.is_file() else ""
    document = tomlkit.parse(text)
    spelling = next((own for own in document if own.strip().lower() == key), key)
    document[spelling] = value
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(document.as_string().encode())


def _amount(settings: dict[str, Any], key: str, default: int, least: int, complaints: list[str]) -> float:
    """Return a setting that is 0 or at least `least`. For any other, complain and return the default."""
    value = settings.get(key, default)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and (value == 0 or least <= value <= _LARGEST_AMOUNT):
        return float(value)
    zero = "0, or " if least else ""
    complaints.append(
        f"{folders.settings()}: {key} must be {zero}a number from {least} to {_LARGEST_AMOUNT:,}"
    )
    return default


def _misspellings(settings: dict[str, Any]) -> list[str]:
    """Return a complaint about each key that is nearly one of ours. Any other may be a later version's."""
    complaints = []
    for key in settings:
        nearest = difflib.get_close_matches(key[:100], _KEYS, n=1, cutoff=0.75)
        if nearest and key not in _KEYS:
            complaints.append(
                f"{folders.settings()}: {quoted(key)} is no setting; did you mean {nearest[0]}?"
            )
    return complaints


def app_settings() -> AppSettings:
    """Return the user's amounts, with the default in place of each one that cannot be used."""
    try:
        settings = read_settings()
        complaints = _misspellings(settings)
    except InputError as error:
        settings = {}
        complaints = [str(error)]
    rewind_mb = _amount(settings, "rewind_mb", _REWIND_MB, 0, complaints)
    max_rate_kb = _amount(settings, "max_rate_kb", 0, 1, complaints)
    if settings.get(ORDER, "date") not in ("date", "name"):
        complaints.append(f'{folders.settings()}: {ORDER} must be "date" or "name"')
    return AppSettings(int(rewind_mb * 1e6), int(max_rate_kb * 1e3), complaints)
