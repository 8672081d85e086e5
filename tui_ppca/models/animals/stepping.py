"""The order of work within a step of animals. One kernel serves every file.

The herds are shuffled, the species act in turn, and then the passes of the levels are made. The kernel
returns whenever it needs help or has worked for a brief while, and goes on when it is called again.
"""

from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, call_native, inlined
from tui_ppca.engine.splitmix import stream
from tui_ppca.models.animals.herds import DEAD
from tui_ppca.models.animals.surroundings import TURN_FIELDS
from tui_ppca.models.animals.turns import ACT, ENLIST, SHUFFLE, TAKE_MEANS, TASKS
from tui_ppca.models.levels.stepping import Workspace, make_passes, note_densities

# The phase of a task's draws is this, plus the task.
FIRST_PHASE = 10

TURN_PROGRESS = np.dtype(
    [
        *TURN_FIELDS,
        # The address of the compiled tasks, and the operations of a pass of the levels.
        *((name, np.int64) for name in ("function", "pass_cost")),
        # Whether the step has begun, the species that is acting, and how many of them have had their turn.
        *((name, np.int64) for name in ("is_begun", "species", "turns")),
        # The most rows that all the herds together may have, and whether they have more.
        *((name, np.int64) for name in ("most_rows", "are_too_many")),
        # 1 + the index of a herd that must grow before the next turn.
        ("cramped", np.int64),
    ]
)


class Herding(NamedTuple):
    """The arrays of the animals on a lattice under way."""

    # One `TURN_PROGRESS`, and a `HERD` for each species.
    progress: Array
    herds: Array
    # [species, cell].
    lists: Array
    # By species: how many numbers it carries.
    trait_counts: Array
    # By species: the operations of a turn. By [species, other]: whether it eats it, and the most it adds.
    turn_costs: Array
    eats: Array
    adds: Array


@inlined
def _do(job: Any, herding: Herding, task: int, first: int, last: int) -> None:
    turns = herding.progress[0]
    turns.key = stream(job.seed, job.step, FIRST_PHASE + task)
    address = np.int64(herding.progress.ctypes.data)
    call_native((turns.function, address, np.int64(task), np.int64(first), np.int64(last)))


@inlined
def _begin_step(job: Any, space: Workspace, herding: Herding, uses_density: bool) -> None:
    """Take the densities, and put each herd in the order in which it acts."""
    turns = herding.progress[0]
    if uses_density:
        note_densities(job, space)
    for species in range(len(herding.herds)):
        living = herding.herds[species].living
        space.densities[space.planes.shape[1] + species] = living / (job.width * job.height)
        _do(job, herding, TASKS * species + SHUFFLE, 0, 0)
    turns.levels = space.planes[job.origin].ctypes.data
    turns.time = job.step
    turns.species = turns.turns = 0
    turns.is_begun = True


@inlined
def _turns_with_room(herding: Herding, wanted: int) -> int:
    """Return how many of so many turns cannot overfill a herd. If that is none, name the herd."""
    turns = herding.progress[0]
    for other in range(len(herding.herds)):
        added = herding.adds[turns.species, other]
        if added > 0:
            wanted = min(wanted, (herding.herds[other].room - herding.herds[other].rows) // added)
            if wanted == 0:
                turns.cramped = 1 + other
                return 0
    return wanted


@inlined
def _take_turns(job: Any, herding: Herding, operations: int) -> int:
    """Let some of the acting species act, in about so many operations, and return how many it took."""
    turns = herding.progress[0]
    species = turns.species
    acting = herding.herds[species].acting
    count = 0
    if turns.turns < acting:
        count = _turns_with_room(
            herding, min(acting - turns.turns, 1 + operations // herding.turn_costs[species])
        )
    if count:
        for other in range(len(herding.herds) if turns.turns == 0 else 0):
            if herding.eats[species, other]:
                herding.lists[other] = 0
                _do(job, herding, TASKS * other + ENLIST, 0, 0)
        _do(job, herding, TASKS * species + ACT, turns.turns, turns.turns + count)
        turns.turns += count
    if turns.turns == acting:
        turns.species += 1
        turns.turns = 0
    rows = 0
    for herd in herding.herds:
        rows += herd.rows
    turns.are_too_many = rows > turns.most_rows
    return int(count * herding.turn_costs[species])


@inlined
def _count_animals(job: Any, herding: Herding, row: Array) -> None:
    """Fill a row with the number of each species, and then the mean of each number that they carry."""
    column = len(herding.herds)
    for species in range(len(herding.herds)):
        row[species] = herding.herds[species].living
        _do(job, herding, TASKS * species + TAKE_MEANS, 0, 0)
        for trait in range(herding.trait_counts[species]):
            row[column] = herding.herds[species].means[trait]
            column += 1


@Kernel
def drive(
    space: Workspace,
    herding: Herding,
    populations: Array,
    most_passes: int,
    operations: int,
    uses_density: bool,
) -> None:
    """Step on until each step's row of populations and means is filled, for about so many operations at most.

    It returns early if the step fails, a herd is cramped, or a pass is set up for the caller to make.
    """
    job = space.progress[0]
    turns = herding.progress[0]
    while job.steps_made < len(populations) and operations > 0:
        if not turns.is_begun:
            _begin_step(job, space, herding, uses_density)
        if turns.species < len(herding.herds):
            operations -= _take_turns(job, herding, operations)
            if turns.fault or turns.cramped or turns.are_too_many:
                return
            continue
        step = job.steps_made
        operations -= turns.pass_cost * make_passes(space, populations[: step + 1], most_passes)
        if job.steps_made == step:
            return
        _count_animals(job, herding, populations[step, space.planes.shape[1] :])
        turns.is_begun = False


@Kernel
def copy_living(words: Array, living_words: Array, counts: Array) -> None:
    """Copy the living rows of a table, both as [row, word] integers, and count them in each cell."""
    counts[:] = 0
    kept = 0
    for row in words:
        if row[0] != DEAD:
            for index in range(len(row)):
                living_words[kept, index] = row[index]
            # The lattice's row is the low half of the first word, and its column the high half.
            counts[row[0] & 0xFFFFFFFF, row[0] >> 32] += 1
            kept += 1
