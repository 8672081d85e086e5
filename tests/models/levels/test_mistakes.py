"""A mistake in a file with levels gets its line and a plain reason, and what is too much is refused."""

import random
import re

import numpy as np
import pytest

from tests.helpers.level_interpreter import save_of
from tui_ppca.errors import InputError
from tui_ppca.models import EXAMPLES
from tui_ppca.runs.stepper import BlowUp

LEVELS = '[levels]\nu = "x"\nv = 1\n[params]\np = 2\n'


def with_rule(*rules, top="", rest=LEVELS):
    lines = "".join(f'"{rule}",\n' for rule in rules)
    return f"{top}\nrules = [\n{lines}]\n{rest}"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (with_rule("u = 1", "u = w"), 4, "unknown name 'w'"),
        (with_rule("U = 1"), 3, "did you mean u"),
        (with_rule("w' = u"), 3, r"a new level needs a start under \[levels\]"),
        (with_rule("u = random()"), 3, r"write uniform\(0, 1\)"),
        (with_rule("u' = uv^2"), 3, r"for a product, write u\*v"),
        (with_rule("u' = p * ∇²u"), 3, r"write laplace\(u\)"),
        (with_rule("u' = p * Δv"), 3, r"write laplace\(v\)"),
        (with_rule("u' = -u", rest="[start]\nu = 1"), 3, r"rename \[start\] to \[levels\]"),
        (with_rule("u += 1", rest=""), 3, r"for a file with \[levels\]"),
        (with_rule("p = 1"), 3, "can set only a level"),
        (with_rule("u, u = 1, 2"), 3, "u is set twice"),
        (with_rule("u, v = 1"), 3, "sets 2 levels, but has 1 formula"),
        (with_rule("u = 0,5"), 3, "decimals take a point"),
        (with_rule("u == 1"), 3, "a rule looks like"),
        (with_rule("u -> v: 1"), 3, "a rule looks like"),
        (with_rule("du/dt = 1"), 3, "with a prime"),
        (with_rule("u' += 1"), 3, "given whole"),
        (with_rule("u', v = 1, 1"), 3, "two lines"),
        (with_rule("u' = 1", "v' = 1", "u' = 2"), 5, "rate of u is given twice"),
        (with_rule("u' = normal(0, 1)"), 3, "cannot hold a random draw"),
        (with_rule("u' = luck", rest=LEVELS + 'luck = "chance(p)"'), 3, "cannot hold a random draw"),
        (with_rule("u = sum(mean(u))"), 3, "cannot hold another"),
        (with_rule("u = sum(near)", rest=LEVELS + 'near = "at(u, 1, 0)"'), 3, "cannot hold another"),
        (with_rule("u = at(u, 4, 0)"), 3, "from -3 to 3"),
        (with_rule("u = at(u, p, 0)"), 3, "plain whole numbers"),
        (with_rule("u = uniform(1)"), 3, "uniform takes 2 values"),
        (with_rule("u = density(p)"), 3, "unknown level 'p'"),
        (with_rule("u = 1", top='states = ["a", "b"]'), 1, "either states or"),
        (with_rule("u = 1", top='update = "sequential"'), 1, "cannot be sequential"),
        (with_rule("u' = 1", top="substeps = 0"), 1, "from 1 to 10,000"),
        (with_rule("u = 1", top="format = 3"), 1, "upgrade ppca"),
        (with_rule("u = 1", rest='[levels]\nu = "v"\nv = 1'), 6, "only the levels above it"),
        (with_rule("u = 1", rest="[levels]\nu = { start = 0, hidden = true }"), 5, "not hidden"),
        (with_rule("u = 1", rest="[levels]\nu = { hidden = true }"), 6, "needs a start"),
        (with_rule("u = 1", rest="[levels]\nu = 1\ntime = 1"), 7, "cannot be named time"),
        (with_rule("u = 1", rest='[levels]\nu = 1\nedges = "closed"'), 7, r"must come before \[levels\]"),
        ('[levels]\nu = 1\nrules = ["u = 1"]', 3, r"must come before \[levels\]"),
        (with_rule("u = 1", rest=LEVELS + "u = 2"), 10, "already a level"),
        (with_rule("u = 1", rest=LEVELS + "[start]\nu = 1"), 10, r"under \[levels\]"),
        (with_rule("a0 = 1", rest="[levels]\n" + "".join(f"a{n} = 1\n" for n in range(9))), 14, "at most 8"),
        (with_rule(*["u = 1"] * 65), 2, "1 to 64 lines"),
        (with_rule(*["u = " + " + ".join(["u ^ v"] * 30)] * 3), 5, "limit is 12,000"),
        (with_rule("u' = u ^ v + v ^ u", top="substeps = 10000"), 3, "limit is 5,000,000"),
        ('states = ["a", "b"]\nrules = ["a -> b: sum(b)"]', 2, r"only for a file with \[levels\]"),
        ('states = ["a", "b"]\nedges = "absorbing"\nrules = ["a -> b: 1"]', 2, r"only for a file with \["),
        ('states = ["a", "b"]\nsubsteps = 2\nrules = ["a -> b: 1"]', 2, r"only for a file with \[levels\]"),
    ],
)
def test_a_mistake_gets_its_line(text, line, words):
    with pytest.raises(InputError, match=f"^line {line}: .*{words}") as caught:
        save_of(text)
    assert caught.value.line == line


