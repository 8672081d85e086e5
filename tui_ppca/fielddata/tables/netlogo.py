"""Turn NetLogo's exports that lay series side by side into tables with one row for each point.

BehaviorSpace's "table" output needs no help.
"""

import itertools

from tui_ppca.fielddata.tables.lines import NumberedRow, SplitText

_PEN_HEADINGS = ["x", "y", "color", "pen down?"]
_PLOT_SETTINGS = ["x min", "x max"]
# BehaviorSpace's labels are among so many rows.
_FIRST_ROWS = 500


def _pen_rows(pen: str, place: int, points: list[NumberedRow]) -> list[NumberedRow]:
    """Return the time, the name and the value of each point of the pen whose x is at this place."""
    # A pen drawn twice at one x, as setup and the first tick do, ends at its later point.
    by_time = {}
    for line, cells in points:
        if len(cells) > place + 1 and cells[place]:
            by_time[cells[place]] = (line, [cells[place], pen, cells[place + 1]])
    return list(by_time.values())


def plots(page: SplitText) -> dict[str, SplitText]:
    """Return each plot of `export-plot`, `export-all-plots` or `export-world` by name, if there are any."""
    rows = page.rows
    if not rows or "NetLogo" not in rows[0][1][0]:
        return {}
    found = {}
    name = ""
    pen_width = len(_PEN_HEADINGS)
    for place, ((_, above), (line, cells)) in enumerate(itertools.pairwise(rows), 1):
        if cells[:2] == _PLOT_SETTINGS:
            name = above[0].strip('"')
        elif cells[:pen_width] == _PEN_HEADINGS:
            points = list(itertools.takewhile(lambda row: len(row[1]) >= pen_width, rows[place + 1 :]))
            table = [(line, ["time", "species", "value"])]
            for first in range(0, len(above), pen_width):
                table += _pen_rows(above[first].strip('"'), first, points)
            found[name] = SplitText(table, page.separator)
    return found


def stacked_runs(page: SplitText) -> SplitText:
    """Return BehaviorSpace's "spreadsheet" output with its runs stacked, and any other page as it is."""
    labels = {cells[0]: place for place, (_, cells) in enumerate(page.rows[:_FIRST_ROWS]) if cells}
    if "[run number]" not in labels or "[all run data]" not in labels:
        return page
    _, runs = page.rows[labels["[run number]"]]
    start = labels["[all run data]"]
    heading_line, names = page.rows[start]
    table: list[NumberedRow] = []
    for run, group in itertools.groupby(range(1, min(len(runs), len(names))), runs.__getitem__):
        places = list(group)
        own = slice(places[0], places[-1] + 1)
        has_steps = "[step]" in names[own]
        if not table:
            labelling = ["[run number]"] if has_steps else ["[run number]", "[step]"]
            table.append((heading_line, labelling + names[own]))
        for step, (line, cells) in enumerate(page.rows[start + 1 :]):
            if any(cells[own]):
                labelling = [run] if has_steps else [run, str(step)]
                table.append((line, labelling + cells[own]))
    return SplitText(table, page.separator)
