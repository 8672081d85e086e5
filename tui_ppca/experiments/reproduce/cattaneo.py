"""The claims of Cattaneo, Dennunzio and Farina 2006, and of the two-predator notes."""

from typing import Any

import numpy as np

from tui_ppca.analysis.fate import Trend, judge, judge_series
from tui_ppca.analysis.rhythm import lag, lead
from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.fielddata.fitting.fits import fit

SIDE = 128
# The steps that a run gets to forget its start.
SETTLING = 500


def predators_decay(**changes: Any) -> Finding:
    """Check that predators without prey die out, at their death rate."""
    run = start("cattaneo-predators", SIDE, **changes)
    table = course(run, 100)
    kept = (table["predator"][10] / table["predator"][0]) ** 0.1
    are_gone = 1 in run.died_out
    end = f"gone at step {run.died_out[1]}" if are_gone else "still there at step 100"
    holds = are_gone and abs(kept - (1 - run.params["dh"])) < 0.02
    return Finding(holds, f"{kept:.3f} of them are left after each step; {end}", table)


def prey_grow(**changes: Any) -> Finding:
    """Check that the logistic map fits the growth of prey."""
    table = course(start("cattaneo-prey", SIDE, **changes), 60)
    found = fit(table["time"], table["prey"][:, None], "map")
    k, capacity = found.coefficients.values()
    (quality,) = found.r_squared
    measured = f"logistic map with k {k:.2f}, L {capacity:.2f}; R² {quality:.4f}"
    return Finding(quality > 0.99 and 0 < k < 1, measured, table | {"logistic fit": found.curves[:, 0]})


def coexist(oscillating: bool = True, **changes: Any) -> Finding:
    """Check that both species last, and that they cycle if they should."""
    run = start("pursuit", SIDE, **changes)
    table = course(run, 4000)
    shown = {name: column[:SETTLING] for name, column in table.items()}
    if run.died_out:
        return Finding(False, f"predators are gone at step {min(run.died_out.values())}", shown)
    outcome = judge(np.column_stack([table[name] for name in run.species]), run.model, run.params, run.area)
    holds = all(outcome.survivors) and (outcome.cycles or not oscillating)
    return Finding(holds, f"both last 4,000 steps; the run {outcome.words(run.species)}", shown)


def crowding_swings(bp: float) -> Finding:
    """Check that prey alone swing up and down from one step to the next."""
    prey = start("cattaneo-cosine", SIDE, start_predator=0, bp=bp).series(2000 + SETTLING)[SETTLING:, 0]
    echo = np.corrcoef(prey[1:], prey[:-1])[0, 1]
    measured = f"step-to-step correlation {echo:+.2f} (negative if they swing); spread {prey.std():.4f}"
    table = {"time": SETTLING + np.arange(100), "prey": prey[:100]}
    return Finding(echo < -4 / np.sqrt(len(prey)), measured, table)


def _regime(levels: Array) -> str:
    """Name what one level does, and tell a steady rise from swings that have died away."""
    verdict = judge_series(levels)
    if verdict.lasts is False:
        return "dies"
    if verdict.spread > 1e-3 and verdict.trend is not Trend.DAMPED:
        return "never settles"
    return "rises" if np.diff(levels).min() > -1e-9 else "damped swings"


def logistic_regimes(presets: tuple[str, ...] = ("decay", "growth", "damped", "chaos")) -> Finding:
    """Check that these presets of the logistic map show its four regimes, in order."""
    runs = {name: course(start(f"logistic-{name}"), 2000)["population"] for name in presets}
    regimes = [_regime(levels) for levels in runs.values()]
    table = {"time": np.arange(60)} | {name: levels[:60] for name, levels in runs.items()}
    holds = regimes == ["dies", "rises", "damped swings", "never settles"]
    return Finding(holds, "; ".join(regimes), table, "population")


def prey_lead(shuffled: bool = False) -> Finding:
    """Check that the predators' swings follow the prey's."""
    rows = start("pursuit", SIDE).series(4000)[SETTLING:]
    if shuffled:
        rows = np.random.default_rng(1).permutation(rows)
    prey, predators = rows.T
    turning = lead(prey, predators)
    steps = lag(prey, predators, 12)
    table = {"time": SETTLING + np.arange(200), "prey": prey[:200], "predator": predators[:200]}
    measured = f"predators follow by {steps} steps; turning {turning:+.2f} of 1"
    return Finding(turning > 0.3 and steps > 0, measured, table)


def priority_wins(contest: str = "first") -> Finding:
    """Check that the first of two equal predators drives the second out, for every seed."""
    runs = [
        start("pursuit", 96, seed, predators=2, start_predator2=0.1, contest=contest) for seed in range(1, 9)
    ]
    tables = [course(run, 3000) for run in runs]
    wins = sum(list(run.died_out) == [2] for run in runs)
    measured = f"the first kind drives the second out in {wins} of {len(runs)} runs"
    return Finding(wins == len(runs), measured, tables[0])


PAPER = "Cattaneo 2006, Fig."
NOTES = "Two-predator notes"
CLAIMS = (
    Claim(
        "predators-alone",
        f"{PAPER} 4a",
        "Predators alone decay",
        predators_decay,
        control={"start_prey": 0.3},
    ),
    Claim(
        "prey-alone",
        f"{PAPER} 4b",
        "Prey alone grow logistically",
        prey_grow,
        control={"start_predator": 0.3, "start_prey": 0.2},
    ),
    Claim("coexistence", f"{PAPER} 4c", "The two coexist and oscillate", coexist, control={"dh": 0.4}),
    Claim(
        "crowding",
        f"{PAPER} 5",
        "Crowding makes prey oscillate, at bp 0.6",
        crowding_swings,
        control={"bp": 0.9},
        setting={"bp": 0.6},
        documented=False,
    ),
    Claim(
        "crowding-high",
        f"{PAPER} 5",
        "Crowding makes prey oscillate, at bp 0.9",
        crowding_swings,
        control={"bp": 0.3},
        setting={"bp": 0.9},
    ),
    Claim(
        "logistic",
        f"{PAPER} 1",
        "The logistic map has four regimes",
        logistic_regimes,
        control={"presets": ("decay", "damped", "growth", "chaos")},
    ),
    Claim("prey-lead", NOTES, "Prey peaks lead predator peaks", prey_lead, control={"shuffled": True}),
    Claim(
        "two-predators",
        NOTES,
        "Of two equal predators, the one with priority wins",
        priority_wins,
        control={"contest": "random"},
    ),
    Claim(
        "typical-dh",
        NOTES,
        "Both last at the typical dh of 0.4",
        coexist,
        control={"dh": 0.2},
        setting={"dh": 0.4, "oscillating": False},
        documented=False,
    ),
    Claim(
        "typical-dh-fertile",
        NOTES,
        "Both last at dh 0.4 with bh 0.6",
        coexist,
        control={"bh": 0.3},
        setting={"dh": 0.4, "bh": 0.6, "oscillating": False},
    ),
)
