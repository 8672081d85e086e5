"""Each rule as a careful student would write it: a per-cell numba loop with `np.random.random()`.

They share no code with the engine. The benchmark times them, and the tests compare statistics with them.
"""

import numba
import numpy as np

plain = numba.njit(cache=True)
SIDES = ((-1, 0), (1, 0), (0, -1), (0, 1))


@plain
def wrapped(index, length):
    """Bring an index just past the end back to the start. numpy wraps a negative one by itself."""
    return index - length if index >= length else index


@numba.njit(inline="always")
def adjacent(cells, row, column, state):
    height, width = cells.shape
    upright = (cells[row - 1, column] == state) + (cells[wrapped(row + 1, height), column] == state)
    return upright + (cells[row, column - 1] == state) + (cells[row, wrapped(column + 1, width)] == state)


@plain
def cyclic(cells, a, b, c, isotropic):
    height, width = cells.shape
    after = cells.copy()
    for row in range(height):
        for column in range(width):
            state = cells[row, column]
            if state == 2:
                chance = c
            elif isotropic:
                chance = (b if state else a) * adjacent(cells, row, column, state + 1) / 4
            else:
                north = cells[row - 1, column]
                east = cells[row, wrapped(column + 1, width)]
                chance = (b if state else a) * ((north == state + 1) + (east == state + 1)) / 2
            if np.random.random() < chance:
                after[row, column] = 0 if state == 2 else state + 1
    return after


@plain
def fox_rabbit(padded, p, tie_lives):
    """`padded` has a rim of one cell all round, which is empty where the edges are closed."""
    after = np.zeros((padded.shape[0] - 2, padded.shape[1] - 2), np.uint8)
    for row in range(after.shape[0]):
        for column in range(after.shape[1]):
            state = padded[row + 1, column + 1]
            rabbits = -1 if state == 1 else 0
            foxes = -1 if state == 2 else 0
            for down in range(3):
                for right in range(3):
                    other = padded[row + down, column + right]
                    rabbits += other == 1
                    foxes += other == 2
            if state == 0:
                after[row, column] = 1 if rabbits > foxes else 2 if foxes > rabbits > 0 else 0
            elif state == 1 and rabbits < 4:
                after[row, column] = 2 if foxes > 0 and np.random.random() < p else 1
            elif state == 2 and (rabbits > foxes or (tie_lives and rabbits == foxes)):
                after[row, column] = 2
    return after


# Between the phases of pursuit: a kill, and a fed predator of each kind.
KILL, FED = 4, 3


@plain
def _attack(cells, escapes, crowding, r, notes):
    height, width = cells.shape
    after = cells.copy()
    for row in range(height):
        for column in range(width):
            state = cells[row, column]
            if state >= 2:
                if np.random.random() >= escapes[state - 2, adjacent(cells, row, column, 1)]:
                    after[row, column] = state + FED
            elif state == 1:
                first, second = adjacent(cells, row, column, 2), adjacent(cells, row, column, 3)
                if np.random.random() >= escapes[0, first] * escapes[1, second]:
                    after[row, column] = KILL
                elif crowding > 0:
                    prey = predators = 0
                    for y in range(row - r, row + r + 1):
                        for x in range(column - r, column + r + 1):
                            other = cells[wrapped(y, height), wrapped(x, width)]
                            prey += other == 1
                            predators += other >= 2
                    at_risk = notes or first + second > 0 or predators == 0
                    if at_risk and np.random.random() < crowding * prey / (2 * r + 1) ** 2:
                        after[row, column] = KILL if notes else 0
    return after


@plain
def _reproduce(cells, no_birth, no_cub, dh, notes, first_wins):
    after = np.zeros_like(cells)
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            state = cells[row, column]
            if state == 1:
                after[row, column] = 1
            elif state == 0:
                blockers = adjacent(cells, row, column, 2) + adjacent(cells, row, column, 3)
                if not notes:
                    blockers += adjacent(cells, row, column, 2 + FED) + adjacent(cells, row, column, 3 + FED)
                if blockers == 0 and np.random.random() >= no_birth[adjacent(cells, row, column, 1)]:
                    after[row, column] = 1
            elif state == KILL:
                first = np.random.random() >= no_cub[0, adjacent(cells, row, column, 2 + FED)]
                second = np.random.random() >= no_cub[1, adjacent(cells, row, column, 3 + FED)]
                if first and second:
                    first = first_wins or np.random.random() < 0.5
                after[row, column] = 2 if first else 3 if second else 0
            else:
                kind = state - FED if state > KILL else state
                after[row, column] = kind if np.random.random() >= dh[kind - 2] else 0
    return after


@plain
def _move(cells, r):
    height, width = cells.shape
    claims, winner, seen = (
        np.zeros(cells.shape, np.uint8),
        np.zeros(cells.shape, np.uint8),
        np.zeros(4, np.int64),
    )
    for row in range(height):
        for column in range(width):
            state = cells[row, column]
            if state == 0:
                continue
            seen[:] = 0
            for side in range(4):
                down, aside = SIDES[side]
                for i in range(1, r + 1):
                    for j in range(-i, i + 1):
                        y = wrapped(row + i * down + j * aside, height)
                        other = cells[y, wrapped(column + i * aside + j * down, width)]
                        seen[side] += other >= 2 if state == 1 else other == 1
            if seen.sum() == 0:
                continue
            best, ties, way = seen.min() if state == 1 else seen.max(), 0, 0
            for side in range(4):
                if seen[side] == best:
                    ties += 1
                    way = side if np.random.random() * ties < 1 else way
            y, x = wrapped(row + SIDES[way][0], height), wrapped(column + SIDES[way][1], width)
            if cells[y, x] == 0:
                claims[y, x] += 1
                winner[y, x] = way if np.random.random() * claims[y, x] < 1 else winner[y, x]
    after = cells.copy()
    for row in range(height):
        for column in range(width):
            if claims[row, column]:
                down, aside = SIDES[winner[row, column]]
                y, x = wrapped(row - down, height), wrapped(column - aside, width)
                after[row, column], after[y, x] = cells[y, x], 0
    return after


