"""Take results to the user's own computer: text by the clipboard (OSC 52), and files by `scp`."""

import base64
import contextlib
import getpass
import os
import re
import shlex
import subprocess
from pathlib import Path

from tui_ppca.terminal.multiplexer import in_screen, ssh_connection

# Behind NAT or a jump host, this machine cannot know the address or the port that the user gave.
HOST_CAVEAT = "scp may need your own name and port for this host."
_USUAL_PORT = "22"
# GNU screen drops a sequence that is longer than its buffer.
_SCREEN_PIECE = 76
_TMUX_SECONDS = 2


def shell_quoted(word: str) -> str:
    """Return a word quoted for a shell, with no character in it that a terminal would act on."""
    if word.isprintable():
        return shlex.quote(word)
    escaped = re.sub(rb"[^ -~]|['\\]", lambda found: b"\\%03o" % found[0][0], os.fsencode(word))
    return f"$'{escaped.decode()}'"


def clipboard_sequence(text: str) -> str:
    """Return what to send to the terminal so that it copies the text, past tmux or screen if need be."""
    encoded = base64.b64encode(text.encode(errors="surrogateescape")).decode()
    sequence = f"\x1b]52;c;{encoded}\a"
    if in_screen():
        pieces = (sequence[at : at + _SCREEN_PIECE] for at in range(0, len(sequence), _SCREEN_PIECE))
        return "".join(f"\x1bP{piece}\x1b\\" for piece in pieces)
    if "TMUX" in os.environ:
        # tmux passes on the first with `set-clipboard on`, and the second with `allow-passthrough on`.
        return f"{sequence}\x1bPtmux;\x1b{sequence}\x1b\\"
    return sequence


def copy_through_tmux(text: str) -> None:
    """Inside tmux, have tmux itself copy the text. With its default options it passes on no sequence."""
    if "TMUX" not in os.environ:
        return
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        subprocess.run(
            ["tmux", "load-buffer", "-w", "-"],
            input=text.encode(errors="surrogateescape"),
            capture_output=True,
            timeout=_TMUX_SECONDS,
        )


def scp_command(path: Path) -> str:
    """Return the command that copies a file to the user's own computer, or nothing outside SSH."""
    connection = ssh_connection().split()
    if len(connection) != 4:
        return ""
    # The address at which SSH arrived, since the machine's own name may mean nothing to the user.
    address, port = connection[2:]
    host = f"[{address}]" if ":" in address else address
    try:
        login = f"{getpass.getuser()}@{host}"
    except (KeyError, OSError):  # The user's number has no name.
        login = host
    # The far side reads the path once more, by a shell or as a pattern.
    escaped = re.sub(r"([^\w@%+=:,./-])", r"\\\1", os.path.abspath(path))
    options = [] if port == _USUAL_PORT else ["-P", port]
    return " ".join(map(shell_quoted, ["scp", *options, f"{login}:{escaped}", "."]))
