"""Model files against the plain numba loops that a user would write, and the wait for a new file."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmark import best, report
from tests.helpers.baselines import SIDES, adjacent, plain
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, SHIPPED
from tui_ppca.models.reactions.model import ReactionModel

SIDE = 1024

FIVE_STATES = """
states = ["bare", "grass", "grazer", "hunter", "rival"]
neighbours = "eight"
rules = [
  "bare -> grass: 1 - 0.9 ^ grass",
  "grass -> grazer: 0.5 * grazer / 8",
  "grazer -> hunter: 0.8 * hunter / 8",
  "grazer -> rival: 0.8 * rival / 8",
  "grazer -> bare: 0.04 / (1 + grass)",
  "hunter -> bare: 0.05 + 0.02 * hunter",
  "rival -> bare: 0.05 + 0.02 * rival",
]
"""


@plain
def three_states(cells):
    after = cells.copy()
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            state = cells[row, column]
            if np.random.random() < (
                0.05 if state == 2 else 0.475 * adjacent(cells, row, column, state + 1) / 4
            ):
                after[row, column] = (state + 1) % 3
    return after


@plain
def five_states(cells):
    height, width = cells.shape
    after, near = cells.copy(), np.zeros(5, np.int64)
    for row in range(height):
        for column in range(width):
            near[:] = 0
            for y in range(row - 1, row + 2):
                for x in range(column - 1, column + 2):
                    if y != row or x != column:
                        near[cells[y % height, x % width]] += 1
            state, draw = cells[row, column], np.random.random()
            if state == 0 and draw < 1 - 0.9 ** near[1]:
                after[row, column] = 1
            elif state == 1 and draw < 0.5 * near[2] / 8:
                after[row, column] = 2
            elif state == 2 and draw < 0.8 * (near[3] + near[4]) / 8:
                after[row, column] = 3 if draw < 0.8 * near[3] / 8 else 4
            elif (state == 2 and draw < 0.8 * (near[3] + near[4]) / 8 + 0.04 / (1 + near[1])) or (
                state > 2 and draw < 0.05 + 0.02 * near[state]
            ):
                after[row, column] = 0
    return after


@plain
def predator_prey(cells):
    """As the next two, it picks no more cells than the fastest rate calls for."""
    height, width = cells.shape
    for _ in range(int(0.475 * cells.size)):
        row, column = np.random.randint(height), np.random.randint(width)
        state = cells[row, column]
        if 0.475 * np.random.random() < (
            0.05 if state == 2 else 0.475 * adjacent(cells, row, column, state + 1) / 4
        ):
            cells[row, column] = (state + 1) % 3
    return cells


@plain
def contact(cells):
    height, width = cells.shape
    for _ in range(2 * cells.size):
        row, column = np.random.randint(height), np.random.randint(width)
        if 2 * np.random.random() < (1 if cells[row, column] else 2 * adjacent(cells, row, column, 1) / 4):
            cells[row, column] = 1 - cells[row, column]
    return cells


@plain
def rock_paper_scissors(cells):
    height, width = cells.shape
    for _ in range(2 * cells.size):
        row, column = np.random.randint(height), np.random.randint(width)
        own = cells[row, column]
        if own == 0:
            continue
        down, right = SIDES[np.random.randint(4)]
        y, x = (row + down) % height, (column + right) % width
        other, draw = cells[y, x], 2 * np.random.random()
        if other == 0:
            cells[y, x] = own
            if draw >= 1:
                cells[row, column] = 0
        elif other == own % 3 + 1 and draw < 1:
            cells[row, column], cells[y, x] = other, own
        elif own == other % 3 + 1 and draw < 1:
            cells[y, x] = 0
    return cells


def against_loop(name, model, loop, least):
    run = Save.of_model(model).open((SIDE, SIDE), 1)
    run.step(30)
    cells, steps = run.cells.copy(), 2 if model.sequential else 40
    loop(cells)
    times = [[], []]
    for _ in range(5):
        for work, taken in zip((lambda: run.advance(steps), lambda: loop(cells)), times, strict=True):
            began = time.thread_time()
            work()
            taken.append(time.thread_time() - began)
    updates = SIDE**2 * model.table(run.params).clock / 1e6
    own, theirs = updates * steps / min(times[0]), updates / min(times[1])
    unit = "picks" if model.sequential else "cells"
    report(f"{name}: {own:,.0f} against {theirs:,.1f} M {unit}/s", own / theirs, "x", least)


def first_start(folder):
    """Each file is of a shape that no shipped model has."""

    def run(target):
        line = [sys.executable, "-m", "tui_ppca", "run", str(target), "--steps", "1"]
        return lambda: subprocess.run(line, check=True, capture_output=True)

    for shipped, update in (("forest-fire", "synchronous"), ("contact", "sequential")):
        run(shipped)()
        path = folder / f"{update}.toml"
        offsets = [[0, 1], [1, 0], [-3, 2], [2, -1], [0, -1], [-1, 0], [1, 1]]
        path.write_text(f"update = '{update}'" + FIVE_STATES.replace('"eight"', str(offsets)))
        new, known = best(run(path), run(shipped), rounds=1)
        report(f"a {update} file never seen starts later by", new - known, "s", most=1)


def measure():
    template = ReactionModel("template", (SHIPPED / "template.toml").read_text())
    against_loop("3 states, 4 neighbours", template, three_states, 30)
    against_loop("5 states, 8 neighbours", ReactionModel("five", FIVE_STATES), five_states, 10)
    for loop in (predator_prey, contact, rock_paper_scissors):
        name = loop.__name__.replace("_", "-")
        against_loop(name, EXAMPLES[name], loop, 5)
    with tempfile.TemporaryDirectory() as folder:
        first_start(Path(folder))
