"""The claims of Kunis, Dimitrov and Markova 2022."""

import itertools

import numpy as np

from tui_ppca.analysis.fate import judge
from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import from_run

SEEDS = range(1, 9)
# A spiral's arms pass a cell once in this many steps.
TURN = 6
# A lattice with more order than the first has a spiral, and one with less than the second has none.
ORDERED = 0.8
DISORDERED = 0.55


def _order(run: Stepper, samples: int, every: int) -> Array:
    """Step on, and return now and then how far the lattice repeats after a turn: 0 by chance, 1 exactly."""
    values = []
    for _ in range(samples):
        run.step(every - TURN)
        before = run.cells.copy()
        densities = run.densities
        run.step(TURN)
        chance = densities @ run.densities + (1 - densities.sum()) * (1 - run.densities.sum())
        values.append(((before == run.cells).mean() - chance) / max(1e-9, 1 - chance))
    return np.array(values)


def foxes_die(p: float = 0.0) -> Finding:
    """Check that the foxes die out and the rabbits do not."""
    run = start("kunis-p0", p=p)
    table = course(run, 300)
    foxes = f"gone at step {run.died_out[1]}" if 1 in run.died_out else f"at {run.densities[1]:.3f}"
    return Finding(list(run.died_out) == [1], f"foxes {foxes}; rabbits at {run.densities[0]:.3f}", table)


def foxes_spread(chances: tuple[float, ...] = (0.1, 0.2, 0.3)) -> Finding:
    """Check that with each of these chances the foxes spread clearly sooner than with the one before."""
    table = {"time": np.arange(1501)}
    times = []
    for p in chances:
        foxes = np.mean([course(start("kunis-p0", seed=seed, p=p), 1500)["fox"] for seed in SEEDS], axis=0)
        table[f"fox, p {p}"] = foxes
        times.append(int((foxes > foxes[-100:].mean() / 2).argmax()))
    holds = all(later < 0.8 * earlier for earlier, later in itertools.pairwise(times))
    return Finding(holds, "half their final density at steps " + ", ".join(map(str, times)), table)


def steady(p: float = 0.8) -> Finding:
    """Check that both species last, and have settled by step 100."""
    run = start("kunis-p0.8", p=p)
    table = course(run, 1100)
    densities = np.column_stack([table["rabbit"], table["fox"]])
    outcome = judge(densities, run.model, run.params, run.area)
    later = densities[101:]
    drift = np.ptp(later.reshape(4, -1, 2).mean(axis=1), axis=0).max()
    rabbits, foxes = later.mean(axis=0)
    measured = f"rabbits {rabbits:.3f}, foxes {foxes:.3f}; drift {drift:.4f}"
    measured += f"; the run {outcome.words(run.species)}"
    return Finding(drift < 0.005 and outcome.settled and all(outcome.survivors), measured, table)


def order_rises(shuffled: bool = False) -> Finding:
    """Check that the lattice has more order at each higher chance of a catch."""
    chances = (0.8, 0.9, 0.99, 0.9999)
    runs: dict[str, Stepper] = {}
    for p in chances:
        run = start("kunis-p0.8", p=p)
        runs[f"p {p}"] = from_run("mixed", run) if shuffled else run
    orders = np.array([_order(run, 30, 50)[10:].mean() for run in runs.values()])
    measured = f"order {', '.join(f'{order:.2f}' for order in orders)} at p {', '.join(map(str, chances))}"
    table = {"p": np.array(chances), "order": orders}
    return Finding(bool((np.diff(orders) > 0.02).all()), measured, table, "order", runs)


def _exact_period(run: Run, most: int = 1000) -> int | None:
    """Step on until every cell is as it was, and return how many steps that took, if it happens."""
    before = run.cells.copy()
    for steps in range(1, most + 1):
        run.step(1)
        if (run.cells == before).all():
            return steps
    return None


def spiral_lasts(p: float = 1.0) -> Finding:
    """Check that a spiral forms and stays, and that the whole lattice then repeats itself."""
    run = start("kunis-p1", p=p)
    orders = _order(run, 100, 100)
    least_order = orders[35:].min()
    period = _exact_period(run)
    repeats = f"the whole lattice repeats every {period} steps" if period else "it never repeats"
    holds = bool(period and period > 2 and not run.died_out and least_order > ORDERED)
    measured = f"order at least {least_order:.2f} from step 3,500; {repeats}"
    table = {"time": np.arange(1, 101) * 100, "order": orders}
    return Finding(holds, measured, table, "order", {"the end": run})


def spiral_breaks(p: float = 0.9999) -> Finding:
    """Check that spirals form and break up again, more than once."""
    orders = _order(start("kunis-p0.9999", p=p), 400, 50)
    clear = orders[(orders > ORDERED) | (orders < DISORDERED)]
    changes = np.diff((clear > ORDERED).astype(int))
    formed = int((changes == 1).sum())
    broken = int((changes == -1).sum())
    measured = f"in 20,000 steps a spiral forms {formed} times and breaks {broken} times"
    return Finding(broken >= 2, measured, {"time": np.arange(1, 401) * 50, "order": orders}, "order")


PAPER = "Kunis 2022, Fig."
CLAIMS = (
    Claim("foxes-die", f"{PAPER} 4", "Foxes die out at p 0", foxes_die, control={"p": 0.3}),
    Claim(
        "foxes-spread",
        f"{PAPER} 5-7",
        "Foxes spread faster at p 0.1, 0.2, 0.3",
        foxes_spread,
        control={"chances": (0.3, 0.31, 0.32)},
    ),
    Claim("steady-state", f"{PAPER} 3", "A steady state at p 0.8", steady, control={"p": 0.1}),
    Claim("order", f"{PAPER} 8", "Order rises from p 0.9", order_rises, control={"shuffled": True}),
    Claim(
        "spiral-lasts", f"{PAPER} 10", "A lasting periodic spiral at p 1", spiral_lasts, control={"p": 0.99}
    ),
    Claim(
        "spiral-breaks",
        f"{PAPER} 9",
        "Spirals form and break up at p 0.9999",
        spiral_breaks,
        control={"p": 1.0},
    ),
)
