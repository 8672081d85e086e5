"""A model, preset or save in words, for `ppca info` and the app."""

from tui_ppca.errors import listed, plain
from tui_ppca.files.saves import Save
from tui_ppca.models.parameters import show

LONGEST_NOTE = 2000


def particulars(save: Save) -> str:
    parts = ["{}×{}".format(*save.size)] if save.size else []
    parts += [f"seed {save.seed}"] if save.seed is not None else []
    return ", ".join([*parts, f"time {save.time:,}"] if save.time else parts)


def notes(save: Save) -> list[str]:
    return [
        plain(text[:LONGEST_NOTE]) for text in (save.note, save.source and f"After {save.source}.") if text
    ]


def describe(name: str, save: Save) -> list[str]:
    """Paragraphs."""
    model = save.model
    paragraphs = [" · ".join(filter(None, (name, model.name, particulars(save)))), *notes(save)]
    paragraphs += [f"{model.summary} After {model.source}." if model.source else model.summary, model.account]
    species, theories = listed(model.species(save.params), "and"), listed(model.meanfield.theories, "and")
    paragraphs.append(f"Species: {species}. Theories: {theories}.")
    return [*paragraphs, *filter(None, ("; ".join(model.facts(save.params)), model.caution(save.params)))]


def parameter_rows(save: Save) -> list[tuple[str, str, str]]:
    return [
        (each.key, show(save.params[each.key], 7), f"{each.help} It is {each.valid}.")
        for each in save.model.parameters
    ]
