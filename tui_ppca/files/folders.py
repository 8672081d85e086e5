"""Where the product's data and the user's files live."""

from pathlib import Path

import platformdirs

_APP = "tui-ppca"


def shipped(name: str) -> Path:
    """Return the folder `themes` or `saves`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parent.parent
    is_checkout = (package.parent / "pyproject.toml").exists() and not (package / "data").exists()
    if is_checkout:
        return package.parent / name
    return package / "data" / name


def saves() -> Path:
    return platformdirs.user_data_path(_APP) / "saves"


def models() -> Path:
    return platformdirs.user_data_path(_APP) / "models"


def autosaves() -> Path:
    return platformdirs.user_state_path(_APP) / "autosaves"


def themes() -> Path:
    return platformdirs.user_config_path(_APP) / "themes"


def settings() -> Path:
    return platformdirs.user_config_path(_APP) / "settings.toml"


def toml_files(folder: Path) -> list[Path]:
    """Return the TOML files in a folder, by name. A folder that is missing or cannot be read has none."""
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.is_file())
    except OSError:
        return []
