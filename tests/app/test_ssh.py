"""Through a real OpenSSH server, bare and in real tmux and screen."""

import base64
import itertools
import os
import re
import shlex
import shutil
import socket
import subprocess
import time

import pytest

from benchmark.watching import STEP
from tests.helpers import multiplexers
from tests.helpers.ssh import Unavailable, relay, sshd
from tests.helpers.terminal import PPCA, Terminal
from tests.helpers.waiting import wait_for
from tui_ppca.files import folders
from tui_ppca.files.saves import read_save
from tui_ppca.terminal.connection import progress

RATE, LARGE = 100_000, (200, 50)
APP = [*PPCA, "isotropic", "--seed", "1"]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def server(home):
    try:
        with sshd(home) as started:
            yield started
    except Unavailable as error:
        pytest.skip(str(error))


@pytest.fixture
def slow(server):
    with relay(server.port, RATE, 0.05) as port:
        yield port


def test_run_steer_and_lose_the_link(server):
    with Terminal(server.login(*PPCA, "welcome", "--size", "20x10", compress=True)) as terminal:
        terminal.until(r"step [1-9]\d+ +running")
        terminal.send("\r0.35\r")
        # The row shows 0.35 while it is still being typed; b changes only once it has taken effect.
        terminal.until(r"(?s)a prey birth +0\.35 .*b capture +↓ 0\.6129")
        seen = terminal.time
        terminal.process.kill()
    wait_for(lambda: folders.toml_files(folders.autosaves()))
    save = read_save(*folders.toml_files(folders.autosaves()))
    assert (save.params["a"], save.time >= seen) == (0.35, True)


def test_a_connection_tells_what_waits_unread():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_connection(listener.getsockname()) as far, listener.accept()[0] as near:
            description = "{} {} {} {}".format(*far.getsockname(), *near.getsockname())
            if not progress(description):
                pytest.skip("this system does not tell of its connections")
            near.sendall(bytes(5000))
            far.recv(2000, socket.MSG_WAITALL)
            assert progress(description)[:2] == (5000, 2000)
        assert progress(description) is progress("no such thing") is progress("a 1 b 2") is None


def assert_no_backlog(terminal, press):
    """Unpaced, the app would queue a megabyte in the time that these bytes take."""
    before = len(terminal.output)
    terminal.until(lambda: len(terminal.output) > before + 1.5 * RATE)
    before = len(terminal.output)
    press()
    terminal.arrives(rb"paused")
    assert len(terminal.output) - before < RATE
    press()
    terminal.arrives(rb"running")


@needs("tmux")
def test_tmux_builds_no_backlog_and_other_panes_get_no_replies(server, slow, home):
    with multiplexers.tmux() as tmux:

        def options():
            return [tmux("show-options", kind) for kind in ("-s", "-g", "-gw", "-w", "-p")]

        # The first client stays attached, as one does whose link has died.
        with Terminal(server.login(*tmux.line, "new-session", port=slow), LARGE, emulate=False) as first:
            first.until(lambda: tmux("list-clients", check=False))
            before = options()
            first.send(f"exec {shlex.join(APP)}\r")
            first.arrives(rb"running")
            assert_no_backlog(first, lambda: first.send(" "))
            with Terminal(server.login(*tmux.line, "attach", port=slow), LARGE, emulate=False) as second:
                second.arrives(rb"running")
                tmux("split-window", "-l", 3, f"stty raw; cat > {home}/typed")
                assert_no_backlog(second, lambda: tmux("send-keys", "-t%0", " "))
                second.send("x")
                second.until(lambda: (home / "typed").read_bytes())
                assert (home / "typed").read_bytes() == b"x"
                tmux("kill-pane")
                assert options() == before


