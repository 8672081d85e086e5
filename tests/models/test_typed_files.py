"""Model files as people type them: named formulas, starts, other words, and warnings."""

import math
import re

import numpy as np
import pytest

from tests.models.test_model_language import FILE, value_of
from tests.models.test_reactions import model_of, run_of
from tui_ppca.errors import InputError
from tui_ppca.models import EXAMPLES, MODELS, SHIPPED
from tui_ppca.models.parameters import Number, Whole
from tui_ppca.models.reactions.model import ReactionModel


def edited(old, new):
    assert old in FILE
    return ReactionModel("m", FILE.replace(old, new, 1))


def cells_of(model, steps=5):
    run = run_of(model, (30, 20))
    run.step(steps)
    return run.cells.tolist()


def test_the_usual_functions_and_constants():
    assert value_of("ln(e) + log10(1000) + floor(-1.5) + ceil(0.2) + cos(pi)") == 2
    assert value_of("tanh(0.5)") == pytest.approx(math.tanh(0.5))


@pytest.mark.parametrize("name", ["density", "time", "x", "y", "e", "pi", "floor", "ln"])
def test_a_files_own_names_win(name):
    def model(word, kind):
        if kind == "parameter":
            return model_of("o s", f"o -> s: {word} * s", more=f"params.{word} = 0.1")
        return model_of(f"{word} s", f"s -> {word}: 0.1 * {word}")

    for kind in ("parameter", "state"):
        assert not model(name, kind).varies
        assert cells_of(model(name, kind)) == cells_of(model("other", kind))


def test_a_named_formula_stands_for_its_text_and_cannot_be_set():
    rules = "empty -> prey: birth", "prey -> empty: b"
    more = """[params]\nbirth = "a * near"\nb = "1 - a - c"\nnear = "prey / 4"\na = "1/2"\nc = 0.25"""
    model = model_of("empty prey", *rules, more=more)
    spelt_out = model_of("empty prey", "empty -> prey: 0.5 * prey / 4", "prey -> empty: 0.25")
    assert cells_of(model) == cells_of(spelt_out)
    params = model.parameters.resolve({"a": 0.6})
    assert list(params) == ["a", "c", "start_prey"]
    assert model.about.facts(params) == ["birth = a * near", "b = 1 - a - c = 0.15", "near = prey / 4"]
    with pytest.raises(InputError, match='b is the formula "1 - a - c", so it cannot be set'):
        model.parameters.resolve({"B": 0.1})
    with pytest.raises(InputError, match=r"rate of -0.15, below 0, .* when a = 0.9 and c = 0.25"):
        model.parameters.resolve({"a": 0.9})


