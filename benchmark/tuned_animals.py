"""A loop for wolves, sheep and grass alone, tuned as far as numba allows. Edges wrap.

Grass is kept as the step from which it can be eaten, so that no line has to visit every cell but to count it.
"""

import numpy as np
from numba import njit

GRAZE, MEAL, SHEEP_BIRTH, WOLF_BIRTH, REGROW = 5.0, 13.0, 0.2, 0.1, 20
# Its cell is a row of 16 bits above a column of 16. `beside` is the next sheep in that cell, or -1.
ANIMAL = np.dtype([("cell", np.int32), ("beside", np.int32), ("energy", np.float64)])
STEPS = np.array([(down << 16) + right for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])


@njit(inline="always")
def random_word(counter):
    word = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(1))


@njit(inline="always")
def shuffled(herd, rows, counter):
    """Shuffle the living to the front, and return how many they are."""
    living = 0
    for row in range(rows):
        cell, energy = herd[row].cell, herd[row].energy
        other = (random_word(counter + row) >> 31) * (living + 1) >> 32 if energy >= 0 else living
        herd[living].cell, herd[living].energy = herd[other].cell, herd[other].energy
        herd[other].cell, herd[other].energy = cell, energy
        living += energy >= 0
    return living


@njit(inline="always")
def walked(animal, word, wrapped, side):
    """Move an animal at a cost, and return the index of its cell."""
    unwrapped = animal.cell + STEPS[word & 7] + 0x10001
    row, column = wrapped[np.uint32(unwrapped >> 16)], wrapped[np.uint32(unwrapped & 0xFFFF)]
    animal.cell = row << 16 | column
    animal.energy -= 1
    return np.uint32(row * side + column)


@njit(inline="always")
def bred(herd, parent, rows, word, chance):
    if (word >> 31) < chance * 2.0**32 and herd[parent].energy >= 0:
        herd[parent].energy /= 2
        herd[rows].cell, herd[rows].energy = herd[parent].cell, herd[parent].energy
        return rows + 1
    return rows


@njit(error_model="numpy")
def run(sheep, wolves, sheep_rows, wolf_rows, grown_at, side, steps):
    wrapped = np.arange(-1, side + 1) % side
    first_sheep = np.empty(side * side, np.int32)
    numbers = np.empty((steps, 3))
    for step in range(steps):
        counter = step << 34
        sheep_rows = shuffled(sheep, sheep_rows, counter)
        wolf_rows = shuffled(wolves, wolf_rows, counter + (1 << 30))
        numbers[step, 1], numbers[step, 2] = sheep_rows, wolf_rows
        for turn in range(sheep_rows):
            word = random_word(counter + (2 << 30) + turn)
            cell = walked(sheep[turn], word, wrapped, side)
            wait = grown_at[cell]
            is_grown = wait <= step
            sheep[turn].energy += GRAZE * is_grown
            grown_at[cell] = max(wait, is_grown * (step + REGROW + 1))
            sheep_rows = bred(sheep, turn, sheep_rows, word, SHEEP_BIRTH)
        first_sheep[:] = -1
        for row in range(sheep_rows):
            if sheep[row].energy >= 0:
                cell = np.uint32((sheep[row].cell >> 16) * side + (sheep[row].cell & 0xFFFF))
                sheep[row].beside, first_sheep[cell] = first_sheep[cell], row
        for turn in range(wolf_rows):
            word = random_word(counter + (3 << 30) + turn)
            cell = walked(wolves[turn], word, wrapped, side)
            victim, candidate, seen = -1, first_sheep[cell], 0
            while candidate >= 0:
                if sheep[candidate].energy >= 0:
                    seen += 1
                    if seen == 1 or (random_word(word + seen) >> 31) * seen < 2**32:
                        victim = candidate
                candidate = sheep[candidate].beside
            if victim >= 0:
                sheep[victim].energy = -1
                wolves[turn].energy += MEAL
            wolf_rows = bred(wolves, turn, wolf_rows, word, WOLF_BIRTH)
        grass = 0
        for cell in range(len(grown_at)):
            grass += grown_at[cell] <= step + 1
        numbers[step, 0] = grass
    return numbers


def wolf_sheep(simulation, steps):
    """Return [step, species] numbers of grass, sheep and wolves, going on from a simulation's lattice."""
    side = simulation.size[0]
    herds = np.empty((2, 4 * side * side), ANIMAL)
    rows = []
    for herd, species in zip(herds, ("sheep", "wolf"), strict=True):
        animals = simulation.animals(species)
        rows.append(len(animals["row"]))
        herd["cell"][: rows[-1]] = animals["row"] << 16 | animals["column"]
        herd["energy"][: rows[-1]] = animals["energy"]
    return run(*herds, *rows, simulation.cells[0].astype(np.int32).ravel(), side, steps)
