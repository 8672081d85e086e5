"""The results that an unfinished experiment has so far, so that the same command can go on after a kill.

The file is FILE.runs, beside the command's output. Its first line is JSON that says which experiment it is.
Then come the results, in any order. Each is a run's index, a length and a CRC-32 of the index and the
content, as three little-endian 32-bit numbers, followed by that many bytes of content.
"""

import contextlib
import fcntl
import json
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tui_ppca.errors import InputError, listed, plain

FORMAT = 1
_HEAD = struct.Struct("<III")
_LONGEST_LINE = 1 << 24


def progress_path(output: Path) -> Path:
    return output.with_name(output.name + ".runs")


def _identity_in(line: bytes) -> dict[str, Any]:
    """Return what a first line says, or nothing if it is not one of ours."""
    with contextlib.suppress(ValueError, RecursionError):
        identity = json.loads(line)
        if isinstance(identity, dict) and "format" in identity and line.endswith(b"\n"):
            return identity
    return {}


def seed_in(path: Path | None) -> object:
    """Return the seed of the experiment that was begun in this file, or None if none was."""
    if path is None or not path.is_file():
        return None
    with path.open("rb") as file:
        return _identity_in(file.readline(_LONGEST_LINE)).get("seed")


def _checksum(index: int, content: bytes) -> int:
    # Starting from 1 keeps a stretch of zeros, which a power cut can leave, from passing for a result.
    return zlib.crc32(content, index + 1)


class ProgressFile:
    """An open file of results, which no other process may write meanwhile."""

    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        """Begin the file, or take it up. `identity` is all that the results depend on."""
        self.path = path
        with contextlib.ExitStack() as on_failure:
            self._file = on_failure.enter_context(path.open("a+b"))
            self._lock()
            self._check_or_begin(json.dumps({"format": FORMAT, **identity}).encode() + b"\n")
            on_failure.pop_all()
        # Whether closing leaves the file for a later command.
        self.is_needed = self._file.tell() < path.stat().st_size

    def _lock(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another ppca is writing {plain(str(self.path))}; wait for it to end") from None
        except OSError:
            pass  # Some cluster file systems have no locks.

    def _check_or_begin(self, own_line: bytes) -> None:
        """Write the first line of a file with no results, or refuse one that another experiment began."""
        self._file.seek(0)
        line = self._file.readline(_LONGEST_LINE)
        recorded = _identity_in(line)
        has_no_results = bool(recorded) and len(line) == self.path.stat().st_size
        if not line or has_no_results:
            self._file.truncate(0)
            self._file.write(own_line)
            self._file.flush()
            return
        differing = [key for key, value in json.loads(own_line).items() if recorded.get(key) != value]
        if not differing:
            return
        cause = f"holds the runs of an unfinished command that differs in {listed(differing, 'and')}"
        if "format" in differing:
            cause = "is in the way, and is no file of runs that this version reads"
        raise InputError(f"{plain(str(self.path))} {cause}; write to another file, or delete this one")

    def earlier_results(self) -> Iterator[tuple[int, bytes]]:
        """Yield each run's index and result, and cut the file off where a kill has left one incomplete."""
        sound_until = self._file.tell()
        size = self.path.stat().st_size
        while sound_until + _HEAD.size <= size:
            index, length, checksum = _HEAD.unpack(self._file.read(_HEAD.size))
            content = self._file.read(min(length, size - sound_until))
            if len(content) != length or _checksum(index, content) != checksum:
                break
            sound_until = self._file.tell()
            yield index, content
        self._file.truncate(sound_until)

    def add(self, results: Mapping[int, bytes]) -> None:
        for index, content in results.items():
            self.is_needed = True
            self._file.write(_HEAD.pack(index, len(content), _checksum(index, content)) + content)
        self._file.flush()

    def close(self) -> None:
        if not self.is_needed:
            self.path.unlink(missing_ok=True)
        # A write that failed has been reported, and closing would try it again.
        with contextlib.suppress(OSError):
            self._file.close()
