"""Model files against plain and tuned numba loops, the cost of refilling, and the wait for a new file."""

import functools
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmark import best, report, tuned_sequential
from tests.helpers.baselines import SIDES, adjacent, plain, wrapped
from tui_ppca import Simulation
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, SHIPPED
from tui_ppca.models.reactions.model import ReactionModel

SIDE = 1024
SMALL_SIDE = 256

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
                after[row, column] = 0 if state == 2 else state + 1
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
                        near[cells[wrapped(y, height), wrapped(x, width)]] += 1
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
    """Make one step. Like the next two loops, it picks no more cells than the fastest rate calls for."""
    height, width = cells.shape
    for _ in range(int(0.475 * cells.size)):
        row, column = np.random.randint(height), np.random.randint(width)
        state = cells[row, column]
        if 0.475 * np.random.random() < (
            0.05 if state == 2 else 0.475 * adjacent(cells, row, column, state + 1) / 4
        ):
            cells[row, column] = 0 if state == 2 else state + 1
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
        y, x = wrapped(row + down, height), wrapped(column + right, width)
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


def least_times(*works, rounds=7):
    """Return the least processor time of each, taking turns so that all meet the same noise."""
    times = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            began = time.thread_time()
            work()
            taken.append(time.thread_time() - began)
    return [min(taken) for taken in times]


def settled_run(model, side):
    run = Save.of_model(model).open((side, side), 1)
    run.step(30)
    return run


def against_loop(name, model, loop, least):
    """Report the model against a loop that makes one step of the cells that it is given."""
    run = settled_run(model, SIDE)
    cells = run.cells.copy()
    steps = 4 if model.sequential else 40
    loop(cells)
    own_time, loop_time = least_times(lambda: run.advance(steps), lambda: loop(cells))
    updates = SIDE**2 * model.table(run.params).attempt_rate / 1e6
    own = updates * steps / own_time
    theirs = updates / loop_time
    unit = "attempts" if model.sequential else "cells"
    report(f"{name}: {own:,.0f} against {theirs:,.1f} M {unit}/s", own / theirs, "x", least)


def against_tuned_loops():
    model = EXAMPLES["predator-prey"]
    rates = [model.parameters.defaults()[key] for key in "abc"]
    generators = np.random.default_rng(1)
    for loop, least in ((tuned_sequential.counting, 1), (tuned_sequential.sampling, None)):

        def one_step(cells, loop=loop):
            loop(cells.reshape(-1), *rates, 1, generators.integers(1, 2**63, dtype=np.uint64))

        against_loop(f"tuned, {loop.__name__}", model, one_step, least)


def against_constants(name, text):
    """Report a file that uses density() against the same file with a number in its place."""
    texts = text, re.sub(r"density\(\w+\)", "0.5", text)
    runs = [settled_run(ReactionModel(name, each), SMALL_SIDE) for each in texts]
    moving, constant = least_times(*(functools.partial(run.advance, 1000) for run in runs))
    report(f"{name} with density(), against constants", constant / moving, "x", 0.5)


def setting_and_stepping():
    simulation = Simulation("isotropic", (SMALL_SIDE, SMALL_SIDE), 1, threads=1)
    values = np.linspace(0.05, 0.1, 200).tolist()

    def step_alone():
        for _ in values:
            simulation.step()

    def set_and_step():
        for value in values:
            simulation.set(c=value)
            simulation.step()

    alone, with_set = (seconds / len(values) * 1e3 for seconds in least_times(step_alone, set_and_step))
    report(f"set and step in {with_set:.2f} ms, against step in {alone:.2f}", with_set / alone, "x")


def first_start(folder):
    """Report the wait for files of a shape that no shipped model has."""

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
    against_tuned_loops()
    for name in ("forest-gaps", "arid-vegetation"):
        against_constants(name, EXAMPLES[name].text)
    against_constants("5 states", FIVE_STATES.replace("0.04 /", "0.08 * density(grass) /"))
    setting_and_stepping()
    with tempfile.TemporaryDirectory() as folder:
        first_start(Path(folder))
