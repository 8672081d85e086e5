"""A real OpenSSH server on 127.0.0.1 with throw-away keys, and a slow way to it."""

import contextlib
import getpass
import os
import queue
import shlex
import shutil
import socket
import subprocess
import threading
import time

from tests.helpers.waiting import free_port, wait_for

SSHD = shutil.which("sshd", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
_PASSED_ON = ("XDG_", "LANG", "NUMBA_", "PYTHONPATH")


class Unavailable(Exception):
    pass


class Server:
    def __init__(self, folder, port):
        self.folder, self.port = folder, port

    def login(self, *command, port=None, compress=False):
        """The line that runs this command in a terminal over there."""
        options = {
            "UserKnownHostsFile": self.folder / "known",
            "HostKeyAlias": "server",
            "IdentityFile": self.folder / "client",
            "IdentitiesOnly": "yes",
            "BatchMode": "yes",
            "Compression": "yes" if compress else "no",
            "Port": port or self.port,
        }
        variables = [f"{name}={value}" for name, value in os.environ.items() if name.startswith(_PASSED_ON)]
        return [
            *("ssh", "-t", "-F", os.devnull, *(f"-o{key}={value}" for key, value in options.items())),
            f"{getpass.getuser()}@127.0.0.1",
            shlex.join(["env", *variables, *map(str, command)]),
        ]


@contextlib.contextmanager
def sshd(folder):
    if not SSHD:
        raise Unavailable("there is no sshd; install openssh-server")
    for name in ("host", "client"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name], check=True)
    port, log = free_port(), folder / "sshd.log"
    settings = {
        "ListenAddress": f"127.0.0.1:{port}",
        "HostKey": folder / "host",
        "AuthorizedKeysFile": folder / "client.pub",
        "AuthenticationMethods": "publickey",
        "StrictModes": "no",
        "PidFile": "none",
        "Subsystem": "sftp internal-sftp",
    }
    command = [SSHD, "-f", os.devnull, *(f"-o{key}={value}" for key, value in settings.items())]
    if (check := subprocess.run([*command, "-t"], capture_output=True, text=True)).returncode:
        raise Unavailable(f"sshd cannot start here: {check.stderr.strip()}")
    (folder / "known").write_text(f"server {(folder / 'host.pub').read_text()}")
    with subprocess.Popen([*command, "-D", "-E", log]) as server:
        try:
            wait_for(lambda: log.exists() and "listening" in log.read_text(), 20)
            yield Server(folder, port)
        finally:
            server.terminate()


def _start(work, *arguments):
    def quietly():
        with contextlib.suppress(OSError):
            work(*arguments)

    threading.Thread(target=quietly, daemon=True).start()


def _carry(source, sink, rate, delay):
    """What cannot pass yet waits in the system's buffers, which hold megabytes."""
    travelling = queue.SimpleQueue()

    def deliver():
        while (packet := travelling.get())[1]:
            time.sleep(max(0, packet[0] - time.monotonic()))
            sink.sendall(packet[1])
        sink.shutdown(socket.SHUT_RDWR)

    _start(deliver)
    free = 0
    try:
        while content := source.recv(1400):
            free = max(free, time.monotonic() - 0.005) + len(content) / rate
            travelling.put((free + delay, content))
            time.sleep(max(0, free - time.monotonic()))
    finally:
        travelling.put((0, b""))


@contextlib.contextmanager
def relay(port, rate, round_trip):
    """Gives a port that leads to this one, at so many bytes a second."""
    with contextlib.ExitStack() as sockets:
        listener = sockets.enter_context(socket.create_server(("127.0.0.1", 0)))

        def serve():
            while True:
                near = sockets.enter_context(listener.accept()[0])
                far = sockets.enter_context(socket.create_connection(("127.0.0.1", port)))
                for source, sink in ((near, far), (far, near)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    _start(_carry, source, sink, rate, round_trip / 2)

        _start(serve)
        yield listener.getsockname()[1]
        with contextlib.suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)
