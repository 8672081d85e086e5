"""A model file need have no parameters. Every key and page must then work, or say why it cannot."""

from pathlib import Path

import pytest

from tests.app.test_walk import MOVES
from tests.helpers.pilot import opened

PLAIN = 'rules = ["u = 0.5 * u + x"]\n[levels]\nu = "y"\n'
WITH_RATE = PLAIN.replace("0.5", "rate") + "[params]\nrate = 0.5\n"


def written(text):
    Path("plain.toml").write_text(text)
    return "plain.toml"


async def test_keys_that_need_a_parameter_say_that_there_is_none():
    async with opened(written(PLAIN)) as user:
        await user.sees(r"(?s)Parameters.*None.*About plain.*This model has no")
        for key in "←→HL\r~dGw":
            await user.types(key)
            assert user.ui.notices.text.startswith("This model has no parameters"), key
            assert not user.ui.modes
        await user.types("↑↓D")
        assert (user.frame.edits, user.frame.gallery, user.frame.sweep) == (0, None, None)


async def test_the_other_keys_and_pages_work():
    async with opened(written(PLAIN)) as user:
        await user.goes_to(5)
        await user.types("2")
        assert user.frame.twin.time == 5
        for keys, words in (
            ("?", "Pause, or run on"),
            ("Mhere\r'", "Mark at"),
            ("skept\ro", "kept"),
            ("W", "no sweep yet"),
        ):
            await user.types(keys)
            await user.sees(words)
            await user.types("\x1b")
        for keys in dict.fromkeys([*MOVES, *"iY"]):
            await user.types(keys)
            user.app._draw()
            user.ui.modes.clear()
            await user.types("\x1b")
        await user.types("?")
        await user.sees("Pause, or run on")


@pytest.mark.parametrize("edited", [PLAIN, WITH_RATE.replace("rate", "other")], ids=["none", "another"])
@pytest.mark.parametrize("key", ["\r", "~"], ids=["value", "ramp"])
async def test_a_parameter_may_be_edited_away_while_its_prompt_is_open(key, edited):
    async with opened(written(WITH_RATE)) as user:
        await user.types(key)
        written(edited)
        await user.sees(lambda: "rate" not in user.frame.params)
        params = user.frame.params
        await user.types("0.3\r")
        assert "rate" in user.ui.mode.error
        assert user.frame.params == params
        await user.types("\x1b")
        written(WITH_RATE)
        await user.sees("About rate")
