"""Against real Dask processes, started with the manual's commands."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import dask
import psutil
import pytest
import yaml
from distributed import Client
from distributed.comm import tcp

from tests.helpers.waiting import wait_for
from tui_ppca import Simulation, __version__
from tui_ppca.errors import InputError
from tui_ppca.experiments import batches as batching
from tui_ppca.experiments import cluster
from tui_ppca.experiments.cluster import connecting, dealing
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.summary import SweepJob
from tui_ppca.files.library import find_target

MANUAL = (Path(__file__).parents[3] / "docs/clusters.md").read_text()
OLD = "import tui_ppca; tui_ppca.__version__ = '0.0.7'"
OTHER_DASK = """
from distributed import versions
real = versions.get_package_info
versions.get_package_info = lambda packages: real(packages) | {"distributed": "1999.1.0"}
"""
ALTERED = "from tui_ppca.experiments.cluster import build; build.DIGEST = 'other'"
ABSENT = "import sys; sys.modules['tui_ppca'] = None"
FATAL = """
import os
from tui_ppca.experiments.sweeps.summary import SweepJob
real = SweepJob.__call__
SweepJob.__call__ = lambda job, index, cancel: os._exit(9) if index == 3 else real(job, index, cancel)
"""


@pytest.fixture
def start(home):
    """Each process works in a folder where the test's files are not."""
    processes = []
    (elsewhere := home / "elsewhere").mkdir()

    def begin(kind, *more, preload=None, name=None):
        words = (
            re.search(f"(?m)^dask {kind} .*", MANUAL)[0].replace("dask.json", str(home / "dask.json")).split()
        )
        words += (
            ["--port=0"] if kind == "scheduler" else ["--nthreads=1", "--no-nanny", "--local-directory=."]
        )
        words += [*more, *[f"--name={name}"] * bool(name)]
        main = f"{preload or ''}\nfrom dask.__main__ import main; main()"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen([sys.executable, "-c", main, *words[1:]], cwd=elsewhere, **quiet))
        if kind == "scheduler":
            wait_for(lambda: os.path.exists("dask.json"))
        return processes[-1]

    yield begin
    for process in processes:
        process.kill()
        process.wait()


