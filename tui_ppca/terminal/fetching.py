"""Tell a user who has logged in by SSH how to fetch a file from this machine."""

import getpass
import os
import re
import shlex
from pathlib import Path

_USUAL_PORT = "22"


def scp_command(path: Path) -> str:
    """Return the command that copies a file to the user's own computer, or nothing outside SSH."""
    connection = os.environ.get("SSH_CONNECTION", "").split()
    if len(connection) != 4:
        return ""
    # The address that the user reached, since the machine's own name may mean nothing to them.
    address, port = connection[2:]
    host = f"[{address}]" if ":" in address else address
    try:
        login = f"{getpass.getuser()}@{host}"
    except (KeyError, OSError):  # The user's number has no name.
        login = host
    # The far side reads the path once more, by a shell or as a pattern.
    escaped = re.sub(r"([^\w@%+=:,./-])", r"\\\1", os.path.abspath(path))
    options = [] if port == _USUAL_PORT else ["-P", port]
    return shlex.join(["scp", *options, f"{login}:{escaped}", "."])
