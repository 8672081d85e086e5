"""Read .xlsx, .xls and .ods workbooks with calamine.

It lays a sheet out in full, so one far-off cell in a tiny file asks for gigabytes, and a failed
allocation ends the process. So it runs in a child with a limit on its memory.
"""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

from tui_ppca.errors import InputError, plain
from tui_ppca.fielddata.tables.lines import SplitText
from tui_ppca.fielddata.tables.numerals import LOOKALIKES, is_ambiguous
from tui_ppca.numerals import readable

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def _unpacked_size(content: bytes) -> int:
    """Return the bytes that a zipped workbook says it holds."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError("it is a damaged or cut-off spreadsheet") from None


def _text(cell: str | float) -> str:
    """Return a sheet's cell as a text table would hold it."""
    if isinstance(cell, str):
        return " ".join(cell.translate(LOOKALIKES).split())
    text = repr(cell).removesuffix(".0")
    # A sheet's own numbers are not in doubt, and a fourth decimal shows that.
    return text + "0" if is_ambiguous(text) else text


def read_sheets(content: bytes, most_bytes: int) -> dict[str, SplitText]:
    """Return a workbook's sheets by name, or refuse it if they hold more than `most_bytes`."""
    too_large = InputError(f"it would unpack past the limit of {readable(most_bytes / 1e6)} MB")
    if content.startswith(_ZIP) and _unpacked_size(content) > most_bytes:
        raise too_large
    script = Path(__file__).with_name("sheets_child.py")
    command = [sys.executable, "-P", str(script), str(most_bytes)]
    child = subprocess.run(command, input=content, capture_output=True, check=False)
    if child.returncode != 0:
        raise too_large
    answer = json.loads(child.stdout)
    if answer is None or (isinstance(answer, str) and "limit exceeded" in answer):
        raise too_large
    if isinstance(answer, str):
        raise InputError(f"it cannot be read as a spreadsheet ({plain(answer)[:200]})")
    return {
        plain(name): SplitText([(line, list(map(_text, cells))) for line, cells in rows])
        for name, rows in answer.items()
    }
