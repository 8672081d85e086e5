import pytest

from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.settings import app_settings, read_settings, remember


def written(content):
    folders.settings().parent.mkdir(parents=True)
    folders.settings().write_bytes(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_comments_and_spelling_survive_a_change(encoding):
    text = '# Für den Hörsaal\nTheme = "{}"  # the projector is dim\n\nrewind_mb = 1_000\n'
    written(text.format("light").encode(encoding))
    remember("theme", "papers")
    assert folders.settings().read_text() == text.format("papers")


def test_a_table_over_several_lines_survives_a_change():
    text = 'theme = "%s"\nmine = {\n  a = 1,  # kept\n}\n'
    written((text % "light").encode())
    remember("theme", "papers")
    assert folders.settings().read_text() == text % "papers"


def test_a_new_setting_does_not_land_in_a_table():
    written(b"[mine]\na = 1")
    remember("theme", "light")
    assert read_settings() == {"theme": "light", "mine": {"a": 1}}


def test_a_broken_file_is_left_as_it_is():
    written(b"theme = ")
    with pytest.raises(InputError):
        remember("theme", "light")
    assert folders.settings().read_bytes() == b"theme = "


def test_a_bad_or_misspelt_setting_is_named_and_the_others_count():
    written(b"rewind_mb = -1\nmax_rate_kb = 60\nthem = 'light'\nlater_feature = 1")
    rewind_bytes, max_rate, (misspelt, bad) = app_settings()
    assert (rewind_bytes, max_rate) == (256_000_000, 60_000)
    assert "did you mean theme?" in misspelt
    assert "rewind_mb must be" in bad
