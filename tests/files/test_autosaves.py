import os
import tempfile

import pytest

from tui_ppca.files import folders
from tui_ppca.files.autosaves import Autosave, all_autosaves, places


@pytest.fixture(autouse=True)
def _own_temporary_folder(home, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(home))


def written(date=None, is_demonstration=False, autosave=None):
    path = (autosave or Autosave()).write(lambda path: path.write_text(""), is_demonstration)
    if date:
        os.utime(path, (date, date))
    return path


def block(folder):
    folder.parent.mkdir(parents=True, exist_ok=True)
    folder.touch()


def test_old_autosaves_are_pruned_and_nothing_else():
    folders.autosaves().mkdir(parents=True)
    own = folders.autosaves() / "mine.toml"
    own.touch()
    os.utime(own, (1, 1))
    paths = [written(date) for date in range(10, 23)]
    assert all_autosaves() == [*reversed(paths[3:]), own]


def test_demonstrations_neither_come_before_a_run_nor_push_one_out():
    runs = [written(date) for date in range(1, 11)]
    demonstrations = [written(date, is_demonstration=True) for date in range(20, 32)]
    assert all_autosaves() == [*reversed(runs), demonstrations[-1], demonstrations[-2]]


def test_a_demonstration_that_is_touched_becomes_a_run():
    older = written(1)
    autosave = Autosave()
    written(is_demonstration=True, autosave=autosave)
    assert [written(autosave=autosave), older] == all_autosaves()


def test_each_place_is_tried_in_turn_and_the_first_error_is_raised_when_none_is_left():
    for folder in places():
        path = written()
        assert (path.parent, all_autosaves()) == (folder, [path])
        path.unlink()
        folder.rmdir()
        block(folder)
    with pytest.raises(FileExistsError) as error:
        written()
    assert error.value.filename == str(folders.autosaves())


def test_a_temporary_folder_that_others_can_write_is_neither_read_nor_written():
    *_, temporary = places()
    temporary.mkdir()
    temporary.chmod(0o777)
    (temporary / "auto-planted.toml").touch()
    assert (temporary in places(), all_autosaves()) == (False, [])