@plain
def hodgepodge(padded, n, k1, k2, g):
    """`padded` has a rim of one cell all round."""
    after = np.zeros((padded.shape[0] - 2, padded.shape[1] - 2), np.uint8)
    for row in range(after.shape[0]):
        for column in range(after.shape[1]):
            level = padded[row + 1, column + 1]
            infected = ill = total = 0
            for down in range(3):
                for right in range(3):
                    other = padded[row + down, column + right]
                    total += other
                    infected += (other > 0) & (other < n)
                    ill += other == n
            if level == 0:
                after[row, column] = min(n, infected // k1 + ill // k2)
            elif level < n:
                # The count of the infected includes the cell itself.
                after[row, column] = min(n, total // infected + g)
    return after


@plain
def migration(cells, matrix, rates, cap):
    """This keeps its remainders: with a rim, or with tests for the edges, it measured a quarter slower."""
    count, height, width = cells.shape
    after, mixed = np.empty_like(cells), np.empty(count)
    for row in range(height):
        for column in range(width):
            for own in range(count):
                total = 0.0
                for y in range(row - 1, row + 2):
                    for x in range(column - 1, column + 2):
                        total += cells[own, y % height, x % width]
                mixed[own] = (1 - rates[own]) * cells[own, row, column] + rates[own] * total / 9
            for own in range(count):
                factor = matrix[own, 0]
                for other in range(count):
                    factor += matrix[own, other + 1] * mixed[other]
                after[own, row, column] = min(cap, max(0.0, mixed[own] * factor))
    return after


@numba.njit(inline="always")
def _random_side(cells, row, column, state):
    height, width = cells.shape
    found, count = (-1, -1), 0
    for down, aside in SIDES:
        y, x = wrapped(row + down, height), wrapped(column + aside, width)
        if cells[y, x] == state:
            count += 1
            found = (y, x) if np.random.random() * count < 1 else found
    return found


@plain
def wator(cells, ages, hunger, fish_breed, shark_breed, starve):
    width = cells.shape[1]
    for kind, breed in ((1, fish_breed), (2, shark_breed)):
        places = np.flatnonzero(cells == kind)
        np.random.shuffle(places)
        for place in places:
            row, column = place // width, place % width
            ages[row, column] += 1
            y, x = _random_side(cells, row, column, 1) if kind == 2 else (-1, -1)
            if kind == 2:
                hunger[row, column] = 0 if y >= 0 else hunger[row, column] + 1
                if hunger[row, column] > starve:
                    cells[row, column] = 0
                    continue
            if y < 0:
                y, x = _random_side(cells, row, column, 0)
            if y >= 0:
                breeds = ages[row, column] >= breed
                cells[y, x], ages[y, x], hunger[y, x] = (
                    kind,
                    0 if breeds else ages[row, column],
                    hunger[row, column],
                )
                cells[row, column], ages[row, column], hunger[row, column] = kind if breeds else 0, 0, 0
    return cells


@plain
def seed(number):
    np.random.seed(number)


def _pursuit(p):
    crowding = {
        "off": 0.0,
        "cosine": 1 - np.cos(np.pi * p["bp"] / 2),
        "exponential": 1 - np.exp(-np.e * p["bp"]),
    }
    dp, bh, dh = ((p[key], p[key + "2"]) for key in ("dp", "bh", "dh"))
    # The chances that none of 0 to 4 neighbours succeeds.
    escapes, no_cub, no_birth = (np.power.outer(np.subtract(1, each), range(5)) for each in (dp, bh, p["bp"]))
    notes = p["reading"] == "notes"

    def step(cells):
        cells = _attack(cells, escapes, crowding[p["crowding"]], p["r"], notes)
        return _move(_reproduce(cells, no_birth, no_cub, dh, notes, p["contest"] == "first"), p["r"])

    return step


def stepper(model, p, cells):
    """A function from cells to the cells one step on."""
    if model == "pursuit":
        return _pursuit(p)
    if model == "wator":
        breeding = np.array([1, p["fish_breed"], p["shark_breed"]])[cells]
        ages, hunger = np.random.default_rng(1).integers(breeding), np.zeros(cells.shape, np.int64)
        return lambda cells: wator(cells, ages, hunger, p["fish_breed"], p["shark_breed"], p["starve"])
    if model == "migration":
        matrix, rates = np.array(p["matrix"]), np.array(p["rates"])
        return lambda cells: migration(cells, matrix, rates, p["cap"])
    if model == "hodgepodge":
        return lambda cells: hodgepodge(np.pad(cells, 1, "wrap"), p["n"], p["k1"], p["k2"], p["g"])
    if model == "fox-rabbit":
        rim = "wrap" if p["edges"] == "wrap" else "constant"
        return lambda cells: fox_rabbit(np.pad(cells, 1, rim), p["p"], p["tie"] == "lives")
    return lambda cells: cyclic(cells, p["a"], p["b"], p["c"], model == "isotropic")
