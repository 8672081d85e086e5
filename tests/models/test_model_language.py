"""The format of a model file: formulas, mistakes, limits, and whatever else a file may hold."""

import math
import random
import re
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers.interpreter import FUNCTIONS, random_formula
from tests.models.test_reactions import model_of, run_of
from tui_ppca.errors import InputError
from tui_ppca.models import MODELS, SHIPPED
from tui_ppca.models.language.formulas import evaluate, fault
from tui_ppca.models.language.parsing import Vocabulary, parse
from tui_ppca.models.reactions.model import ReactionModel

FILE = """\
states = ["empty", "prey", "predator"]
# A comment with "quotes", a comma and [brackets].
rules = [
  "empty -> prey: a * prey / 4",  # birth
  "prey -> predator: b * predator / 4",
  "predator -> empty: c",
]

[params]
a = 0.5
b = { default = 0.5, max = 2 }
c = 0.05

[start]
prey = 0.3
"""


def value_of(text, **values):
    return float(evaluate(parse(text, Vocabulary(numbers=values)), values))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 8 / 4 / 2", 6),
        ("-2 ^ 2 + 2 ** -1", -3.5),
        ("2 ^ 3 ^ 2", 512),
        ("2 * 3 ^ 2", 18),
        ("(1 < 2) + (1 < 2) - (3 > 2 > 2)", 2),
        ("not 1 == 2 and 0 or 5", 1),
        ("1 if 0 else 2 if 0 else 3", 3),
        ("1 / 0 if 0 else 7", 7),
        ("0 and 1 / 0", 0),
        ("1 / (1 + exp(9000))", 0),
        ("min(3, 2, 4) × .5e1 − (2 ≥ 2)", 9),
        ("05", 5),
    ],
)
def test_a_formula_has_its_value(text, value):
    assert value_of(text) == value


@pytest.mark.parametrize("name", ["lambda", "β", "min", "if", "not", "__import__", "True", "e", "जन्म", "K"])
def test_any_word_can_be_a_name(name):
    assert value_of(f"max({name}, 1) * {name} if {name} else 0", **{name: 3.0}) == 9
    model = model_of("empty x", f"x -> empty: {name}", more=f"[params]\n{name} = 0.5")
    assert model.table(model.parameters.resolve({name: 2})).attempt_rate == 2


def test_random_formulas_mean_what_they_do_in_python():
    chance = random.Random(1)
    for _ in range(400):
        text, values = (
            random_formula(chance, ["x", "y"], 4),
            {"x": chance.randint(0, 3), "y": chance.random()},
        )
        values = {name: float(value) for name, value in values.items()}
        assert value_of(text, **values) == pytest.approx(float(eval(text, FUNCTIONS | values)), abs=1e-9)


PIECES = (
    "x y z 0 1 2.5 1e308 9 + - * / ** ^ ( ) , < == if else and or not min exp log sqrt 'a' . ; [ lambda :"
)


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES.split()), max_size=9).map(" ".join) | st.text(max_size=20))
def test_any_text_is_a_formula_or_is_refused(text):
    try:
        formula = parse(text, Vocabulary(numbers=["x"], choices={"y": ("a", "b")}))
    except InputError as error:
        complaint = str(error)
    else:
        values = {"x": 0.0, "y": 1.0}
        complaint = "" if math.isfinite(evaluate(formula, values)) else fault(formula, values)
    assert complaint.isprintable()


