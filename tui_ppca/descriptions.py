"""A model, preset or save in words, for `ppca info` and the app."""

from tui_ppca.errors import counted, listed, plain
from tui_ppca.files.saves import Save
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, show
from tui_ppca.runs.record import RunRecord

LONGEST_NOTE = 2000


def particulars(save: Save) -> str:
    """Return the size, the seed and the time, as far as the save gives them."""
    parts = []
    if save.size:
        parts.append("{}×{}".format(*save.size))
    if save.seed is not None:
        parts.append(f"seed {save.seed}")
    if save.time:
        parts.append(f"time {save.time:,}")
    return ", ".join(parts)


def notes(save: Save) -> list[str]:
    """Return a save's note and its source, made safe to show."""
    texts = [save.note] if save.note else []
    if save.source:
        texts.append(f"After {save.source}.")
    return [plain(text[:LONGEST_NOTE]) for text in texts]


def _record_in_words(record: RunRecord) -> str:
    edits = counted(len(record.edits), "edit")
    return f"Its record runs from step {record.start.time:,} to step {record.end:,}, with {edits}."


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
    paragraphs.append(model.updating_in_words(params))
    return [*paragraphs, "; ".join(about.facts(params)), about.caution(params)]


def describe(name: str, save: Save) -> list[str]:
    """Return the paragraphs that describe a model, a preset or a save."""
    title = " · ".join(part for part in (name, save.model.name, particulars(save)) if part)
    paragraphs = [title, *notes(save)]
    if save.record:
        paragraphs.append(_record_in_words(save.record))
    paragraphs += _model_paragraphs(save.model, save.params)
    return [paragraph for paragraph in paragraphs if paragraph]


def parameter_rows(save: Save) -> list[tuple[str, str, str]]:
    """Return each parameter's key, its value, and what it means."""
    return [
        (each.key, show(save.params[each.key], 7), f"{each.help} It is {each.valid}.".strip())
        for each in save.model.parameters
    ]
