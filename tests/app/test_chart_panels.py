"""The chart and the mean-field panel, in the running app."""

import threading

from tui_ppca.app.panels.series import change_marks, chart_data

from tests.helpers.pilot import opened
from tui_ppca.drawing import plotext_backend

THICK = "[▘▝▖▗▚▞▙▛▜▟]"


def test_close_changes_share_a_mark():
    changes = [(-5, ("a",)), (10, ("c",)), (14, ("c",)), (20, ("b", "c")), (200, ("a",))]
    assert [(mark.x, mark.label) for mark in change_marks(changes, (0, 300))] == [(10, "c b ×3"), (200, "a")]


async def test_new_data_is_drawn_aside_and_old_data_not_again(monkeypatch):
    threads, build = [], plotext_backend._build

    def watched(*arguments):
        threads.append(threading.current_thread())
        return build(*arguments)

    async with opened() as user:
        await user.sees("─250─")
        monkeypatch.setattr(plotext_backend, "_build", watched)
        await user.goes_to(400)
        cache = user.app.query_one("ChartPanel")._cache
        await user.sees(lambda: cache._data[0] == chart_data(user.frame) and not cache.busy)
        await user.sees("─350─")
        assert threading.main_thread() not in threads
        builds = len(threads)
        await user.types("↓↓↑\t")
        await user.sees("━ Models")
        assert len(threads) == builds > 0


async def test_a_twin_has_thick_curves_in_the_same_chart():
    async with opened() as user:
        await user.types("2↓↓\r0.12\r")
        await user.goes_to(150)
        await user.sees(f"(?s)⠒⠒⠒ first  ▄▄▄ twin(?=.*{THICK})(?=.*[⠁-⣿])")


async def test_a_ramp_has_a_track_and_a_loop():
    async with opened() as user:
        await user.types("m↓↓~0.05:0.15:0.05 in 200\r")
        await user.goes_to(150)
        await user.sees(r"(?s)Neither can settle.*way up  ▄▄▄ way down  ⠂⠂⠂ theory.*c 0\.1\b.* c →")
        await user.types("c")
        await user.sees(lambda: "portrait" in user.text and "way up" not in user.text)


async def test_the_period_is_the_one_that_a_sweep_finds_and_a_missing_theory_is_explained():
    async with opened("wator", lattice=(92, 50)) as user:
        await user.goes_to(150)
        await user.types("n")
        await user.sees("wator has only the mixed theory, since")
        await user.goes_to(1292)
        await user.sees("the lattice is steady, with period 5[0-4]")
        await user.sees(r"shark +0\.\d+ +0\.000 +100% lower")
