"""Editing a line, as in a shell."""

import pytest

from tui_ppca.app.prompt import TypedLine

TEXT = "a=0.25 runs/first_try"


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ("", "|"),
        ("backspace", "a=0.25 runs/first_tr|"),
        ("delete", "|"),
        ("home", "|a=0.25 runs/first_try"),
        ("home end", "a=0.25 runs/first_try|"),
        ("ctrl+left", "a=0.25 runs/|first_try"),
        ("alt+b alt+left", "a=0.25 |runs/first_try"),
        ("ctrl+a alt+f ctrl+right", "a=0|.25 runs/first_try"),
        ("home left backspace ctrl+w delete", "|=0.25 runs/first_try"),
        ("end right delete alt+d", "a=0.25 runs/first_try|"),
        ("alt+backspace", "a=0.25 runs/|"),
        ("ctrl+w", "a=0.25 |"),
        ("ctrl+w ctrl+w", "|"),
        ("home right alt+d", "a|.25 runs/first_try"),
        ("ctrl+u", "|"),
        ("ctrl+left ctrl+u", "|first_try"),
        ("ctrl+left ctrl+k", "a=0.25 runs/|"),
        ("pageup", "|"),
    ],
)
def test_the_keys_of_a_suggested_line(keys, wanted):
    line = TypedLine(TEXT)
    for key in (*keys.split(), "|"):
        line.press(key)
    assert line.text == wanted
