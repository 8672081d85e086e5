import os
import threading

import pytest

from tui_ppca.errors import Cancelled
from tui_ppca.experiments.runner import deal, run_all


def square_or_die(index, cancel):
    if index == 3:
        os._exit(9)
    return 1 / (index - 5), os.getpid()


def test_results_come_in_order_whatever_the_workers():
    assert run_all(lambda index, cancel: index**2, 500, 3) == [index**2 for index in range(500)]


def test_the_first_failure_is_raised_and_cancels_the_rest():
    def job(index, cancel):
        if index:
            assert cancel.wait(60)
            raise Cancelled
        raise KeyError(index)

    cancel = threading.Event()
    with pytest.raises(KeyError):
        run_all(job, 9, 2, cancel)
    assert cancel.is_set()


def test_cancelled_work_gives_no_partial_list():
    with pytest.raises(Cancelled):
        run_all(lambda index, cancel: cancel.set(), 9, 1)


def test_a_run_that_fails_or_kills_its_process_loses_no_other_and_no_process_is_left():
    results, failures = {}, {}
    for batch in deal(square_or_die, range(12), 2, in_processes=True):
        results |= batch.results
        failures |= batch.failures
    assert {index: type(error) for index, error in failures.items()} == {
        3: ChildProcessError,
        5: ZeroDivisionError,
    }
    assert sorted(results) == [index for index in range(12) if index not in (3, 5)]
    for _, process in results.values():
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)
