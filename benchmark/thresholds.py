"""How near `ppca threshold` comes to the known answers: `python -m benchmark.thresholds`.

Each seed of each case takes a minute, so this is no part of `python -m benchmark`.
"""

import argparse
import time

from benchmark import report
from tui_ppca.experiments.reproduce.critical_points import KNOWN_THRESHOLDS
from tui_ppca.experiments.thresholds import ThresholdQuestion, ThresholdSearch
from tui_ppca.experiments.thresholds.question import DEFAULT_SECONDS
from tui_ppca.files.library import find_target

CASES = (*KNOWN_THRESHOLDS, "isotropic")


def case(name):
    """Return a case's save, its key and range, its known threshold, and how far that may be out."""
    if name == "isotropic":
        # This one is from a separate implementation, and not from the literature.
        return find_target("isotropic")[1], ("c", 0.1, 0.4), 0.1908, 0.0005
    known = KNOWN_THRESHOLDS[name]
    return known.save(), (known.key, *known.span), known.value, 0


def search_once(name, seed, options):
    """Make one search, print what it found, and return the lattice's answer."""
    save, span, _, _ = case(name)
    question = ThresholdQuestion.of(save, *span, seed=seed, seconds=options.seconds, steps=options.steps)
    began = time.process_time()
    search = ThresholdSearch(question, lambda: None, options.workers)
    search.wait()
    steps = search.stage.steps if search.stage else 0
    cost = f"--steps {steps}, {search.seconds:.0f} s, {time.process_time() - began:.0f} s of CPU"
    print(f"{name}, seed {seed}: {search.answers[0].words()}; {cost}", flush=True)
    return search.answers[0]


def check(name, options):
    """Search with each seed, and report how often the interval held, and the worst error and width."""
    _, _, known, doubt = case(name)
    answers = [search_once(name, seed, options) for seed in range(1, options.seeds + 1)]
    found = [answer for answer in answers if answer.threshold is not None]
    held = sum(answer.low - doubt <= known <= answer.high + doubt for answer in found)
    report(f"{name}: intervals that hold {known}", 100 * held / options.seeds, "%", least=90)
    if not found:
        return
    worst = max(abs(answer.threshold - known) for answer in found)
    widest = max(answer.high - answer.low for answer in found)
    report("  worst error", 1e4 * worst / known, "in 10,000", most=round(5 + 1e4 * doubt / known))
    report("  widest interval", 1e4 * widest / known, "in 10,000", most=20)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="May be repeated. Default: all.")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=DEFAULT_SECONDS)
    parser.add_argument("--steps", type=int, help="Stop after runs this long, instead of by the clock.")
    parser.add_argument("--workers", type=int)
    chosen = parser.parse_args()
    for each in chosen.case or CASES:
        check(each, chosen)
