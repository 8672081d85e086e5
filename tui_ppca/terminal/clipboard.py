"""Put text on the clipboard of the user's own computer, through the terminal (OSC 52)."""

import base64
import contextlib
import os
import subprocess

# GNU screen drops a sequence that is longer than its buffer.
_SCREEN_PIECE = 76
_TMUX_SECONDS = 2


def clipboard_sequence(text: str) -> str:
    """Return what to send to the terminal so that it copies the text, past tmux or screen if need be."""
    encoded = base64.b64encode(text.encode(errors="surrogateescape")).decode()
    sequence = f"\x1b]52;c;{encoded}\a"
    if "TMUX" in os.environ:
        # tmux passes on the first with `set-clipboard on`, and the second with `allow-passthrough on`.
        return f"{sequence}\x1bPtmux;\x1b{sequence}\x1b\\"
    if "STY" in os.environ:
        pieces = (sequence[at : at + _SCREEN_PIECE] for at in range(0, len(sequence), _SCREEN_PIECE))
        return "".join(f"\x1bP{piece}\x1b\\" for piece in pieces)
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