def test_named_formulas_that_double_at_each_level_stay_small():
    chain = "\n".join(f'f{n + 1} = "(f{n} + f{n}) / 2"' for n in range(98))
    model = model_of("o s", "o -> s: f98", more=f'[params]\nf0 = "s * density(s)"\n{chain}')
    assert cells_of(model) == cells_of(model_of("o s", "o -> s: s * density(s)"))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("c = 0.05", "c = 'd'\nd = '2 * c'", "line 12: c depends on itself, since c uses d, which uses c"),
        ("c = 0.05", "c = '1 - q'", "line 12: in c, unknown name 'q'"),
        ("c = 0.05", "c = { default = 'a / 2', max = 1 }", "line 12: c is a formula .* takes no max"),
        ("c = 0.05", "c = 1 - a", "line 12: .* a formula or a fraction goes in quotes"),
        ("c = 0.05", "c = 0,05", "line 12: .*decimals take a point"),
        (
            "c = 0.05",
            "c = 0.05\nneighborhood = 'Moore'",
            r"line 13: neighborhood must come before \[params\]",
        ),
        ("prey = 0.3", "prey = 0.3\nedges = 'closed'", r"line 16: edges must come before \[start\]"),
        (": c", ": density(pray)", r"line 6: unknown state 'pray' \(did you mean prey\?\)"),
        (": c", ": density(prey + predator)", "line 6: density takes the name of one state"),
        (": c", ": max(c, 0,1 * prey)", "line 6: .*above 1.*0,1 is read as two values"),
        (": c", ": c * x", r"line 6: .*x and y, is known only under \[start\]"),
        (": c", ": c * sin(t)", "line 6: .*written as time"),
        ("prey = 0.3", "prey = '2 * x'", "line 15: .* is a chance of 1.00625, outside 0 to 1, at x = 0.5031"),
        ("prey = 0.3", "prey = 'x'\npredator = 0.5", r"line 15: the chances under \[start\] add up to 1.003"),
        ("prey = 0.3", "prey = 'predator / 2'", "line 15: .* but not the count of predator"),
        ("prey = 0.3", "prey = 'time'", "line 15: .* but not time"),
        ("prey = 0.3", "empty = 0.3", "line 14: .* The first state, empty, is the background"),
        ("rules", "neighbours = 6\nrules", "line 3: .*for a hexagonal lattice use"),
        ("rules", "neighbours = 4\nneighborhood = 8\nrules", "line 4: 'neighbours' is given twice"),
        ("a = 0.5", "a = “0.5” \nabout = '“'”", "line 11: .*curly quotes"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_in_the_newer_forms_names_its_line(old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        edited(old, new)


def test_a_start_may_follow_the_centre_of_each_cell():
    more = "params.edge = 0.25\n[start]\na = 'x < edge'\nb = '(x >= edge) * (y > 0.8)'"
    model = model_of("o a b", "a -> b: 1", more=more)
    assert run_of(model, (6, 3)).cells.tolist() == [[1, 0, 0, 0, 0, 0]] * 2 + [[1, 2, 2, 2, 2, 2]]
    assert run_of(model, (300, 200), edge=0.5).densities.tolist() == [0.5, 0.1]
    assert model.lattice.start_densities({"edge": 0.5}) == [0.5, 0.1]
    assert [each.key for each in model.parameters if each.at_start] == ["edge"]
    with pytest.raises(InputError, match="start_a is the formula"):
        model.parameters.resolve({"start_a": 0.1})


def test_a_start_that_is_the_same_everywhere_draws_as_a_share_does():
    assert cells_of(edited("prey = 0.3", "prey = '0.3 + 0 * x'\npredator = 0.2")) == cells_of(
        edited("prey = 0.3", "prey = 0.3\npredator = 0.2")
    )


@pytest.mark.parametrize(
    ("standard", "others"),
    [
        ("neighbours = 'eight'", ["neighbours = 8", "Neighbourhood = 'MOORE'", "neighbors = { Moore = 1 }"]),
        (
            "neighbours = 'four'",
            ["neighborhood = 'von Neumann'", "neighbours = '4'", "neighbors = 'Von_Neumann'"],
        ),
        ("edges = 'wrap'", ["edges = 'Periodic'", "boundary = 'torus'"]),
        ("edges = 'closed'", ["edges = 'non-periodic'"]),
        ("update = 'sequential'", ["update = 'Asynchronous'", "UPDATE = 'random sequential'"]),
    ],
)
def test_the_fields_other_words_mean_the_same(standard, others):
    def cells(line):
        return cells_of(ReactionModel("m", f"{line}\n{FILE}"))

    assert all(cells(other) == cells(standard) for other in others)


@pytest.mark.parametrize(
    ("line", "guess"),
    [
        ("update = 'asynchronus'", "sequential"),
        ("update = 'syncronous'", "synchronous"),
        ("update = 'nonsynchronous'", None),
        ("update = 'unsynchronised'", None),
        ("update = 'non-sequential'", None),
        ("edges = 'aperiodic'", None),
        ("edges = 'unwrapped'", None),
        ("edges = 'unbounded'", None),
    ],
)
def test_a_hint_never_suggests_the_opposite(line, guess):
    with pytest.raises(InputError) as caught:
        ReactionModel("m", f"{line}\n{FILE}")
    assert str(caught.value).partition("did you mean ")[2].partition("?")[0] == (guess or "")


def test_a_file_pasted_from_a_document_runs():
    pasted = (
        FILE.replace('"empty', "“empty").replace('4",', "4”,").replace(" = ", "\u00a0= ").replace("*", "×")
    )
    assert cells_of(ReactionModel("m", pasted)) == cells_of(ReactionModel("m", FILE))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("c = 0.05", "c = 0.05\nspare = 1", "line 13: no rule uses spare"),
        ("c = 0.05", "c = 0.05\nneighbors = 8", "line 13: no rule uses neighbors; to make it the setting"),
        ("c = 0.05", "c = 0.05\nprey_start = 0.1", "write prey = 0.1 under [start]"),
        ("c = 0.05", "c = 0.05\nnear = 'prey / 4'", "line 13: no rule uses near"),
        ("c = 0.05", "c = 'neighbours / 99'\nneighbours = 8", "line 13: neighbours is only a parameter here"),
        (": c", ": min(c, 0,1 * prey) + c", "line 6: 0,1 is read as two values"),
        (": c", ": min(2.0,1,5*c)", "line 6: 1,5 is read as two values"),
        ("c = 0.05", "c = 'min(0,05,a) + a'", "line 12: 0,05 is read as two values"),
        (": c", ": c * (prey == 2 or 3)", '"or 3" is always true'),
        (": c", ": c * (prey == a or 3)", '"or 3" is always true'),
        (": c", ": c if prey <= 4 else 0", "has a condition that is always true, with 4 neighbours"),
        (": c", ": c * (prey != 7)", "always true"),
        (": c", ": c * (prey == 2 or prey == 6)", "has a condition that is always false"),
        (": c", ": c * (prey > 4)", "can never act, since it has a condition that is always false"),
        (": c", ": c * (prey > 2 and empty > 2)", "can never act"),
        (": c", ": c * (density(prey) > 50)", "always false"),
        (": c", ": c * floor(prey / 5)", "can never act, since it is 0 in every neighbourhood"),
        ("predator -> empty", "predator -> predator", 'line 6: "predator -> predator: c" changes nothing'),
        (': c",', ': c",\n"predator -> empty: c",', 'line 7: "predator -> empty: c" is given twice'),
        ("prey -> predator", "prey -> empty", "since [start] leaves out predator and no rule makes any"),
    ],
    ids=lambda text: text[:24],
)
def test_a_likely_mistake_gets_one_warning(old, new, warning):
    (found,) = edited(old, new).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (": c", ": max(0,1 - c - prey)"),
        (": c", ": min(1,2*c,3*a)"),
        (": c", ": max(c, min(1,2*prey), 0.5)"),
        (": c", ": c * (2 <= prey <= 4)"),
        (": c", ": c * (prey == 2 or prey == 3 or a > 1)"),
        (": c", ": c * (density(prey) > 0.99) * (time > 1e6)"),
        ("c = 0.05", "c = 0"),
        ("c = 0.05", "c = 0.05\nratio = 'b / c'"),
        ("c = 0.05", "c = 'neighbours / 99'\nneighbours = 4"),
    ],
)
def test_a_sound_file_gets_no_warning(old, new):
    assert edited(old, new).warnings == ()


