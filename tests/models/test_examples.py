"""The shipped examples may gain words and colours, but what version 0.3 made of them must still go on."""

import hashlib
import shutil
from pathlib import Path

import pytest

from tui_ppca import Simulation
from tui_ppca.models import EXAMPLES, model_of_text
from tui_ppca.models.digests import text_digest
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.spellings import PROSE

RELEASED = Path(__file__).parent.parent / "fixtures" / "examples-0.3"
SWEEP = "--vary b=0.3,0.4,0.5,0.6 --size 16x16 --steps 60 --seed 5 --workers 1 -o arid.csv"


def rule_of(text):
    values = Document(text).values
    return {key: value for key, value in values.items() if key not in (*PROSE, "advice", "colours")}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.toml")), ids=lambda path: path.stem)
def test_an_example_keeps_its_released_rule_and_digest(path):
    example = EXAMPLES[path.stem]
    assert rule_of(example.text) == rule_of(path.read_text("utf-8"))
    assert text_digest(example) == hashlib.sha256(path.read_bytes()).hexdigest()
    assert text_digest(model_of_text(path.stem, example.text + "# Edited.")) != text_digest(example)


@pytest.mark.parametrize("target", ["arid-vegetation", "arid-vegetation.toml"])
def test_a_half_done_sweep_of_an_example_resumes(ppca, target):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    if not target.endswith(".toml"):
        Path("arid-vegetation.toml").unlink()
    ppca(f"sweep {target} {SWEEP}")
    assert Path("arid.csv").read_text() == Path("arid-whole.csv").read_text()


@pytest.mark.parametrize("size", [(100, 1), (100, 2), (20, 9)])
def test_plankton_starts_with_predators_on_a_lattice_of_few_rows(size):
    assert all(Simulation("plankton-invasion", size, seed).cells[1].any() for seed in range(20))
