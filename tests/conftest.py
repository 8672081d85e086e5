import signal
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from tui_ppca import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell's background job ignores interrupts, and so would every program that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test works in an empty folder, with user folders of its own."""
    for kind in ("DATA", "STATE", "CONFIG"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(tmp_path / kind.lower()))
    monkeypatch.setenv("PPCA_PRECOMPILE", "0")
    monkeypatch.setenv("LANG", "C.UTF-8")
    for name in ("LC_ALL", "LC_CTYPE", "NO_COLOR", "COLORTERM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def ppca(capfd):
    """Run a command line in this process. It must exit with `status`."""

    def call(line, *more, status=0):
        with pytest.raises(SystemExit) as end:
            cli.main([*line.split(), *map(str, more)])
        outcome = Outcome(end.value.code, *capfd.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return call