def test_a_damaged_file_opens_or_is_refused():
    chance, opened = random.Random(1), 0
    texts = [FILE, *(path.read_text() for path in sorted(SHIPPED.glob("*.toml")))]
    scraps = [
        *"\"'[]{}=,.#\n\\:+-0β\x1b",
        "[]",
        "{}",
        "true",
        "nan",
        "inf",
        "-1",
        "1e999",
        "1979-05-27",
        "[[a]]",
    ]
    for _ in range(1500):
        words = re.findall(r'"\w*"|[\w.]+|\W', chance.choice(texts))
        for _ in range(chance.randint(1, 2)):
            words[chance.randrange(len(words))] = chance.choice([*scraps, "", *chance.choices(words, k=20)])
        try:
            model = ReactionModel("m", "".join(words))
            model.settings(model.parameters.defaults())
            complaint, opened = "", opened + 1
        except InputError as error:
            complaint = str(error)
        assert complaint.isprintable()
    assert 100 < opened < 1400


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("a * prey", "a * pray", r"line 4: unknown name 'pray' \(did you mean prey\?\)"),
        ("a * prey", "A * prey", r"line 4: unknown name 'A' \(did you mean a\?\)"),
        ("-> predator", "-> predater", r"line 5: unknown state 'predater' \(did you mean predator\?\)"),
        (": c", ": sqr(c)", r"line 6: unknown function 'sqr' \(did you mean sqrt\?\)"),
        ("rules", "rule", r"line 3: unknown key 'rule' \(did you mean rules\?\)"),
        ("max =", "maxi =", r"line 11: unknown key of b 'maxi' \(did you mean max\?\)"),
        ("prey = 0.3", "pry = 0.3", r"line 15: unknown state 'pry' \(did you mean prey\?\)"),
        ("rules", "update = 'sequental'\nrules", r"line 3: .*did you mean sequential"),
        ("rules", "neighbours = { square = 4 }\nrules", "line 3: .*from 1 to 3"),
        ("rules", "neighbours = [[0, 1], [0, 1]]\nrules", r"line 3: the offset \[0, 1\] is given twice"),
        ("rules", "format = 3\nrules", "line 3: format 3 is newer"),
        ("c = 0.05", "c = 0.05\nupdate = 'sequential'", r"line 13: update must come before \[params\]"),
        ("c = 0.05", "c = -1", "line 12: c is below 0, so it needs a min"),
        ("c = 0.05", "c = inf", "line 12: c must be a number"),
        ("c = 0.05", "prey = 0.05", "line 12: prey is already a state"),
        ("c = 0.05", "c = .05", "line 12: this is not valid TOML.*needs its 0"),
        ('4",  #', '4"  #', "line 5: this is not valid TOML.*comma"),
        ("prey = 0.3", "prey = 0.7\npredator = 0.7", "line 14: the shares add up to 1.4"),
        ('"prey",', '"prey", "prey",', "line 1: states has prey twice"),
        ('"prey",', '"big prey",', "line 1: a state's name is one word"),
        ("empty: c", "empty c", "line 6: a rule has one arrow, then a colon"),
        (": c", ": 0,5", "line 6: .*decimals take a point"),
        (": c", ": 2c", "line 6: a sign such as \\* is missing before 'c'"),
        (": c", ": (prey = 2)", "line 6: .*write =="),
        (": c", ": __import__('os').system('true')", "line 6: a formula cannot hold '.'"),
        (
            "predator -> empty",
            "predator + empty -> empty + predator",
            'line 6: .*needs update = "sequential"',
        ),
        (
            "a = 0.5",
            "a = 1.5",
            "line 4: .empty -> prey.*probability of 1.125, above 1, .*3 prey, when a = 1.5",
        ),
        ("a * prey / 4", "a / prey", "line 4: .* divides by zero, .*include 0 prey"),
        ("a * prey / 4", "1 / prey > 2", "line 4: .* divides by zero"),
        ("a * prey / 4", "min(1, 0 ^ (prey - 2))", "line 4: .* divides by zero"),
        (": c", ": c - prey / 10", "line 6: .*probability of -0.05, below 0, .*include 1 prey"),
        (": c", ": 0 * log(prey)", "line 6: .*takes the log of 0"),
        (
            ': c"',
            ': c", "prey -> empty: 0.6"',
            "lines 5 and 6: .* add up to a probability of 1.1, .*4 predator",
        ),
        (": c", ": min(1, 9**9**9)", "line 6: .*too large"),
        (": c", ": " + "(" * 50 + "c" + ")" * 50, "line 6: .*nested at most 40 deep"),
        (": c", ": c" + " + c" * 300, "line 6: .*at most 400 numbers"),
        ("c = 0.05", "c" + ".c" * 5000 + " = 1", "line 12 has a key with more than 32 dots"),
        ("# birth", "#" * 50_000, "at most 50,000 characters"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_names_its_line_and_its_cause(old, new, complaint):
    assert old in FILE
    with pytest.raises(InputError, match=complaint) as caught:
        ReactionModel("m", FILE.replace(old, new, 1))
    named = re.match(r"lines? (\d+)", complaint)
    assert caught.value.line == (named and int(named[1]))


def test_the_longest_and_deepest_formulas_work():
    assert value_of("1" + " + 1" * 199) == 200
    assert value_of("(0 < " * 19 + "1" + " < 2)" * 19) == 1


@pytest.mark.parametrize("update", ["synchronous", "sequential"])
def test_a_table_too_large_is_refused_before_it_is_filled(update):
    states = "a b c d e f g h i"
    with pytest.raises(InputError, match=r"line 3: .* among 48 neighbours.*the limit is"):
        model_of(
            states,
            f"a -> b: ({' + '.join(states.split())}) / 48",
            update=update,
            more="neighbours.square = 3",
        )


@pytest.mark.parametrize("update", ["synchronous", "sequential"])
def test_nine_states_may_each_count_all_the_others(update):
    states = "abcdefghi"
    rules = [f"{old} -> {new}: {new} / 8" for old in states for new in states if new != old]
    run = run_of(model_of(" ".join(states), *rules, update=update, more="neighbours = 'eight'"), (150, 150))
    # A voter model keeps its shares while its patches grow.
    assert run.series(10)[-1] == pytest.approx([1 / 9] * 8, abs=0.03)
    assert (run.cells == np.roll(run.cells, 1, 0)).mean() > 0.25


def test_only_neighbourhoods_that_can_occur_are_checked():
    rule = "empty -> prey: prey / (prey + empty)"
    assert run_of(model_of("empty prey", rule, more="edges = 'closed'")).series(30)[-1] == 1
    with pytest.raises(InputError, match="divides by zero"):
        model_of("empty prey", rule, more="edges = 'closed'\nneighbours = [[0, 1]]")


def test_a_change_that_breaks_a_rule_is_refused_with_the_rule():
    model = model_of("empty x", "x -> empty: 1 / r - x / 4", more="params.r = 1")
    for value, cause in (
        (0, "divides by zero"),
        (2, "rate of -0.25, below 0.* 3 x"),
        (1e-9, "limit of 10,000"),
    ):
        with pytest.raises(InputError, match=f'line 3: "x -> empty: 1 / r - x / 4" .*{cause}'):
            model.parameters.resolve({"r": value})


def test_names_keep_their_case_and_their_accents():
    text = unicodedata.normalize(
        "NFD", "states = ['S', 'é']\nrules = ['S → é: r / R']\n[params]\nr = 1\nR = 2"
    )
    model = ReactionModel("m", text)
    assert model.parameters.resolve({"R": 4, "START_É": 0}) == {"r": 1, "R": 4, "start_é": 0}
    assert model.parameters.defaults()["start_é"] == 0.5


def test_a_choice_is_tested_by_its_options():
    text = MODELS["fox-rabbit"].text
    with pytest.raises(InputError, match=r"unknown option of tie 'die' \(did you mean dies"):
        ReactionModel("m", text.replace("== 'dies'", "== 'die'"))
    with pytest.raises(InputError, match="test it as in tie == 'dies'"):
        ReactionModel("m", text.replace(" == 'dies'", ""))
