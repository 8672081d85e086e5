"""What a notebook's user needs: the commands' numbers as tables, and a picture."""

import base64
import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jupyter_client import KernelManager
from PIL import Image

import tui_ppca
from tui_ppca import Simulation

ROOT = Path(tui_ppca.__file__).parent.parent


def read(text):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip")


def test_a_preset_its_history_and_its_measures_are_the_commands(ppca):
    table = read(
        ppca("run carvalho-fronts --size 40x30 --seed 2 --steps 20 --measure moran,length,patches -o -").out
    )
    simulation = Simulation("carvalho-fronts", (40, 30), 2)
    for _ in range(20):
        simulation.measure()
        simulation.step()
    pd.testing.assert_frame_equal(pd.DataFrame(simulation.history()), table.iloc[:, :3], check_exact=True)
    assert list(simulation.measure().items()) == list(table.iloc[-1, 3:].items())
    assert list(simulation.measure("patches")) == [
        name for name in table if re.search("patches|largest", name)
    ]


@pytest.mark.parametrize(
    ("model", "theory"),
    [("anisotropic", "pair"), ("isotropic", None), ("isotropic", "mixed"), ("contact", "pair")],
)
def test_a_theory_is_the_commands_and_leaves_the_run_alone(ppca, model, theory):
    simulation = Simulation(model, (24, 24), 1)
    simulation.step(7)
    simulation.save("before.toml")
    table = read(
        ppca("meanfield before.toml --steps 30 -o -" + (f" --theory {theory}" if theory else "")).out
    )
    pd.testing.assert_frame_equal(pd.DataFrame(simulation.meanfield(30, theory)), table, check_exact=True)
    assert simulation.meanfield(0, theory)["time"].tolist() == [7]
    simulation.save("after.toml")
    assert Path("after.toml").read_bytes() == Path("before.toml").read_bytes()


def test_a_model_file_by_name_or_by_path():
    Path("decay.toml").write_text(
        'states = ["empty", "atom"]\nrules = ["atom -> empty: r"]\nparams = {r = 1}\n'
    )
    for target in ("decay.toml", Path("decay.toml")):
        simulation = Simulation(target, cells=[[1, 1]])
        simulation.step()
        assert (simulation.model, simulation.history()["atom"].tolist()) == ("decay", [1, 0])
        assert np.isnan(simulation.measure("moran")["atom_moran"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Simulation(None), "a name or a path"),
        (lambda: Simulation(Path("isotropic")), "isotropic"),
        (lambda: Simulation("wator").meanfield(5, "pair"), "no theory 'pair'"),
        (lambda: Simulation("isotropic").meanfield(-1), "steps must be"),
        (lambda: Simulation("isotropic").measure("error"), "only a sweep"),
        (lambda: Simulation("migration").measure("patches"), "has levels"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_the_picture_is_the_commands_and_is_bounded(ppca):
    ppca("run migration --size 20x10 --seed 1 --steps 0 -o levels.png")
    assert Simulation("migration", (20, 10), 1)._repr_png_() == Path("levels.png").read_bytes()
    assert Image.open(io.BytesIO(Simulation("isotropic", (3000, 30))._repr_png_())).size == (1000, 10)


def test_importing_loads_nothing_heavy():
    code = "import sys, tui_ppca; print(*sys.modules); tui_ppca.Simulation; print(*sys.modules)"
    bare, used = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).splitlines()
    assert not {"numpy", "numba", "click"} & set(bare.split())
    assert not {"scipy.fft", "scipy.ndimage", "matplotlib", "PIL", "textual", "pandas"} & set(used.split())
    assert {"Simulation", "sweep"} <= set(dir(tui_ppca))


def test_the_manuals_example_runs_in_a_real_kernel(home, monkeypatch):
    (example,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/python.md").read_text())
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(home / "jupyter"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    manager, messages = KernelManager(ip="127.0.0.1"), []
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        reply = client.execute_interactive(example, timeout=300, output_hook=messages.append)["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["status"] == "ok", reply
    (shown,) = (each["content"]["data"] for each in messages if each["msg_type"] == "execute_result")
    assert shown["text/plain"] == "<Simulation anisotropic 256x128 seed 1 time 300>"
    assert Image.open(io.BytesIO(base64.b64decode(shown["image/png"]))).size == (512, 256)
    assert "[0.05 0.1 ]" in "".join(
        each["content"]["text"] for each in messages if each["msg_type"] == "stream"
    )
