"""Limits that the machine sets, and a numba that is not as we expect."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from tests.helpers.terminal import PPCA
from tui_ppca.engine import machine

VERSION_2 = ("0::/job/step", "/ {} rw shared:4 - cgroup2 cgroup2 rw")
VERSION_1 = ("3:cpu,memory:/job/step", "/ {} rw - cgroup cgroup rw,cpu,memory")
CONTAINER = ("3:cpu,memory:/job/step", "/job/step {} ro - cgroup cgroup rw,cpu,memory")


@pytest.mark.parametrize(
    ("layout", "files", "expected"),
    [
        (VERSION_2, {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, (3, None)),
        (VERSION_2, {"job/memory.max": "5000", "job/step/memory.max": "9000"}, (64, 5000)),
        (VERSION_2, {"cpu.max": "5000 100000", "job/step/memory.max": "max"}, (1, None)),
        (VERSION_2, {"job/memory.high": "4000", "job/step/memory.max": "9000"}, (64, 4000)),
        (VERSION_2, {"job/step/memory.high": "max", "job/step/memory.max": "9000"}, (64, 9000)),
        (VERSION_1, {"job/cpu.cfs_quota_us": "200", "job/cpu.cfs_period_us": "100"}, (2, None)),
        (VERSION_1, {"job/cpu.cfs_quota_us": "-1", "job/cpu.cfs_period_us": "100"}, (64, None)),
        (CONTAINER, {"memory.limit_in_bytes": "7000"}, (64, 7000)),
    ],
)
def test_the_tightest_control_group_counts(home, monkeypatch, layout, files, expected):
    (home / "cgroup").write_text(layout[0] + "\n")
    (home / "mountinfo").write_text(f"33 32 0:30 {layout[1].format(home / 'groups')}\n")
    (home / "groups/job/step").mkdir(parents=True)
    for name, content in files.items():
        (home / "groups" / name).write_text(content + "\n")
    monkeypatch.setattr(machine, "_SELF", home)
    monkeypatch.setattr(machine, "_cpu_quota", machine._cpu_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert (machine.usable_cores(), machine.usable_memory.__wrapped__()) == (
        expected[0],
        expected[1] or installed,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("limit", ["-v", "-d"])
def test_a_lattice_that_ulimit_has_no_room_for_is_refused(limit):
    run = shlex.join([*PPCA, "run", "wator", "--size", "32768x32768", "--steps", "1"])
    ended = subprocess.run(["sh", "-c", f"ulimit {limit} 4000000; {run}"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert re.search(r"there is 3\.\d GB", ended.stderr)


def test_a_disabled_compiler_gets_a_sentence():
    command = [*PPCA, "run", "isotropic", "--steps", "1"]
    ended = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert "NUMBA_DISABLE_JIT" in ended.stderr


@pytest.mark.parametrize(
    "change", ["del caching.FunctionCache", "caching.Cache._index_key = lambda *arguments: 'another shape'"]
)
def test_kernels_compile_without_a_cache_if_numbas_insides_move(home, change):
    code = f"from numba.core import caching, ccallback; {change}; from tui_ppca.engine.jit import Kernel\n"
    (home / "user.py").write_text(code + "def double(x): return 2 * x\nprint(Kernel(double)(21))")
    assert subprocess.check_output([sys.executable, "user.py"]) == b"42\n"
