"""NetLogo's exports that lay series side by side, as tables with one row for each point.

BehaviorSpace's "table" output needs no help.
"""

import itertools

from tui_ppca.fielddata.tables.lines import Row, SplitText

_PEN = ["x", "y", "color", "pen down?"]
_PLOT_SETTINGS = ["x min", "x max"]


def plots(page: SplitText) -> dict[str, SplitText]:
    """Each plot of `export-plot`, `export-all-plots` or `export-engine`, by name."""
    rows, found, name = page.rows, {}, ""
    if not rows or "NetLogo" not in rows[0][1][0]:
        return {}
    for at, (line, cells) in enumerate(rows[1:], 1):
        if cells[:2] == _PLOT_SETTINGS:
            name = rows[at - 1][1][0].strip('"')
        elif cells[: len(_PEN)] == _PEN:
            pens = [pen.strip('"') for pen in rows[at - 1][1][:: len(_PEN)]]
            points = list(itertools.takewhile(lambda row: len(row[1]) >= len(_PEN), rows[at + 1 :]))
            table: list[Row] = [(line, ["time", "species", "value"])]
            for pen, place in zip(pens, itertools.count(0, len(_PEN))):
                # A pen drawn twice at one x, as setup and the first tick do, ends at its later point.
                last = {
                    row[place]: (number, row[place + 1])
                    for number, row in points
                    if row[place + 1 : place + 2]
                }
                table += [(number, [x, pen, y]) for x, (number, y) in last.items() if x]
            found[name] = SplitText(table, page.separator)
    return found


def stacked_runs(page: SplitText) -> SplitText:
    """BehaviorSpace's "spreadsheet" output has a group of columns for each run."""
    labels = {cells[0]: at for at, (_, cells) in enumerate(page.rows[:500]) if cells}
    if "[run number]" not in labels or "[all run data]" not in labels:
        return page
    runs, start = page.rows[labels["[run number]"]][1], labels["[all run data]"]
    line, names = page.rows[start]
    table: list[Row] = []
    for run, group in itertools.groupby(range(1, min(len(runs), len(names))), runs.__getitem__):
        places = list(group)
        own = names[places[0] : places[-1] + 1]
        steps = [] if "[step]" in own else ["[step]"]
        table = table or [(line, ["[run number]", *steps, *own])]
        for step, (number, cells) in enumerate(page.rows[start + 1 :]):
            if any(values := cells[places[0] : places[-1] + 1]):
                table.append((number, [run, *[str(step)] * len(steps), *values]))
    return SplitText(table, page.separator)
