"""Waiting on other processes."""

import os
import socket
import time
from pathlib import Path


def wait_for(condition, seconds=120, pause=0.02):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(pause)


def lines_in(name):
    return Path(name).read_bytes().count(b"\n") if os.path.exists(name) else 0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
