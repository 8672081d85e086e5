"""Models with a map against the same models without it, and those against an earlier version.

The second needs `PPCA_EARLIER`, the folder of a checkout of that version.
"""

import functools
import os
import subprocess
import sys
from pathlib import Path

from benchmark import report
from benchmark.reactions import SIDE, least_times, settled_run
from tui_ppca.models.reactions.model import ReactionModel

STATES = 'states = ["empty", "prey", "predator"]\nstart = { prey = 0.3, predator = 0.2 }\n'
SEQUENTIAL = 'update = "sequential"\n'
COUNTING = """rules = [
  "empty -> prey: 0.475 * soil * prey / 4",
  "prey -> predator: 0.475 * predator / 4",
  "predator -> empty: 0.05",
]
"""
POWER = COUNTING.replace("0.475 * soil * prey / 4", "1 - (1 - 0.15 * soil) ^ prey")
PAIRS = """rules = [
  "prey + empty -> prey + prey: partner(soil)",
  "predator + prey -> predator + predator: 5",
  "predator -> empty: 2 - soil",
]
"""
# Each model's text, with the least share of its speed that it should keep under each of `MAPS`.
MODELS = {
    "synchronous": (STATES + COUNTING, (0.3, 0.1)),
    "synchronous, a power": (STATES + POWER, (0.3, 0.1)),
    "sequential, counting rules": (STATES + SEQUENTIAL + COUNTING, (0.6, 0.3)),
    "sequential, two-cell rules": (STATES + SEQUENTIAL + PAIRS, (0.6, 0.3)),
}
# No map changes the highest total rate, so sequential runs make as many attempts with it as without.
MAPS = {"two values": "0.6 + 0.4 * (landscape(8) > 0.5)", "all different": "uniform(0.6, 1)"}

# Prints the least processor time of some steps of a shipped model. Every version can run it.
TIMING = f"""
import sys, time, tui_ppca
sim = tui_ppca.Simulation(sys.argv[1], ({SIDE}, {SIDE}), 1, threads=1)
sim.step(30)
times = []
for _ in range(7):
    began = time.process_time()
    sim.step(int(sys.argv[2]))
    times.append(time.process_time() - began)
print(min(times))
"""


def against_no_map(name):
    text, targets = MODELS[name]
    texts = [text.replace("partner(soil)", "soil") + "params.soil = 0.8"]
    texts += [f'{text}maps.soil = "{formula}"' for formula in MAPS.values()]
    runs = [settled_run(ReactionModel("soil", each), SIDE) for each in texts]
    steps = 4 if SEQUENTIAL in text else 40
    plain, *mapped = least_times(*(functools.partial(run.advance, steps) for run in runs), rounds=15)
    report(f"{name}, no map", steps * SIDE**2 / plain / 1e6, "M cells/s")
    for kind, seconds, least in zip(MAPS, mapped, targets, strict=True):
        report(f"{name}, {kind}", plain / seconds, "times", least)


def step_seconds(checkout, model, steps):
    """Return how long some steps of a shipped model take in the code of a checkout."""
    line = [sys.executable, "-c", TIMING, model, str(steps)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return float(subprocess.run(line, cwd=checkout, env=environment, check=True, capture_output=True).stdout)


def against_earlier_version(earlier):
    checkouts = (earlier, Path(__file__).parent.parent)
    for model, steps in (("isotropic", 200), ("predator-prey", 20), ("rock-paper-scissors", 5)):
        rounds = [[step_seconds(each, model, steps) for each in checkouts] for _ in range(5)]
        then, now = map(min, zip(*rounds, strict=True))
        report(f"{model}, against the earlier version", then / now, "times", least=0.95)


def measure():
    for name in MODELS:
        against_no_map(name)
    if earlier := os.environ.get("PPCA_EARLIER"):
        against_earlier_version(Path(earlier).resolve())
