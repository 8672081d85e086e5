"""How near `ppca threshold` comes to the known answers: `python -m benchmark.thresholds`.

Each seed of each case takes up to a minute, so this is no part of `python -m benchmark`.
"""

import argparse
import time

from benchmark import report
from tui_ppca.experiments.thresholds import BackgroundSearch, ThresholdQuestion
from tui_ppca.experiments.thresholds.question import DEFAULT_SECONDS
from tui_ppca.files.library import find_target


def _cyclic(p, c):
    """a = (1 − c)/2 − p at the threshold. Varying c keeps the ratio of a to b, so it passes there."""
    return "isotropic", {"a": (1 - c) / 2 - p, "c": c}, ("c", 0.1, 0.3), c


# The first three are from a separate implementation, to ±0.0005. The last is from the literature.
CASES = {
    "isotropic": _cyclic(0, 0.1908),
    "isotropic-low": _cyclic(-0.2, 0.1270),
    "isotropic-high": _cyclic(0.2, 0.2243),
    "contact": ("contact", {}, ("lambda", 1.2, 2.4), 1.649),
}


def _check(name, options):
    target, changes, span, known = CASES[name]
    save, found = find_target(target)[1].with_changes(changes), []
    for seed in range(1, options.seeds + 1):
        question = ThresholdQuestion.of(save, *span, seed=seed, seconds=options.seconds, steps=options.steps)
        began, search = time.process_time(), BackgroundSearch(question, lambda: None, options.workers)
        search.wait()
        answer, steps = search.answers[0], search.stage.steps if search.stage else 0
        cost = f"{steps:,} steps, {search.seconds:.0f} s, {time.process_time() - began:.0f} s of CPU"
        print(f"{name}, seed {seed}: {answer.words()}; {cost}", flush=True)
        found += [answer] * (answer.threshold is not None)
    held = sum(each.low <= known <= each.high for each in found)
    report(f"{name}: intervals that hold {known}", 100 * held / options.seeds, "%", least=90)
    if found:
        report("  worst error", max(100 * abs(each.threshold / known - 1) for each in found), "%", most=1)
        report("  widest interval", max(100 * (each.high - each.low) / known for each in found), "%", most=3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="May be repeated. Default: all.")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=DEFAULT_SECONDS)
    parser.add_argument("--steps", type=int, help="Stop after runs this long, instead of by the clock.")
    parser.add_argument("--workers", type=int)
    chosen = parser.parse_args()
    for case in chosen.case or CASES:
        _check(case, chosen)
