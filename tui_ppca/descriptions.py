"""A model, preset or save in words, for `ppca info` and the app."""

from tui_ppca.errors import counted, listed, plain
from tui_ppca.files.saves import Save
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Numbers, Parameter, Params, in_words, show
from tui_ppca.runs.record import RandomStart, RunRecord

LONGEST_NOTE = 2000
_LONGEST_VERSION = 40
_DIGITS = 7


def particulars(save: Save) -> str:
    """Return the size, the seed and the time, as far as the save gives them."""
    parts = []
    if save.size:
        parts.append("{}×{}".format(*save.size))
    if save.seed is not None:
        parts.append(f"seed {save.seed}")
    if save.time:
        parts.append(f"step {save.time:,}")
    return ", ".join(parts)


def notes(save: Save) -> list[str]:
    """Return a save's note and its source, made safe to show."""
    texts = [save.note] if save.note else []
    if save.source:
        texts.append(f"After {save.source}.")
    return [plain(text[:LONGEST_NOTE]) for text in texts]


def _began_from_given_cells(record: RunRecord) -> bool:
    return record.start.time == 0 and not isinstance(record.start, RandomStart)


def _record_in_words(record: RunRecord) -> str:
    edits = counted(len(record.edits), "edit")
    if record.marks:
        edits += f" and {counted(len(record.marks), 'mark')}"
    words = f"Its record runs from step {record.start.time:,} to step {record.end:,}, with {edits}."
    if _began_from_given_cells(record):
        words += " It began from given cells."
    return words


def _model_paragraphs(model: Model, params: Params) -> list[str]:
    """Return the paragraphs on a model under these parameters. Some may be empty."""
    about = model.about
    summary = about.summary
    if about.source:
        summary = f"{summary} After {about.source}.".strip()
    species = listed(model.lattice.species(params), "and")
    theories = listed(model.meanfield.theories, "and")
    paragraphs = [summary, about.account, f"Species: {species}. Theories: {theories}."]
    if model.text and "pair" not in model.meanfield.theories:
        paragraphs.append(f"It has no pair theory: {model.meanfield.no_pair}.")
    if model.meanfield.no_simple:
        paragraphs.append(f"It has no simple theory: {model.meanfield.no_simple}.")
    paragraphs.append(model.updating_in_words(params))
    # A file's facts are formulas, and any others are sentences.
    facts = ("; " if model.text else " ").join(about.facts(params))
    return [*paragraphs, facts, about.caution(params)]


def describe(name: str, save: Save) -> list[str]:
    """Return the paragraphs that describe a model, a preset or a save."""
    title = " · ".join(part for part in (name, save.model.name, particulars(save)) if part)
    paragraphs = [title, *notes(save)]
    if save.record:
        writer = f" It was written by ppca {plain(save.version[:_LONGEST_VERSION])}." if save.version else ""
        paragraphs.append(_record_in_words(save.record) + writer)
        paragraphs += [
            f"Marked at step {mark.time:,}: {plain(mark.note)}" for mark in save.record.marks if mark.note
        ]
    paragraphs += _model_paragraphs(save.model, save.params)
    return [paragraph for paragraph in paragraphs if paragraph]


def _value_in_words(value: object) -> str:
    """Return a number as people write it, and anything else as it is typed."""
    return in_words(value, _DIGITS) if isinstance(value, int | float) else show(value, _DIGITS)


def _entries_in_words(save: Save, array: Numbers) -> str:
    """Return a sentence with the name of each of an array's entries."""
    parameters = save.model.parameters
    knobs = (parameters.labelled(knob, save.params) for knob in array.knobs(save.params[array.key]))
    return f"In order, they are called {listed((knob.parameter.name for knob in knobs), 'and')}."


def _parameter_row(save: Save, parameter: Parameter) -> tuple[str, str, str]:
    """Return a parameter's row. A saved run is not given a start that it did not have."""
    value = _value_in_words(save.params[parameter.key])
    meaning = f"{parameter.help} It is {parameter.valid}.".strip()
    if isinstance(parameter, Numbers):
        meaning += f" {_entries_in_words(save, parameter)}"
    if not parameter.at_start or save.snapshot is None:
        return parameter.key, value, meaning
    start = save.record.start if save.record else None
    if isinstance(start, RandomStart) and parameter.key in start.params:
        used = _value_in_words(start.params[parameter.key])
        if used != value:
            meaning += f" This run began with {used}."
        return parameter.key, value, meaning
    if save.record and _began_from_given_cells(save.record):
        return parameter.key, "unused", meaning
    return parameter.key, value, f"{meaning} The save does not tell whether this run began so."


def parameter_rows(save: Save) -> list[tuple[str, str, str]]:
    """Return each parameter's key, its value, and what it means."""
    return [_parameter_row(save, parameter) for parameter in save.model.parameters]
