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


def rewind_budget(settings: dict[str, Any]) -> int:
    megabytes = settings.get("rewind_mb", 256)
    if isinstance(megabytes, bool) or not isinstance(megabytes, int | float) or not 0 <= megabytes <= 1e6:
        raise InputError(f"{folders.settings()}: rewind_mb must be a number from 0 to 1,000,000")
    return int(megabytes * 1e6)
