"""Kunis, Dimitrov and Markova 2022."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import from_run

SEEDS = range(1, 9)
# A spiral's arms pass a cell once in this many steps.
TURN = 6
ORDERED, DISORDERED = 0.8, 0.55


def _order(run: Stepper, samples: int, every: int) -> Array:
    """How far the lattice repeats itself after one turn: 0 by chance, 1 exactly."""
    values = []
    for _ in range(samples):
        run.step(every - TURN)
        before, densities = run.cells.copy(), run.densities
        run.step(TURN)
        chance = densities @ run.densities + (1 - densities.sum()) * (1 - run.densities.sum())
        values.append(((before == run.cells).mean() - chance) / max(1e-9, 1 - chance))
    return np.array(values)


def foxes_die(p: float = 0.0) -> Finding:
    run = start("kunis-p0", p=p)
    table = course(run, 300)
    foxes = f"gone at step {run.died_out[1]}" if 1 in run.died_out else f"at {run.densities[1]:.3f}"
    return Finding(list(run.died_out) == [1], f"foxes {foxes}; rabbits at {run.densities[0]:.3f}", table)


def foxes_spread(chances: tuple[float, ...] = (0.1, 0.2, 0.3)) -> Finding:
    foxes = [
        np.mean([course(start("kunis-p0", seed=seed, p=p), 1500)["fox"] for seed in SEEDS], axis=0)
        for p in chances
    ]
    times = [int((curve > curve[-100:].mean() / 2).argmax()) for curve in foxes]
    table = {"time": np.arange(1501)} | {
        f"fox, p {p}": curve for p, curve in zip(chances, foxes, strict=True)
    }
    measured = "half their final density at steps " + ", ".join(map(str, times))
    return Finding(bool((np.array(times[1:]) < 0.8 * np.array(times[:-1])).all()), measured, table)


def steady(p: float = 0.8) -> Finding:
    table = course(start("kunis-p0.8", p=p), 1100)
    drift = max(np.ptp(table[name][101:].reshape(4, -1).mean(axis=1)) for name in ("rabbit", "fox"))
    rabbits, foxes = (table[name][101:].mean() for name in ("rabbit", "fox"))
    measured = f"rabbits {rabbits:.3f}, foxes {foxes:.3f}; drift {drift:.4f}"
    return Finding(drift < 0.005 and table["fox"][-1] > 0, measured, table)


def order_rises(shuffled: bool = False) -> Finding:
    chances = (0.8, 0.9, 0.99, 0.9999)
    runs = {f"p {p}": start("kunis-p0.8", p=p) for p in chances}
    shown = {name: from_run("mixed", run) if shuffled else run for name, run in runs.items()}
    orders = np.array([_order(run, 30, 50)[10:].mean() for run in shown.values()])
    measured = (
        "order " + ", ".join(f"{order:.2f}" for order in orders) + " at p " + ", ".join(map(str, chances))
    )
    return Finding(
        bool((np.diff(orders) > 0.02).all()),
        measured,
        {"p": np.array(chances), "order": orders},
        "order",
        shown,
    )


def _period(run: Run, most: int = 1000) -> int | None:
    before = run.cells.copy()
    for steps in range(1, most + 1):
        run.step(1)
        if (run.cells == before).all():
            return steps
    return None


def spiral_lasts(p: float = 1.0) -> Finding:
    run = start("kunis-p1", p=p)
    orders = _order(run, 100, 100)
    period = _period(run)
    repeats = f"the whole lattice repeats every {period} steps" if period else "it never repeats"
    holds = bool(period and period > 2 and not run.died_out and orders[35:].min() > ORDERED)
    table = {"time": np.arange(1, 101) * 100, "order": orders}
    return Finding(
        holds,
        f"order at least {orders[35:].min():.2f} from step 3,500; {repeats}",
        table,
        "order",
        {"the end": run},
    )


def spiral_breaks(p: float = 0.9999) -> Finding:
    orders = _order(start("kunis-p0.9999", p=p), 400, 50)
    clear = orders[(orders > ORDERED) | (orders < DISORDERED)] > ORDERED
    formed, broken = (int((np.diff(clear.astype(int)) == way).sum()) for way in (1, -1))
    table = {"time": np.arange(1, 401) * 50, "order": orders}
    return Finding(
        broken >= 2,
        f"in 20,000 steps a spiral forms {formed} times and breaks {broken} times",
        table,
        "order",
    )


PAPER = "Kunis 2022, Fig."
CLAIMS = (
    Claim("foxes-die", f"{PAPER} 4", "Foxes die out at p 0", foxes_die, {"p": 0.3}),
    Claim(
        "foxes-spread",
        f"{PAPER} 5-7",
        "Foxes spread faster at p 0.1, 0.2, 0.3",
        foxes_spread,
        {"chances": (0.3, 0.31, 0.32)},
    ),
    Claim("steady-state", f"{PAPER} 3", "A steady state at p 0.8", steady, {"p": 0.1}),
    Claim("order", f"{PAPER} 8", "Order rises from p 0.9", order_rises, {"shuffled": True}),
    Claim("spiral-lasts", f"{PAPER} 10", "A lasting periodic spiral at p 1", spiral_lasts, {"p": 0.99}),
    Claim("spiral-breaks", f"{PAPER} 9", "Spirals form and break up at p 0.9999", spiral_breaks, {"p": 1.0}),
)
