"""A script from a workbook to JSON: the rows of each sheet, or an error, or null if it is too large."""

import contextlib
import datetime
import io
import json
import resource
import sys

# Room for the library's own copy of the cells, for each byte that a table may have.
_MEMORY_PER_BYTE = 15


def _plain(cell: object) -> object:
    """Return a cell as text or as a number."""
    if isinstance(cell, datetime.timedelta):
        return f"{cell / datetime.timedelta(hours=1)} hours"
    if isinstance(cell, bool | datetime.date | datetime.time):
        return str(cell)
    return cell


def _sheets(content: bytes, room: int) -> object:
    """Return each sheet's numbered rows by its name, or None if they hold more than `room` bytes."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: dict[str, list[object]] = {}
    for name in (each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
        sheet = book.get_sheet_by_name(name)
        rows = sheets.setdefault(name, [])
        if sheet.start is None:
            continue
        if sheet.height * sheet.width > room:
            return None
        for line, cells in enumerate(sheet.to_python(), sheet.start[0] + 1):
            room -= sum(len(cell) + 1 if isinstance(cell, str) else 8 for cell in cells)
            if room < 0:
                return None
            if any(cell != "" for cell in cells):
                rows.append((line, list(map(_plain, cells))))
    return sheets


def main(most_bytes: int) -> None:
    """Limit this process's memory, read a workbook from standard input, and print the answer."""
    for limit, most in ((resource.RLIMIT_AS, _MEMORY_PER_BYTE * most_bytes), (resource.RLIMIT_CORE, 0)):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(limit, (most, most))
    try:
        answer = _sheets(sys.stdin.buffer.read(), most_bytes)
    except MemoryError:
        answer = None
    except BaseException as error:  # A panic in Rust is no Exception.
        answer = str(error) or type(error).__name__
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    main(int(sys.argv[1]))
