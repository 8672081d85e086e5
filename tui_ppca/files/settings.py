"""The few choices that are remembered between starts."""

from typing import Any

import tomli_w

from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.atomic import replacing
from tui_ppca.files.text import about, lowered, parse_toml, read_text


def read_settings() -> dict[str, Any]:
    path = folders.settings()
    try:
        if not path.is_file():
            return {}
    except OSError:
        return {}
    with about(path):
        return lowered(parse_toml(read_text(path, 100_000)), "the file")


def remember(key: str, value: object) -> None:
    """A file that cannot be read is left as it is, for its owner to mend."""
    settings = read_settings() | {key: value}
    folders.settings().parent.mkdir(parents=True, exist_ok=True)
    with replacing(folders.settings()) as file:
        tomli_w.dump(settings, file)


def rewind_budget(settings: dict[str, Any]) -> int:
    megabytes = settings.get("rewind_mb", 256)
    if isinstance(megabytes, bool) or not isinstance(megabytes, int | float) or not 0 <= megabytes <= 1e6:
        raise InputError(f"{folders.settings()}: rewind_mb must be a number from 0 to 1,000,000")
    return int(megabytes * 1e6)
