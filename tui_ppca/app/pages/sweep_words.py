"""What the sweep's page says in words: its progress, the run under the cursor, and a threshold."""

import math

from tui_ppca.drawing.charts import brief
from tui_ppca.experiments.sweeps.background import LiveSweep
from tui_ppca.experiments.sweeps.diagram import RHYTHM
from tui_ppca.experiments.sweeps.plan import EXTINCTION, MEAN, SPREAD
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.thresholds import BackgroundSearch
from tui_ppca.models.parameters import show


def describe_progress(job: LiveSweep) -> str:
    """Return the page's heading, which says how far the sweep has got."""
    results = job.results
    if results.finished == job.sweep.count:
        state = f"{results.done.sum():,} runs in {job.seconds:.1f} s"
    else:
        state = f"{results.finished:,} of {job.sweep.count:,}"
    return f"Sweep: {state} · {job.sweep.title}"


def _describe_species(results: Results, index: int, species: int) -> str:
    """Return what became of one species in a run, or nothing if the run's point lacks it."""
    name = results.sweep.species[species]
    mean = results.column(name + MEAN)[index]
    died_at = results.column(name + EXTINCTION)[index]
    if math.isnan(mean):
        return ""
    if not math.isnan(died_at):
        return f"{name} died at {died_at:,.0f}"
    if results.lasting[index, species] == 0:
        return f"{name} {brief(mean)} and dying out"
    return f"{name} {brief(mean)} ±{results.column(name + SPREAD)[index]:.2g}"


def describe_run(results: Results, index: int, columns: list[str]) -> str:
    """Return what a run found, with its values in some further columns of the table."""
    sweep = results.sweep
    where = sweep.name(index, 6)
    if results.impossible[index]:
        return f"{where}: impossible, since {sweep.objection(index)}"
    if not results.done[index]:
        return f"{where}: {results.failures.get(index, 'not run yet')}"
    parts = [_describe_species(results, index, species) for species in range(len(sweep.species))]
    found = dict(zip(sweep.findings, results.numbers[index].tolist(), strict=True))
    found[RHYTHM] = float(results.rhythm[index])
    for name in ("period", *columns):
        value = found.get(name, math.nan)
        if name not in sweep.species and not math.isnan(value):
            parts.append(f"{name} {brief(value)}")
    if results.settled[index] == 0:
        parts.append("not clearly settled")
    words = f"{where}: {', '.join(filter(None, parts))}"
    if sweep.replicates > 1:
        words += f" (run 1 of {sweep.replicates:,})"
    return words


def describe_search(search: BackgroundSearch) -> str:
    """Return what a search for a threshold has found so far, on the lattice and in each theory."""
    question = search.question
    lattice, *theories = search.answers
    title = f"Threshold of {question.name}"
    for key, value in question.fixed.items():
        title += f" at {key}={show(value, 6)}"
    if not search.finished:
        title += f" ({search.share:.0%}; t stops)"
    if not search.stage and not search.finished:
        return f"{title}: searching…"
    parts = [f"{title}: {lattice.words()}"]
    for answer in theories:
        value = answer.words() if answer.threshold is None else show(answer.threshold, 4)
        parts.append(f"{answer.method} theory: {value}")
    if "pair" not in question.model.meanfield.theories:
        parts.append(f"no pair theory, since {question.model.meanfield.no_pair}")
    return " · ".join(parts)
