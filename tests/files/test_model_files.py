"""Model files as targets of the commands, and in saves."""

import hashlib
import io
import re
from pathlib import Path

import pandas as pd
import pytest

from tests.files.test_saves import FIXTURES, edit
from tests.models.test_model_language import FILE
from tests.models.test_reactions import PINNED
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.library import find_target, presets
from tui_ppca.files.model_files import editable_copy, read_model
from tui_ppca.files.saves import read_save, read_summary, write_save
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.runs.record import RunRecord

CASED = """states = ['S', 'I']
update = 'sequential'
rules = ['S -> I: R * I', 'I -> S: r']
params = { r = 1, R = 2 }
"""


def table(outcome):
    return pd.read_csv(io.StringIO(outcome.out))


def test_a_new_file_runs_and_is_never_written_over(ppca):
    ppca("new mine")
    assert list(table(ppca("run mine.toml --steps 3 -o -"))) == ["time", "prey", "predator"]
    assert "empty -> prey: a * prey / 4" in ppca("info mine.toml").out
    assert "exists already" in ppca("new mine.toml --from contact", status=2).err
    assert "not written as a model file" in ppca("new other.toml --from pursuit", status=2).err
    assert [path.name for path in Path().glob("*.toml")] == ["mine.toml"]


@pytest.mark.parametrize("name", ["isotropic", "anisotropic", "fox-rabbit", *EXAMPLES])
def test_a_copy_runs_as_its_original(ppca, name):
    ppca(f"new copy.toml --from {name}")
    line = "--steps 5 --size 30x20 --seed 1 -o -"
    assert ppca(f"run copy.toml {line}").out == ppca(f"run {name} {line}").out


def test_the_manuals_files_run_and_keep_their_species(ppca):
    texts = re.findall(r"```toml\n(.*?)```", (FIXTURES.parents[1] / "docs/model-files.md").read_text(), re.S)
    assert len(texts) == 2
    for number, text in enumerate(texts):
        Path(f"{number}.toml").write_text(text)
        outcome = ppca(f"run {number}.toml --steps 200 --seed 1 -o -")
        assert table(outcome).iloc[-1].all()
        assert "warning" not in outcome.err
    # On a hexagonal lattice, two cells that touch have two neighbours in common.
    offsets = set(read_model(Path("1.toml")).offsets)
    assert len(offsets) == 6
    assert all(len(offsets & {(y + down, x + right) for y, x in offsets}) == 2 for down, right in offsets)


def test_a_theory_of_a_file_reports_its_rest(ppca):
    assert "fixed point: alive 0.4; stable" in ppca("meanfield contact --theory pair --steps 1 --rest").err


def test_the_users_models_are_listed_and_open_by_name(ppca):
    copies = [editable_copy(EXAMPLES["contact"]) for _ in range(2)]
    assert [path.name for path in copies] == ["my-contact.toml", "my-contact-2.toml"]
    for name in ("contact", "isotropic"):
        (folders.models() / f"{name}.toml").write_text(FILE)
    (folders.models() / "bad.toml").write_text(FILE.replace("a * prey", "a * pray"))
    listing = " ".join(ppca("list").out.partition("Your models")[2].split())
    assert "my-contact-2" in listing
    assert "line 4: unknown name 'pray'" in listing
    assert find_target("my-contact")[1].model.path == copies[0]
    assert find_target("contact")[1].model.text == find_target("isotropic.toml")[1].model.text == FILE
    assert find_target("isotropic")[1].model is MODELS["isotropic"]


@pytest.mark.parametrize(
    "text",
    [FILE, CASED, FILE + "# ''' \\ é\t", FILE + "# it's'", 'about = """\n[packed]\nmodel = 1"""\n' + FILE],
    ids=range(5),
)
@pytest.mark.parametrize("name", ["mine", "isotropic"])
def test_a_save_goes_on_bit_for_bit_when_its_file_is_gone(text, name):
    (path := Path(f"{name}.toml")).write_text(text)
    whole = Simulation(str(path), (30, 20), 1)
    whole.step(4)
    whole.set(**{next(iter(whole.params)): 0.25})
    whole.save("half.toml")
    path.unlink()
    assert Path("half.toml").read_text().startswith("format = 4\ntime = 4\n")
    assert read_summary(Path("half.toml")).model.text == text
    for simulation, end in ((whole, "whole.toml"), (Simulation.load("half.toml"), "loaded.toml")):
        simulation.step(9)
        simulation.save(end)
    assert Path("whole.toml").read_bytes() == Path("loaded.toml").read_bytes()


@pytest.mark.parametrize(
    ("folder", "name"),
    [("format-2", name) for name in ("food-chain", "rock-paper-scissors", "contact")]
    + [("language", name) for name in ("forest-gaps", "arid-vegetation", "sharks-and-fish", "seasons")],
)
def test_an_old_save_still_opens_and_goes_on(folder, name):
    """Each fixture is the pinned run, half way."""
    simulation = Simulation.load(FIXTURES / folder / f"{name}.toml")
    simulation.step(15)
    assert hashlib.sha256(simulation.cells.tobytes()).hexdigest()[:16] == PINNED[name]


@pytest.mark.parametrize(
    ("name", "pinned"), [("predator-prey", "1c0c17282974d164"), ("forest-fire", "ef530a7cafe921a8")]
)
def test_a_save_of_format_3_with_an_edit_still_opens_and_goes_on(name, pinned):
    simulation = Simulation.load(FIXTURES / "format-3" / f"{name}.toml")
    simulation.step(30)
    assert hashlib.sha256(simulation.cells.tobytes()).hexdigest()[:16] == pinned


def test_a_file_in_every_form_of_the_language_keeps_its_run():
    simulation = Simulation(FIXTURES / "language" / "every-form.toml", (67, 31), 2026)
    simulation.step(30)
    assert hashlib.sha256(simulation.cells.tobytes()).hexdigest()[:16] == "ba2ced6b449c8128"


def test_an_error_in_a_file_carries_its_line():
    Path("a.toml").write_text(FILE.replace("a * prey", "a * pray"))
    with pytest.raises(InputError, match=r"^a\.toml: line 4") as caught:
        read_model(Path("a.toml"))
    assert caught.value.line == 4


def test_the_rules_in_a_save_can_be_edited_but_not_its_states():
    Simulation("contact", (9, 9), 1).save(path := Path("a.toml"))
    edit(path, "empty: 1", "empty: 500")
    assert read_save(path).open().series(1)[0, 0] == 0
    edit(path, '"alive"]', '"alive", "other"]')
    with pytest.raises(InputError, match="its states were altered"):
        read_save(path)
    edit(path, "empty: 500", "empty: lamda")
    with pytest.raises(InputError, match=r"in its model_file, line 10: .*did you mean lambda"):
        read_save(path)


def test_saving_again_keeps_the_source():
    preset = presets()["carvalho-fronts"]
    write_save(Path("a.toml"), RunRecord.of(preset.open((4, 4)).snapshot()), source=preset.source)
    Simulation.load("a.toml").save("b.toml")
    assert read_save(Path("b.toml")).source == preset.source != ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_from_any_editor(encoding):
    text = "summary = 'Café'\n" + FILE
    Path("a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_model(Path("a.toml")).text == find_target("a.toml")[1].model.text == text
