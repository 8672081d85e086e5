"""Files of format 2 keep their meaning and their runs, on any processor."""

import hashlib
from pathlib import Path

import pytest
from llvmlite import binding

from tests.helpers.level_interpreter import save_of

FILES = Path(__file__).parents[2] / "fixtures" / "language-2"
# Users' results depend on these. Never update one to make a change pass.
PINNED = {
    "every-form": "65c252bf6e3ba9a4",
    "hodgepodge-file": "c85f40d054db1330",
    "host-parasitoid": "11969816c5dca00e",
    "plankton": "e0c8523877f8aa0e",
}


def fingerprint(name, comment=""):
    run = save_of((FILES / f"{name}.toml").read_text() + comment).open((67, 31), 2026)
    rows = run.series(30)
    return hashlib.sha256(run.cells.tobytes() + rows.tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("name", PINNED)
def test_pinned_run(name):
    assert fingerprint(name) == PINNED[name]


def test_a_processor_without_wide_vectors_gives_the_same_run(monkeypatch):
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "generic")
    # Another text is compiled anew.
    assert fingerprint("every-form", "# For any processor.") == PINNED["every-form"]
