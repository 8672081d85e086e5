"""How much of this machine the process may use.

Libraries read only the topmost control group, but batch systems and systemd set their limits further down.
"""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

from tui_ppca.errors import InputError

_SELF = Path("/proc/self")


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of each one above it, in both versions of cgroups."""
    try:
        groups = [line.split(":", 2) for line in (_SELF / "cgroup").read_text(errors="replace").splitlines()]
        mounts = [line.split() for line in (_SELF / "mountinfo").read_text(errors="replace").splitlines()]
    except OSError:
        return
    for _, controllers, group in groups:
        if controllers and controller not in controllers.split(","):
            continue
        for _, _, _, root, point, *_, kind, _, options in (each for each in mounts if len(each) >= 10):
            if (kind == "cgroup" and controller in options.split(",")) if controllers else kind == "cgroup2":
                # A container may have only its own group mounted.
                below = Path(group).relative_to(root) if Path(group).is_relative_to(root) else Path()
                yield from (Path(point, folder) for folder in (below, *below.parents))


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each group that sets them. No limit reads as `max` or −1."""
    for folder in _control_groups(controller):
        with contextlib.suppress(OSError, ValueError):
            numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
            if min(numbers) > 0:
                yield numbers


@functools.cache
def _cpu_quota() -> float:
    quotas = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min((math.ceil(quota[0] / quota[-1]) for quota in quotas), default=math.inf)


def usable_cores() -> int:
    granted = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(granted, _cpu_quota()))


@functools.cache
def usable_memory() -> int:
    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *(limit[0] for limit in limits)])


def check_compiler(disabled: bool = False) -> None:
    """Kernels are vector code, which has no meaning until it is compiled."""
    with contextlib.suppress(ValueError):
        disabled = disabled or int(os.environ.get("NUMBA_DISABLE_JIT", "0")) != 0
    if disabled:
        raise InputError(
            "ppca needs numba's compiler, which NUMBA_DISABLE_JIT turns off; unset that variable"
        )
