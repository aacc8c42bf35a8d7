"""Studies on a real Dask scheduler and workers, on loopback."""

import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from support import PAIR, wait_until
from support.dask import Dask
from support.probes import PUSH, marks_in, probe_scenario, rows_in, wait_until_gone

from formflight.core.errors import BadInput, Broken
from formflight.scenarios.scenario import load_scenario
from formflight.studies import margin, sweep
from formflight.studies.execution import cluster

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def dask(tmp_path_factory):
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack)


def test_a_worker_killed_half_way_changes_no_row(tmp_path, dask):
    workers = [dask.worker(), dask.worker()]
    scenario = load_scenario(probe_scenario(tmp_path, marks=str(tmp_path)))
    (tmp_path / "probe.py").unlink()  # so the law can reach a worker only through Dask
    vary = {PUSH: "0:2.2:12"}
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(sweep, scenario, vary, out=tmp_path / "dask", cluster=dask.address)
        try:
            wait_until(lambda: study.done() or sum(mark[0] > 1 for mark in marks_in(tmp_path)) == 2, "two cases", 180)
            assert len(rows_in(tmp_path / "dask")) == 6
            its_own = {each.pid for each in psutil.Process(workers[0].pid).children(recursive=True)}
            (held,) = [pid for push, pid, _ in marks_in(tmp_path) if push > 1 and pid in its_own]
            workers[0].kill()
            wait_until_gone([held])
        finally:
            (tmp_path / "go").touch()
        study.result(180)
    assert len(marks_in(tmp_path)) == 13

    sweep(scenario, vary, out=tmp_path / "local")
    remote, local = ([row | {"command": ""} for row in rows_in(tmp_path / name)] for name in ("dask", "local"))
    assert remote == local
    assert len({row["digest"] for row in remote}) == 12

    vices = sweep(
        scenario,
        {"every_follower.law.vice": "kill,loop,none"},
        timeout_s=3,
        out=tmp_path / "vices",
        cluster=dask.address,
    )
    assert [case.cause for case in vices.cases] == ["worker died", "time-out", None]
    assert margin(scenario, PUSH, 0, 1, out=tmp_path / "margin", cluster=dask.address).passes_at == pytest.approx(
        0.73, abs=0.005
    )


def test_a_cluster_with_no_worker_or_no_scheduler_ends_the_study(tmp_path, dask, monkeypatch):
    monkeypatch.setattr(cluster, "_NO_WORKERS_S", 3.0)
    with pytest.raises(Broken, match="no workers"):
        sweep(PAIR, out=tmp_path, cluster=dask.address)
    monkeypatch.setattr(cluster, "_CONNECT_S", 3.0)
    with pytest.raises(Broken, match="lost the Dask scheduler"):
        sweep(PAIR, out=tmp_path, cluster=dask.address, progress=lambda *_: dask.scheduler.kill())


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_a_scheduler_of_another_version_that_fails_is_named(tmp_path, monkeypatch):
    """The scheduler says that it is older, and has one call of the client's in another form."""
    (tmp_path / "distributed-2019.1.0.dist-info").mkdir()
    (tmp_path / "distributed-2019.1.0.dist-info/METADATA").write_text("Name: distributed\nVersion: 2019.1.0\n")
    monkeypatch.setattr(cluster, "_CONNECT_S", 5.0)
    for call in ("identity", "ncores"):
        (folder := tmp_path / call).mkdir()
        (folder / "older.py").write_text(
            f"def dask_setup(scheduler):\n    scheduler.handlers[{call!r}] = lambda x: 0\n"
        )
        with ExitStack() as stack:
            older = Dask(folder, stack, "--preload", folder / "older.py", environment={"PYTHONPATH": str(tmp_path)})
            with pytest.raises(Broken, match=r"it has distributed 2019\.1\.0, and this machine has 20"):
                sweep(PAIR, out=folder / "out", cluster=older.address)


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes a certificate with openssl")
def test_a_fault_with_tls_is_named(tmp_path, dask, monkeypatch):
    from dask import config

    def certificate(name):
        file = str(tmp_path / f"{name}.pem")
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}"]
        subprocess.run([*command, "-keyout", file, "-out", f"{file}.crt"], check=True, capture_output=True)
        return {"ca-file": f"{file}.crt", "client.cert": f"{file}.crt", "client.key": file}

    def refused(address, words, settings):
        settings = {f"distributed.comm.{key}": value for key, value in settings.items()}
        with config.set(settings), pytest.raises(Broken, match=words):
            sweep(PAIR, out=tmp_path / "out", cluster=address)

    monkeypatch.setattr(cluster, "_CONNECT_S", 1.0)
    ours, strangers = ({f"tls.{key}": value for key, value in certificate(name).items()} for name in ("ours", "other"))
    refused(dask.address, "configuration requires TLS.*write tls://127", ours | {"require-encryption": True})
    refused(dask.address.replace("tcp:", "tls:"), "does not answer in TLS", ours)
    with ExitStack() as stack:
        files = ["--tls-ca-file", ours["tls.ca-file"], "--tls-cert", ours["tls.client.cert"]]
        secure = Dask(tmp_path, stack, *files, "--tls-key", ours["tls.client.key"], "--protocol", "tls")
        refused(secure.address.replace("tls:", "tcp:"), "scheduler at .* requires TLS", {})
        refused(secure.address, "TLS failed", {})
        refused(secure.address, "TLS failed.*certificate verify failed", strangers)


def test_a_wrong_address_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "nonsense://"):
            with pytest.raises(BadInput, match="cannot reach a Dask scheduler"):
                sweep(PAIR, out=tmp_path, cluster=address)
