"""Cattaneo, Dennunzio and Farina 2006, and the two-predator notes."""

from typing import Any

import numpy as np

from tui_ppca.analysis.rhythm import dominant_period, lag, lead
from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.fielddata.fitting.fits import fit

SIDE = 128
SETTLED = 500


def predators_decay(**changes: Any) -> Finding:
    run = start("cattaneo-predators", SIDE, **changes)
    table = course(run, 100)
    kept = (table["predator"][10] / table["predator"][0]) ** 0.1
    end = f"gone at step {run.died_out[1]}" if 1 in run.died_out else "still there at step 100"
    holds = 1 in run.died_out and abs(kept - (1 - run.params["dh"])) < 0.02
    return Finding(holds, f"{kept:.3f} of them are left after each step; {end}", table)


def prey_grow(**changes: Any) -> Finding:
    table = course(start("cattaneo-prey", SIDE, **changes), 60)
    found = fit(table["time"], table["prey"][:, None], "map")
    (k, capacity), (quality,) = found.coefficients.values(), found.r_squared
    measured = f"logistic map with k {k:.2f}, L {capacity:.2f}; R² {quality:.4f}"
    return Finding(quality > 0.99 and 0 < k < 1, measured, table | {"logistic fit": found.curves[:, 0]})


def coexist(oscillating: bool = True, **changes: Any) -> Finding:
    run = start("pursuit", SIDE, **changes)
    table = course(run, 4000)
    shown = {name: column[:SETTLED] for name, column in table.items()}
    if run.died_out:
        return Finding(False, f"predators are gone at step {min(run.died_out.values())}", shown)
    period = dominant_period(table["prey"][SETTLED:])
    rhythm = f"period {period:g}" if period else "no clear period"
    return Finding(bool(period) or not oscillating, f"both last 4,000 steps; {rhythm}", shown)


def crowding_swings(bp: float) -> Finding:
    prey = start("cattaneo-cosine", SIDE, start_predator=0, bp=bp).series(2000 + SETTLED)[SETTLED:, 0]
    echo = np.corrcoef(prey[1:], prey[:-1])[0, 1]
    measured = f"step-to-step correlation {echo:+.2f} (negative if they swing); spread {prey.std():.4f}"
    return Finding(
        echo < -4 / np.sqrt(len(prey)), measured, {"time": SETTLED + np.arange(100), "prey": prey[:100]}
    )


def _regime(levels: Array) -> str:
    if levels[-1] < 1e-6:
        return "dies"
    if np.ptp(levels[-50:]) > 1e-3:
        return "never settles"
    return "rises" if np.diff(levels).min() > -1e-9 else "damped swings"


def logistic_regimes(presets: tuple[str, ...] = ("decay", "growth", "damped", "chaos")) -> Finding:
    runs = {name: course(start(f"logistic-{name}"), 2000)["population"] for name in presets}
    regimes = [_regime(levels) for levels in runs.values()]
    table = {"time": np.arange(60)} | {name: levels[:60] for name, levels in runs.items()}
    holds = regimes == ["dies", "rises", "damped swings", "never settles"]
    return Finding(holds, "; ".join(regimes), table, "population")


def prey_lead(shuffled: bool = False) -> Finding:
    rows = start("pursuit", SIDE).series(4000)[SETTLED:]
    prey, predators = (np.random.default_rng(1).permutation(rows) if shuffled else rows).T
    turning, steps = lead(prey, predators), lag(prey, predators, 12)
    table = {"time": SETTLED + np.arange(200), "prey": prey[:200], "predator": predators[:200]}
    return Finding(
        turning > 0.3 and steps > 0, f"predators follow by {steps} steps; turning {turning:+.2f} of 1", table
    )


def priority_wins(contest: str = "first") -> Finding:
    runs = [
        start("pursuit", 96, seed, predators=2, start_predator2=0.1, contest=contest) for seed in range(1, 9)
    ]
    tables = [course(run, 3000) for run in runs]
    wins = sum(list(run.died_out) == [2] for run in runs)
    return Finding(
        wins == len(runs), f"the first kind drives the second out in {wins} of {len(runs)} runs", tables[0]
    )


PAPER, NOTES = "Cattaneo 2006, Fig.", "Two-predator notes"
CLAIMS = (
    Claim("predators-alone", f"{PAPER} 4a", "Predators alone decay", predators_decay, {"start_prey": 0.3}),
    Claim(
        "prey-alone",
        f"{PAPER} 4b",
        "Prey alone grow logistically",
        prey_grow,
        {"start_predator": 0.3, "start_prey": 0.2},
    ),
    Claim("coexistence", f"{PAPER} 4c", "The two coexist and oscillate", coexist, {"dh": 0.4}),
    Claim(
        "crowding",
        f"{PAPER} 5",
        "Crowding makes prey oscillate, at bp 0.6",
        crowding_swings,
        {"bp": 0.9},
        {"bp": 0.6},
        False,
    ),
    Claim(
        "crowding-high",
        f"{PAPER} 5",
        "Crowding makes prey oscillate, at bp 0.9",
        crowding_swings,
        {"bp": 0.3},
        {"bp": 0.9},
    ),
    Claim(
        "logistic",
        f"{PAPER} 1",
        "The logistic map has four regimes",
        logistic_regimes,
        {"presets": ("decay", "damped", "growth", "chaos")},
    ),
    Claim("prey-lead", NOTES, "Prey peaks lead predator peaks", prey_lead, {"shuffled": True}),
    Claim(
        "two-predators",
        NOTES,
        "Of two equal predators, the one with priority wins",
        priority_wins,
        {"contest": "random"},
    ),
    Claim(
        "typical-dh",
        NOTES,
        "Both last at the typical dh of 0.4",
        coexist,
        {"dh": 0.2},
        {"dh": 0.4, "oscillating": False},
        False,
    ),
    Claim(
        "typical-dh-fertile",
        NOTES,
        "Both last at dh 0.4 with bh 0.6",
        coexist,
        {"bh": 0.3},
        {"dh": 0.4, "bh": 0.6, "oscillating": False},
    ),
)
