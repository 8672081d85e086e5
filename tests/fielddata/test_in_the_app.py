"""The key `v`."""

import threading

from tests.helpers.pilot import opened
from tui_ppca.fielddata.fitting import fits


async def test_keys_work_during_a_fit_and_another_v_stops_it(monkeypatch):
    stopped, real = [], fits.fit

    def endless(times, values, method, report):
        try:
            while method == "equations":
                report(0.0)
                threading.Event().wait(0.01)
            return real(times, values, method, report)
        finally:
            stopped.append(method)

    monkeypatch.setattr(fits, "fit", endless)
    async with opened() as user:
        await user.goes_to(40)
        await user.types("v")
        await user.sees("Fitting the equations")
        await user.goes_to(50)
        assert not stopped
        await user.types("v")
        await user.sees("k1=")
        await user.sees(lambda: "equations" in stopped)
