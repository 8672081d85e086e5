"""The manual's tables that derive from the code. `python -m tools.reference` writes them again."""

import re
from pathlib import Path

from tui_ppca.app.controls.general import key_groups
from tui_ppca.models import MODELS
from tui_ppca.models.parameters import show

ROOT = Path(__file__).parent.parent


def table(headings, rows):
    """Return a Markdown table."""
    line = ["---"] * len(headings)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, line, *rows))


def models():
    """Yield the paragraphs on each of the papers' models."""
    for model in MODELS.values():
        rows = [
            (f"`{each.key}`", f"`{show(each.default, 8)}`", each.valid, each.help)
            for each in model.parameters
        ]
        yield f"## {model.name}"
        yield f"After {model.about.source}. Theories: {', '.join(model.meanfield.theories)}."
        yield model.about.account
        yield table(("Parameter", "Default", "Values", "Meaning"), rows)


def keys():
    """Yield a heading and a table for each group of keys."""
    for group in key_groups():
        yield f"## {group.title}"
        yield table(("Keys", "Action"), [(f"`{each.shown}`", each.help) for each in group.actions()])


PAGES = {"models.md": models, "keys.md": keys}


def refreshed(name):
    """Return a page of the manual with its generated part up to date."""
    text = "\n\n".join(PAGES[name]())
    page, count = re.subn(
        r"(?s)(<!-- generated.*?-->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n{text}\n\n{found[2]}",
        (ROOT / "docs" / name).read_text(),
    )
    assert count == 1
    return page


if __name__ == "__main__":
    for name in PAGES:
        (ROOT / "docs" / name).write_text(refreshed(name))