def test_likely_mistakes_get_warnings():
    text = with_rule("u = v", top="substeps = 2", rest=LEVELS.replace("v = 1", "v = 1\nneighbours = 8"))
    assert save_of(text).warnings == (
        "line 1: substeps has no effect, since no line is a rate of change",
        "line 8: no rule sets or uses the level neighbours; to make it the setting neighbours, "
        "move it above [levels]",
        "line 10: no rule uses p",
    )


def test_a_files_own_names_win():
    rest = "[levels]\nx = 2\nsum = 3\n[params]\nmean = 5\nstart_x = 7\nwidth = 11"
    run = save_of(with_rule("x = x * sum * mean * start_x * width + sum(sum)", rest=rest)).open("3")
    run.change({"start_x": 1})
    assert run.series(1)[0, 0] == 2 * 3 * 5 * 11 + 12


@pytest.mark.parametrize(
    ("text", "step", "words"),
    [
        (
            with_rule("v = 1 / (time + u - 2.375)", "v = 0"),
            2,
            "3: .* v no value in the cell at row 0, column 1",
        ),
        (with_rule("v = exp(1000 * (y > 0.5)) * v"), 0, "3: .* v too large in the cell at row 2, column 0"),
        (with_rule("u' = v", "v' = sqrt(1.6 - time)", top="substeps = 3"), 1, "4: .*= 3, more may help"),
        (with_rule("u' = 90 * laplace(u)", top="substeps = 2"), 20, "3: .*= 2, more may help"),
        (with_rule("u' = -u", "v' = 1e12 * laplace(u + v)"), 0, "4: .* too stiff"),
        (with_rule("v' = v ^ 2 / 2.5"), 2, "3: "),
        (with_rule("v = v * 1e154"), 1, "3: .* total of v too large"),
    ],
)
def test_a_run_stops_at_its_last_whole_step(text, step, words):
    run, sound = (save_of(text).open("4", 1) for _ in range(2))
    with pytest.raises(BlowUp, match=f"^line {words}") as caught:
        run.step(50)
    sound.step(step)
    assert f"stops at step {step}" in str(caught.value)
    assert (run.time, run.cells.tolist()) == (step, sound.cells.tolist())


def test_a_branch_that_is_not_taken_and_the_cells_past_a_rows_end_may_have_no_value():
    run = save_of(with_rule("u = 1 / v + (log(-v) if u > 2 else 0)")).open("3", 1)
    assert run.series(1)[0, 0] == 1


def test_a_start_that_has_no_value_is_refused():
    with pytest.raises(InputError, match=r'line 6: "u = log\(0.5 - x\)" .* row 0, column 2'):
        save_of(with_rule("u = 1", rest='[levels]\nu = "log(0.5 - x)"')).open("4")


@pytest.mark.parametrize("cells", [np.ones((3, 3)), np.ones((3, 2, 2)), np.full((2, 2, 2), np.nan)])
def test_cells_that_do_not_fit_are_refused(cells):
    with pytest.raises(InputError, match="case needs"):
        save_of(with_rule("u = v")).open(cells=cells)


def test_a_damaged_file_opens_or_is_refused():
    chance, opened = random.Random(1), 0
    texts = [model.text for model in EXAMPLES.values() if model.plane_names]
    scraps = [*"\"'[]{}=,.#\n\\:+-0β\x1b", "[]", "{}", "true", "nan", "1e999", "sum(", "at(", "[[levels]]"]
    for _ in range(500):
        words = re.findall(r'"\w*"|[\w.]+|\W', chance.choice(texts))
        for _ in range(2):
            words[chance.randrange(len(words))] = chance.choice([*scraps, "", *chance.choices(words, k=20)])
        try:
            save = save_of("".join(words))
            save.model.lattice.bytes_per_cell(save.params)
            complaint, opened = " ".join(save.warnings), opened + 1
        except InputError as error:
            complaint = str(error)
        assert complaint.isprintable()
    assert 50 < opened < 450
