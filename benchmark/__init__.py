"""Measure the product: `python -m benchmark [PART]...`. The method is in docs/performance.md."""

import time


def report(name, value, unit, least=None, most=None):
    target = f"at least {least:g}" if least is not None else f"at most {most:g}" if most is not None else ""
    missed = (least is not None and value < least) or (most is not None and value > most)
    digits = 2 if abs(value) < 10 else 1 if abs(value) < 100 else 0
    print(f"{name:<58}{value:>9,.{digits}f} {unit:<11}{target}{'  MISSED' * missed}", flush=True)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best(*works, rounds=5):
    """The least time of each, taking turns so that all meet the same noise."""
    return [
        min(times) for times in zip(*([seconds(work) for work in works] for _ in range(rounds)), strict=True)
    ]
