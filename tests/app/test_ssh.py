"""Through a real OpenSSH server on 127.0.0.1, with throw-away keys."""

import getpass
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers.terminal import PPCA, Terminal
from tests.helpers.waiting import free_port, wait_for
from tui_ppca.files import folders

SSHD = shutil.which("sshd", path=f"{os.environ.get('PATH', '')}:/usr/sbin")


@pytest.fixture
def ssh(home):
    if not SSHD:
        pytest.skip("there is no sshd; install openssh-server")
    for name in ("host", "client"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", name], check=True)
    port = free_port()
    settings = {
        "ListenAddress": f"127.0.0.1:{port}",
        "HostKey": home / "host",
        "AuthorizedKeysFile": home / "client.pub",
        "AuthenticationMethods": "publickey",
        "StrictModes": "no",
        "PidFile": "none",
    }
    command = [SSHD, "-f", os.devnull, *(f"-o{key}={value}" for key, value in settings.items())]
    if (check := subprocess.run([*command, "-t"], capture_output=True, text=True)).returncode:
        pytest.skip(f"sshd cannot start here: {check.stderr.strip()}")
    Path("known").write_text(f"[127.0.0.1]:{port} {Path('host.pub').read_text()}")
    log = home / "sshd.log"
    with subprocess.Popen([*command, "-D", "-E", log]) as server:
        try:
            wait_for(lambda: log.exists() and "listening" in log.read_text(), 20)
            options = [
                "-F",
                os.devnull,
                "-i",
                "client",
                "-oUserKnownHostsFile=known",
                "-oIdentitiesOnly=yes",
                "-oBatchMode=yes",
            ]
            variables = [
                f"{name}={value}" for name, value in os.environ.items() if name.startswith(("XDG_", "LANG"))
            ]
            yield [
                "ssh",
                "-tC",
                *options,
                f"-p{port}",
                f"{getpass.getuser()}@127.0.0.1",
                shlex.join(["env", *variables, *PPCA]),
            ]
        finally:
            server.terminate()


def test_run_steer_lose_the_link_reconnect_and_resume(ssh):
    with Terminal(ssh) as terminal:
        terminal.until(r"t [1-9]\d+ +running")
        terminal.send("\r0.35\r")
        # The row shows 0.35 while it is still being typed; b changes only once it has taken effect.
        terminal.until(r"a prey birth +0\.35 .*\n b capture +0\.6129")
        seen = terminal.time
        terminal.process.kill()
    wait_for(lambda: folders.toml_files(folders.autosaves()), 10)
    with Terminal(ssh) as terminal:
        terminal.until("Press b to resume")
        terminal.send("b")
        terminal.until(r"paused(.|\n)*a prey birth +0\.35 ")
        assert terminal.time >= seen
        terminal.send("q")
        assert terminal.finish() == 0
