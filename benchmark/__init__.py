"""Measure the product: `python -m benchmark [PART]...`. The method is in docs/performance.md."""

import time


def report(name, value, unit, least=None, most=None):
    """Print a figure beside its target, if it has one, and mark a miss."""
    target = ""
    if least is not None:
        target = f"at least {least:g}"
    elif most is not None:
        target = f"at most {most:g}"
    if (least is not None and value < least) or (most is not None and value > most):
        target += "  MISSED"
    decimals = sum(abs(value) < bound for bound in (10, 100))
    print(f"{name:<58}{value:>9,.{decimals}f} {unit:<11}{target}", flush=True)


def seconds(work):
    """Return how long one call takes."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best(*works, rounds=5):
    """Return the least time of each piece of work. They take turns, so that all meet the same noise."""
    times_by_round = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(times) for times in zip(*times_by_round, strict=True)]
