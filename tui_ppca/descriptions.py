"""A model, preset or save in words, for `ppca info` and the app."""

from tui_ppca.errors import listed, plain
from tui_ppca.files.saves import Save
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, show
from tui_ppca.models.reactions.model import ReactionModel

LONGEST_NOTE = 2000


def particulars(save: Save) -> str:
    parts = ["{}×{}".format(*save.size)] if save.size else []
    parts += [f"seed {save.seed}"] if save.seed is not None else []
    return ", ".join([*parts, f"time {save.time:,}"] if save.time else parts)


def notes(save: Save) -> list[str]:
    return [
        plain(text[:LONGEST_NOTE]) for text in (save.note, save.source and f"After {save.source}.") if text
    ]


def _setting(model: ReactionModel, params: Params) -> str:
    update = (
        "Sequential, so each formula is a rate"
        if model.sequential
        else "Synchronous, so each formula is a probability"
    )
    edges = "edges that wrap" if model.lattice.wraps(params) else "closed edges"
    return f"{update}; {len(model.offsets)} neighbour{'s' * (len(model.offsets) > 1)} and {edges}."


def describe(name: str, save: Save) -> list[str]:
    """Paragraphs."""
    model = save.model
    paragraphs = [" · ".join(filter(None, (name, model.name, particulars(save)))), *notes(save)]
    paragraphs += [
        f"{model.about.summary} {model.about.source and f'After {model.about.source}.'}".strip(),
        model.about.account,
    ]
    species, theories = (
        listed(model.lattice.species(save.params), "and"),
        listed(model.meanfield.theories, "and"),
    )
    paragraphs.append(f"Species: {species}. Theories: {theories}.")
    if isinstance(model, ReactionModel):
        if "pair" not in model.meanfield.theories:
            paragraphs.append(f"It has no pair theory: {model.meanfield.no_pair}.")
        paragraphs.append(_setting(model, save.params))
    return list(
        filter(
            None, (*paragraphs, "; ".join(model.about.facts(save.params)), model.about.caution(save.params))
        )
    )


def rule_lines(model: Model) -> list[str]:
    return list(map(plain, model.reactions)) if isinstance(model, ReactionModel) else []


def parameter_rows(save: Save) -> list[tuple[str, str, str]]:
    return [
        (each.key, show(save.params[each.key], 7), f"{each.help} It is {each.valid}.".strip())
        for each in save.model.parameters
    ]
