"""How much of this machine the process may use, and what the system tells of a process.

Libraries read only the topmost control group, but batch systems and systemd set their limits further down.
"""

import contextlib
import functools
import math
import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tui_ppca.errors import InputError

_SELF = Path("/proc/self")
# Past `memory.high` a group is not killed, but it is slowed to a crawl.
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
# For `ulimit -v` and `ulimit -d`: the field of /proc/self/status that counts against it, and the bytes that
# loading the compiler adds to that.
_PROCESS_LIMITS = {resource.RLIMIT_AS: ("VmSize", 300_000_000), resource.RLIMIT_DATA: ("VmData", 100_000_000)}


class _Mount(NamedTuple):
    """Holds what a line of mountinfo says about a file system."""

    root: str
    point: str
    kind: str
    options: list[str]


def first_variable(process: int | str, name: str) -> str | None:
    """Return a variable of the environment that a process began with, or None if the system will not tell."""
    try:
        entries = os.fsdecode(Path(f"/proc/{process}/environ").read_bytes()).split("\0")
    except OSError:
        return None
    return next((entry.partition("=")[2] for entry in entries if entry.startswith(f"{name}=")), "")


def _lines_about_self(name: str) -> list[str]:
    """Return the lines of one of this process's files under /proc, or none where there is no such file."""
    try:
        return (_SELF / name).read_text(errors="replace").splitlines()
    except OSError:
        return []


def _mounts() -> Iterator[_Mount]:
    for line in _lines_about_self("mountinfo"):
        fields = line.split()
        if len(fields) >= 10:
            yield _Mount(root=fields[3], point=fields[4], kind=fields[-3], options=fields[-1].split(","))


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and of each one above it, in both versions of cgroups."""
    for line in _lines_about_self("cgroup"):
        _, controllers, name = line.split(":", 2)
        if not controllers:
            mounts = [each for each in _mounts() if each.kind == "cgroup2"]
        elif controller in controllers.split(","):
            mounts = [each for each in _mounts() if each.kind == "cgroup" and controller in each.options]
        else:
            continue
        group = Path(name)
        for mount in mounts:
            # A container may have only its own group mounted.
            below = group.relative_to(mount.root) if group.is_relative_to(mount.root) else Path()
            for folder in (below, *below.parents):
                yield Path(mount.point, folder)


def _group_limits(controller: str, *names: str) -> Iterator[list[int]]:
    """Yield the numbers in these files, for each group that sets them. No limit reads as `max` or −1."""
    for folder in _control_groups(controller):
        with contextlib.suppress(OSError, ValueError):
            numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
            if min(numbers) > 0:
                yield numbers


@functools.cache
def _cpu_quota() -> float:
    """Return how many cores' worth of time the control groups allow."""
    quotas = [
        *_group_limits("cpu", "cpu.max"),
        *_group_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    return min((math.ceil(quota[0] / quota[-1]) for quota in quotas), default=math.inf)


def usable_cores() -> int:
    """Return how many cores this process can keep busy."""
    granted = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(granted or 1, _cpu_quota()))


def _bytes_in_use(field: str) -> int:
    """Return one of the sizes in this process's status, or 0 where the system does not say."""
    for line in _lines_about_self("status"):
        name, _, size = line.partition(":")
        if name == field:
            return 1024 * int(size.split()[0])
    return 0


def _room_under_process_limits() -> Iterator[int]:
    """Yield the bytes that each `ulimit` on memory leaves, beside the program itself."""
    for kind, (field, for_compiler) in _PROCESS_LIMITS.items():
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            room = limit - _bytes_in_use(field)
            still_to_load = 0 if "numba" in sys.modules else for_compiler
            # The compiler's share is an estimate, which must not refuse a small lattice.
            yield max(room - still_to_load, room // 8)


@functools.cache
def usable_memory() -> int:
    """Return the bytes that lattices may take: the least that the machine, cgroups and `ulimit` allow."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    of_groups = [limit[0] for name in _MEMORY_FILES for limit in _group_limits("memory", name)]
    return min([installed, *of_groups, *_room_under_process_limits()])


def check_compiler(disabled: bool = False) -> None:
    """Refuse to go on if numba is turned off. Kernels are vector code, which is nothing until compiled."""
    with contextlib.suppress(ValueError):
        disabled = disabled or int(os.environ.get("NUMBA_DISABLE_JIT", "0")) != 0
    if disabled:
        raise InputError(
            "ppca needs numba's compiler, which NUMBA_DISABLE_JIT turns off; unset that variable"
        )