@needs("tmux")
def test_with_no_client_the_run_goes_on_and_is_seldom_drawn_until_one_attaches(home):
    with multiplexers.tmux() as tmux:
        tmux("new-session", "-d", shlex.join(APP))
        wait_for(lambda: re.search(r"step [1-9]\d+ +running", tmux("capture-pane", "-p")))
        tmux("pipe-pane", f"cat > {home}/drawn")

        def steps():
            drawn = (home / "drawn").read_bytes() if (home / "drawn").exists() else b""
            return [int(step.replace(b",", b"")) for step in STEP.findall(drawn)]

        wait_for(lambda: len(steps()) >= 3)
        assert steps()[2] - steps()[0] > 10
        with Terminal([*tmux.line, "attach"], (100, 30), emulate=False) as terminal:
            terminal.arrives(rb"running")
            terminal.until(
                lambda: any(0 < later - earlier < 5 for earlier, later in itertools.pairwise(steps()[3:]))
            )
            terminal.send(" ")
            terminal.arrives(rb"paused")
            terminal.send("q")
            terminal.finish()
    assert read_save(*folders.toml_files(folders.autosaves())).time > steps()[2]


@needs("tmux")
def test_tmux_stops_discarding_frames_once_a_stalled_client_reads_again():
    with (
        multiplexers.tmux() as tmux,
        Terminal([*tmux.line, "new-session", shlex.join(APP)], LARGE, emulate=False) as terminal,
    ):

        def discarded():
            return int(tmux("list-clients", "-F", "#{client_discarded}"))

        def frames_pass_whole():
            before = discarded()
            for _ in range(10):
                terminal.arrives("▀".encode())
                terminal.watch(0.1)
            return discarded() == before

        def has_fallen_behind():
            time.sleep(0.5)
            terminal.watch(0.1)
            return discarded()

        terminal.arrives(rb"running")
        terminal.until(has_fallen_behind)
        terminal.until(frames_pass_whole)


@needs("screen")
def test_screen_builds_no_backlog(server, slow):
    with (
        multiplexers.screen() as screen,
        Terminal(server.login(*screen.line, *APP, port=slow), LARGE, emulate=False) as terminal,
    ):
        terminal.arrives(rb"running")
        assert_no_backlog(terminal, lambda: terminal.send(" "))


@needs("scp")
@needs("tmux")
def test_from_tmux_the_command_reaches_the_clipboard_and_the_scp_line_fetches_an_export(server, home):
    name = "my [best] cell's.npy"
    with (
        multiplexers.tmux() as tmux,
        Terminal(
            server.login(*tmux.line, "new-session", shlex.join([*APP, "--paused"])), (300, 24)
        ) as terminal,
    ):
        terminal.until("paused")
        terminal.send(f"x{home / name}\r")
        fetching = shlex.split(terminal.until(r"To fetch it: (scp .* \.)")[1])
        terminal.send("Y")
        copied = terminal.until(lambda: re.search(rb"\x1b\]52;\w*;([\w+/=]+)[\a\x1b]", terminal.output))
    assert base64.b64decode(copied[1]).startswith(b"ppca run isotropic --size")
    options = [word for word in server.login() if word.startswith("-o") and not word.startswith("-oPort")]
    (home / "laptop").mkdir()
    subprocess.run(["scp", "-F", os.devnull, *options, *fetching[1:]], cwd=home / "laptop", check=True)
    assert (home / "laptop" / name).read_bytes() == (home / name).read_bytes()


@needs("tmux")
def test_the_scp_line_is_that_of_a_client_that_attached_later(server, home):
    with multiplexers.tmux() as tmux:
        tmux(
            "new-session",
            "-d",
            "-x",
            300,
            "-y",
            24,
            "env -u SSH_CONNECTION " + shlex.join([*APP, "--paused"]),
        )
        with Terminal(server.login(*tmux.line, "attach"), (300, 24)) as terminal:
            terminal.until("paused")
            terminal.send(f"x{home / 'a.npy'}\r")
            terminal.until(r"your own name.*To fetch it: scp -P \d+ \w+@127\.0\.0\.1:")


@needs("screen")
@needs("tmux")
def test_copying_in_screen_inside_tmux_prints_nothing_stray():
    with multiplexers.tmux() as tmux, multiplexers.screen() as screen:
        inner = shlex.join([*screen.line, *APP, "--paused"])
        with Terminal([*tmux.line, "new-session", inner], (120, 30)) as terminal:
            terminal.until("paused")
            terminal.send("Y")
            terminal.until("To repeat")
            terminal.settle()
            assert base64.b64encode(b"ppca run").decode()[:8] not in tmux("capture-pane", "-p")
            assert "tmux;" not in terminal.text
            terminal.until(lambda: tmux("show-buffer", check=False).startswith("ppca run"))