def test_workers_come_and_go_and_only_those_with_this_ppca_get_runs(start, monkeypatch):
    Simulation("isotropic", (600, 600), 1).save("start.toml")
    plan = plan_sweep(find_target("start.toml")[1], [("c", "0.03:0.08:40")], 4)
    results, said, sent, real = Results(plan), [], [], tcp.to_frames

    async def counted(*arguments, **options):
        frames = await real(*arguments, **options)
        sent.append(sum(memoryview(frame).nbytes for frame in frames))
        return frames

    def until(condition):
        wait_for(lambda: condition() or results.add(next(batches)))

    def hears(pattern):
        until(lambda: re.search(pattern, "\n".join(said)))

    monkeypatch.setattr(tcp, "to_frames", counted)
    monkeypatch.setattr(dealing, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(dealing, "BATCH_SECONDS", 0)
    scheduler = start("scheduler", preload=ABSENT)
    with cluster.connect("dask.json") as client:
        batches = cluster.on_cluster(SweepJob(plan), results.missing(), client, said.append)
        hears("Waiting for workers: the scheduler has no workers")
        start("worker", preload=ABSENT, name="bare")
        hears(r"Refused the worker bare at tcp://127.0.0.1:\d+: it has no ppca")
        first = start("worker")
        until(lambda: results.done.sum() > 3)
        for process in (scheduler, first):
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        first.kill()
        start("worker", preload=OLD, name="old")
        hears(f"Refused the worker old at .*: it has ppca 0.0.7, and this is {__version__}")
        start("worker", preload=OTHER_DASK)
        hears(f"it has Dask 1999.1.0, and this machine has Dask {version('distributed')}")
        assert not results.done.all()
        with pytest.raises(InputError, match="no worker has this ppca"):
            list(cluster.on_cluster(SweepJob(plan), results.missing(), client, print))
        start("worker")
        for batch in batches:
            results.add(batch)
        assert 2 * 600 * 600 < sum(sent) < 3 * 600 * 600
        batches = cluster.on_cluster(SweepJob(plan), Results(plan).missing(), client, said.append)
        scheduler.kill()
        with pytest.raises(ConnectionError, match="went away"):
            list(batches)
    local = Results(plan)
    local.add(batching.run_batch(SweepJob(plan), range(plan.count)))
    assert list(results.lines()) == list(local.lines())


def test_a_run_that_kills_each_worker_fails_alone(start, monkeypatch):
    monkeypatch.setattr(batching, "MOST_LOSSES", 2)
    plan = plan_sweep(find_target("isotropic")[1], [("c", "0.03:0.08:8")], 4, size="9")
    results = Results(plan)
    start("scheduler")
    worker = start("worker", preload=FATAL)
    with cluster.connect("dask.json") as client:
        for batch in cluster.on_cluster(SweepJob(plan), results.missing(), client, print):
            results.add(batch)
            if worker.poll() is not None:
                worker = start("worker", preload=FATAL)
    assert list(results.missing()) == list(results.failures) == [3]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls_takes_a_model_file_to_workers_that_lack_it(ppca, start, home, monkeypatch):
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=ppca -keyout key.pem -out cert.pem"
    subprocess.run(request.split(), check=True, capture_output=True)
    settings = (
        re.search(r"(?s)```yaml\n(.*?)```", MANUAL)[1]
        .replace("/path/to", str(home))
        .replace("ca.pem", "cert.pem")
    )
    Path("tls.yaml").write_text(settings)
    monkeypatch.setenv("DASK_CONFIG", str(home / "tls.yaml"))
    start("scheduler", "--protocol=tls")
    start("worker", "--protocol=tls", preload=ALTERED, name="altered")
    Path("mine.toml").write_text('states = ["off", "on"]\nrules = ["on -> off: c"]\nparams = { c = 0.1 }')
    line = "sweep mine.toml --vary c=0.03:0.08:6 --size 20 --steps 10 --seed 1 --measure moran -o - "
    assert "distributed.comm.tls" in ppca(line + "--scheduler dask.json", status=2).err
    address = json.loads(Path("dask.json").read_text())["address"]
    assert address.startswith("tls://")
    with dask.config.set(dask.config.merge(dask.config.config, yaml.safe_load(settings))):
        assert re.search(
            "worker altered at .* has other code", ppca(line + "--scheduler dask.json", status=2).err
        )
        start("worker", "--protocol=tls")
        with cluster.connect(address) as client:
            client.wait_for_workers(2, timeout=120)
        assert ppca(line + "--scheduler", address).out == ppca(line).out


def test_no_scheduler_and_no_extra_get_clear_messages(ppca, monkeypatch):
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.2)
    line = "sweep isotropic --vary c=0.1 --steps 9 -o s.csv --scheduler"
    assert "neither an address nor a file" in ppca(line, "dask.json", status=2).err
    Path("dask.json").write_text("[]")
    assert "names no scheduler" in ppca(line, "dask.json", status=2).err
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in ppca(line, address, status=2).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "cluster extra" in ppca(line, address, status=2).err
    assert os.listdir() == ["dask.json"]


@pytest.mark.parametrize(("fault", "tries"), [(AssertionError, 4), (TypeError, 1), (OSError, 1)])
def test_a_client_that_cannot_connect_is_closed_at_once(monkeypatch, fault, tries):
    clients = []

    async def fail(client, timeout):
        clients.append(client)
        raise fault

    monkeypatch.setattr(Client, "_ensure_connected", fail)
    with pytest.raises(InputError, match="cannot reach"), cluster.connect("tcp://127.0.0.1:0"):
        pass
    assert [client.status for client in clients] == ["closed"] * tries
