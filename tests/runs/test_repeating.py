"""The script and the shell command give the run that they were made from."""

import random
import shlex
from pathlib import Path

import pytest

from tests.runs.explorations import DEEDS, KNOBS, begin, explore, go, state
from tui_ppca import Simulation, __version__
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import write_save
from tui_ppca.models import EXAMPLES
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.repeating.command import shell_command
from tui_ppca.runs.edits import NewRule
from tui_ppca.runs.ramps import read_ramp

SAVE = Path("it's a.toml")
NOTE = "'''\"\"\"\nraise SystemExit  # coding: rot13\r\x00\\"


def run_script(text):
    names = {}
    exec(compile(text.encode(), "script", "exec"), names)
    if "scratch" in names:
        names["scratch"].cleanup()
    return names


@pytest.mark.parametrize("model", KNOBS)
@pytest.mark.parametrize("seed", range(2))
def test_the_script_repeats_a_run_without_its_save(ppca, model, seed):
    chance = random.Random(seed)
    timeline = begin(model)
    deeds = [deed for deed in 2 * DEEDS if deed != "paint"]
    states = explore(timeline, model, chance.sample(deeds, len(deeds)), chance)
    go(timeline, chance.choice(list(states)))
    write_save(SAVE, timeline.to_record(), NOTE)
    script = ppca("info --script", SAVE).out
    SAVE.unlink()
    names = run_script(script)
    assert (names["note"], state(names["sim"]._run)) == (NOTE, state(timeline.run))
    names["sim"].seek(timeline.end)
    assert state(names["sim"]._run) == states[timeline.end]


def test_the_script_follows_a_rule_that_gains_a_state(ppca):
    timeline = begin("contact")
    timeline.run.step(3)
    text = timeline.run.model.text.replace('"alive"]', '"alive", "dead"]').replace("-> empty", "-> dead")
    rule = ReactionModel("contact", text)
    timeline.edit(NewRule(rule, rule.parameters.defaults()))
    timeline.run.step(3)
    write_save(SAVE, timeline.to_record())
    script = ppca("info --script", SAVE).out
    SAVE.unlink()
    assert state(run_script(script)["sim"]._run) == state(timeline.run)


def test_the_script_of_a_plain_run_is_plain(ppca):
    ppca("run isotropic --size 20x10 --seed 1 --set c=0.1 --steps 300 -o a.toml")
    ppca("run a.toml --set c=0.2 --steps 600 -o a.toml")
    assert ppca("info a.toml --script").out.splitlines() == [
        f"# Written by ppca {__version__}.",
        "from tui_ppca import Simulation",
        "",
        "sim = Simulation('isotropic', size=(20, 10), seed=1, params={'c': 0.1})",
        "sim.step(300)",
        "sim.set(c=0.2)",
        "sim.step(600)",
    ]


@pytest.mark.parametrize("given", [False, True])
def test_the_script_of_a_painted_run_or_of_given_cells_replays_the_save(ppca, given):
    timeline = begin("wator", cells=begin("wator").run.cells if given else None)
    explore(timeline, "wator", ["step", "nudge" if given else "paint", "step"], random.Random(1))
    write_save(SAVE, timeline.to_record())
    assert state(run_script(ppca("info --script", SAVE).out)["sim"]._run) == state(timeline.run)


def test_the_script_of_a_preset_starts_it(ppca):
    simulation = run_script(ppca("info carvalho-fronts --script --set c=0.01").out)["sim"]
    expected = Simulation("carvalho-fronts", params={"c": 0.01})
    assert (simulation.params, simulation.size) == (expected.params, expected.size)


def follow(ppca, command):
    """Run each part of a shell command, and return the run that it saved."""
    for part in command.split(" && "):
        words = shlex.split(part)
        ppca("", *words[1:])
    return Simulation.load(words[-1])._run


@pytest.mark.parametrize("model", KNOBS)
def test_the_command_repeats_an_edited_run(ppca, model):
    timeline = begin(model)
    deeds = ["nudge", "step", "other", "seed", "step", "ramp", *["step"] * 7, "nudge"]
    explore(timeline, model, deeds, random.Random(1))
    assert state(follow(ppca, shell_command(timeline.to_record()))) == state(timeline.run)


def test_the_command_names_a_model_file_only_while_that_is_the_rule(ppca):
    model = Path("my model.toml")
    model.write_text(EXAMPLES["contact"].text)
    timeline = find_target(str(model))[1].timeline(0, (9, 9), 1)
    timeline.edit(read_ramp("lambda=1:2", timeline.run, 5))
    timeline.run.step(5)
    assert state(follow(ppca, shell_command(timeline.to_record()))) == state(timeline.run)
    model.write_text(EXAMPLES["contact"].text + "\n")
    assert shell_command(timeline.to_record()) is None


@pytest.mark.parametrize("deeds", [["paint"], ["rule"], ["ramp"], ["ramp", "nudge"], ["step", "nudge"] * 20])
def test_what_options_cannot_say_needs_the_save(deeds):
    timeline = begin("isotropic")
    explore(timeline, "isotropic", deeds, random.Random(1))
    assert shell_command(timeline.to_record()) is None
    assert shlex.split(shell_command(timeline.to_record(), SAVE)) == ["ppca", str(SAVE.absolute())]
