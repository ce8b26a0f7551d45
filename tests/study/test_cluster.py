import dataclasses
import os
import socket
import sys

import numpy as np
import pytest

from beamcast import InputError, rayleigh, study
from beamcast._frontends.cli import main
from beamcast._support.dask import connect

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def closed_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def timeless(found):
    return [dataclasses.replace(row, seconds=None) for row in found.rows]


def test_a_cluster_gives_the_local_rows_and_shares_their_file(cluster, tmp_path):
    methods = ["global", "sdr", "local", lambda H: np.random.randn(H.shape[1]), lambda H: sys.exit()]
    local = study([(2, 5), (3, 6)], methods, 4, workers=0)
    study([(2, 5), (3, 6)], methods, 1, workers=0, out=tmp_path / "rows.csv")
    with connect(cluster.scheduler_address) as client:
        remote = study([(2, 5), (3, 6)], methods, 4, client=client, out=tmp_path / "rows.csv")
        (where,) = study((2, 2), lambda H: sys.exit(os.getpid()), 1, client=client).rows
        assert int(where.failure.split()[-1]) in client.run(os.getpid).values()
    assert timeless(remote) == timeless(local)
    with pytest.raises(InputError, match="client is closed"):
        study((2, 2), client=client)


def test_the_command_line_uses_a_scheduler(cluster, capsys):
    arguments = [
        "study",
        "--sizes",
        "2x4",
        "--draws",
        "3",
        "--methods",
        "sla",
        "--scheduler",
        cluster.scheduler_address,
    ]
    assert main(arguments) == 0
    assert "(2, 4)  sla" in capsys.readouterr().out
    assert main([*arguments, "--workers", "2"]) == 2


def test_a_function_that_kills_workers_fails_its_own_row_only(cluster):
    doomed = rayleigh(2, 3, 1)
    with connect(cluster.scheduler_address) as client:
        found = study((2, 3), ["mu", lambda H: os._exit(1) if np.array_equal(H, doomed) else H[0]], 4, client=client)
        client.wait_for_workers(2)
    assert [(row.draw, row.method) for row in found.rows if row.failure] == [(1, "lambda")]
    assert len(found.rows) == 8


def test_an_unreachable_scheduler_is_a_clear_error(closed_port):
    address = f"tcp://127.0.0.1:{closed_port}"
    with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"), connect(address, timeout=0.3):
        pass


@pytest.mark.parametrize("address", ["", "8786", "tcp://", "tcp://127.0.0.1:port", "127.0.0.1:99999"])
def test_a_malformed_address_is_refused_without_connecting(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", None)
    with pytest.raises(InputError, match="should look like"), connect(address):
        pass


def test_a_missing_extra_is_named(monkeypatch, closed_port):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"beamcast\[cluster\]"), connect(f"127.0.0.1:{closed_port}"):
        pass