def test_no_shipped_model_gets_a_warning():
    template = ReactionModel("template", (SHIPPED / "template.toml").read_text("utf-8"))
    for model in (template, *MODELS.values(), *EXAMPLES.values()):
        assert model.warnings == ()
        assert not model.about.caution(model.parameters.defaults())


@pytest.mark.parametrize(
    ("update", "rate", "caution"),
    [
        ("synchronous", "1e-11", "probability of 1×10\\^-11, too small .* take it as 0;"),
        ("synchronous", "1 if s else 3e-10", "take it as 2.33×10\\^-10"),
        ("synchronous", "1e-6 * 1e-6 + s / 4", "probability of 1×10\\^-12"),
        ("sequential", "1e-7", "rate of 0.0000001, too small"),
        ("synchronous", "1e-7", "^$"),
        ("synchronous", "1 - 0.7 - 0.3", "^$"),
        ("synchronous", "1 / (1 + exp(40 - 10 * s))", "^$"),
    ],
)
def test_a_rate_too_small_for_32_bits_is_warned_of(update, rate, caution):
    model = model_of(
        "o s", f"o -> s: {rate}", f"s -> o: {1000 if update == 'sequential' else 1}", update=update
    )
    assert re.search(caution, model.about.caution(model.parameters.defaults()))


def test_a_sequential_model_whose_rates_are_all_tiny_honours_them():
    model = model_of("o s", "o -> s: 1e-11")
    assert not model.about.caution(model.parameters.defaults())


def test_a_value_within_rounding_of_its_limit_is_the_limit():
    chance = Number("p", "", 0.5, "", 0, 0.3)
    assert [chance.check(value) for value in (0.1 * 3, 0.3 - 0.1 * 3, np.float32(0.3))] == [0.3, 0, 0.3]
    assert Whole("n", "", 1, "", 0, 9).check(0.1 * 3 * 10) == 3
    for value in (0.3000001, -1e-9, math.nan):
        with pytest.raises(InputError):
            chance.check(value)


def test_a_gauge_spans_the_values_that_matter():
    rate = Number("c", "", 0.05, "", 0, 100)
    assert [rate.span(value) for value in (0.05, 0.7, 100)] == [(0, 0.5), (0, 1), (0, 100)]
    assert Number("p", "", 0.5, "").span(0.5) == (0, 1)
    assert Number("q", "", -1, "", -math.inf, math.inf).span(-30) == (-50, 5)
    assert Number("r", "", 3, "", 0, 255, usual=(2, 4)).span(3) == (2, 4)
