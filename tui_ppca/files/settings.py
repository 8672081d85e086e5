"""The few choices that are remembered between starts."""

from typing import Any

from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.atomic import replacing
from tui_ppca.files.text import about, lowered, parse_toml, read_text

_MOST_BYTES = 100_000


def read_settings() -> dict[str, Any]:
    path = folders.settings()
    try:
        if not path.is_file():
            return {}
    except OSError:
        return {}
    with about(path):
        return lowered(parse_toml(read_text(path, _MOST_BYTES)), "the file")


def remember(key: str, value: object) -> None:
    """Keeps the user's comments. A file that cannot be read is left as it is, for its owner to mend."""
    import tomlkit

    path = folders.settings()
    if read_settings().get(key) == value:
        return
    with about(path):
        text = read_text(path, _MOST_BYTES, exact=True) if path.is_file() else ""
    document = tomlkit.parse(text)
    document[next((own for own in document if own.strip().lower() == key), key)] = value
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(document.as_string().encode())


def _amount(settings: dict[str, Any], key: str, default: int, least: int) -> float:
    value = settings.get(key, default)
    if (
        isinstance(value, int | float)
        and not isinstance(value, bool)
        and (value == 0 or least <= value <= 1e6)
    ):
        return value
    zero = "0, or " if least else ""
    raise InputError(f"{folders.settings()}: {key} must be {zero}a number from {least} to 1,000,000")


def rewind_budget(settings: dict[str, Any]) -> int:
    return int(_amount(settings, "rewind_mb", 256, 0) * 1e6)


def max_rate(settings: dict[str, Any]) -> int:
    """In bytes a second; 0 is no cap."""
    return int(_amount(settings, "max_rate_kb", 0, 1) * 1e3)
