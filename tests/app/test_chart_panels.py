"""The tiles' charts, in the running app."""

import re
import threading

from tests.helpers.pilot import opened
from tui_ppca.drawing import plotext_backend

BRAILLE = "[⠁-⣿]"


async def test_new_data_is_drawn_aside_and_old_data_not_again(monkeypatch):
    threads, build = [], plotext_backend._build

    def watched(*arguments):
        threads.append(threading.current_thread())
        return build(*arguments)

    async with opened() as user:
        await user.sees("─250─")
        monkeypatch.setattr(plotext_backend, "_build", watched)
        await user.goes_to(400)
        cache = user.app.main.charts._cache
        await user.sees(lambda: cache._data[0][0] == user.frame.moment and not cache.busy)
        await user.sees("─350─")
        assert threading.main_thread() not in threads
        builds = len(threads)
        await user.types("↓↓↑\t")
        await user.sees("┍ Models")
        assert len(threads) == builds > 0


async def test_a_twin_has_a_chart_of_its_own_with_the_first_run_behind():
    async with opened() as user:
        await user.types("2↓↓\r0.12\r")
        await user.goes_to(150)
        await user.sees("⠂⠂⠂ first run")
        await user.sees(lambda: "c 0.05→0.12" in user.chart("twin") and re.search(BRAILLE, user.chart()))
        assert re.search(BRAILLE, user.chart("twin"))
        assert "0.12" not in user.chart()


async def test_a_ramp_has_a_loop():
    async with opened() as user:
        await user.types("m↓↓~0.05:0.15:0.05 in 200\r")
        await user.goes_to(150)
        await user.sees(r"(?s)~ 0\.1 .* c →.* c →.*can settle while the ramp.*→ way up  ← way down")
        await user.types("c")
        await user.sees(lambda: "one species against another" in user.text and "way up" not in user.text)


async def test_the_period_is_the_one_that_a_sweep_finds_and_a_missing_theory_is_explained():
    async with opened("wator", lattice=(92, 50)) as user:
        await user.goes_to(150)
        await user.types("n")
        await user.sees("wator has only the mixed theory, since")
        await user.goes_to(1292)
        await user.sees("Steady, (with a cycle every|period) 5[0-4]")
        await user.sees(r"shark +[\d.]+% +0% +(?!.*lower)")
        await user.sees("The theory has no shark left, while the lattice cycles")
