"""The command as a process: signals, pipes, terminals and encodings."""

import io
import os
import re
import select
import signal
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from cli.running import ENDLESS, SMALL, beamformer, run, start, strict_json
from typer.main import get_command

import beamcast
from beamcast._formats import results as stored
from beamcast._frontends.cli import COMMANDS, app, main
from beamcast._frontends.cli.answers import solving

BATCH = ("batch.npy", "--axes", "batch,user,antenna", "--drop-unreachable")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def test_version_and_help():
    assert run("--version") == (0, f"beamcast {beamcast.__version__}\n", "")
    assert all(name in run("--help").out for name in COMMANDS)
    assert run().status == run("dissolve").status == run("solve").status == 2


def test_help_imports_nothing_heavy():
    script = f"""import sys; from beamcast._frontends.cli import main
for name in {COMMANDS}: main([name, "--help"])
print(*sys.modules, file=sys.stderr)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.count("Usage:") == len(COMMANDS)
    heavy = {"numpy", "scipy", "numba", "matplotlib", "h5py", "distributed", "beamcast._formats.certificates.checker"}
    assert not heavy & set(done.stderr.split())


def test_one_solve_imports_neither_batches_nor_the_checker():
    script = (
        "import sys; from beamcast._frontends.cli import main; main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    )
    words = [sys.executable, "-c", script, "solve", "--antennas", "2", "--users", "4"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "optimal" in done.stdout.lower()
    assert not {"beamcast._frontends.batch", "beamcast._formats.certificates.checker"} & set(done.stderr.split())


def test_every_flag_of_solve_has_help_for_the_reference():
    flags = [option for option in get_command(app).commands["solve"].params if option.opts[0][0] == "-"]
    assert len(flags) > 20
    assert [option.opts for option in flags if not option.help] == []


def read_until(descriptor, pattern):
    seen = b""
    while not re.search(pattern, seen):
        assert select.select([descriptor], [], [], 300)[0], seen
        seen += os.read(descriptor, 4096)
    return seen


@posix
@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM] * 2])
def test_progress_shows_and_a_signal_gives_the_best_answer(signals):
    screen, terminal = os.openpty()
    child = start(
        *("solve", *ENDLESS, "--json", "--out", "r.json"),
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(terminal)
    try:
        read_until(screen, rb"\r[\d.]+ <= power <= [\d.]+  gap [\d.e+]+  [\d,]+ nodes?  \d+ s  (hopeless|~\d)")
        for number in signals:
            child.send_signal(number)
        assert b"Traceback" not in read_until(screen, rb"Interrupted\.")
        record = strict_json(child.communicate(timeout=60)[0])
    finally:
        child.kill()
        child.wait()
        os.close(screen)
    assert (child.returncode, record["status"]) == (130, "interrupted")
    assert min(abs(beamcast.rayleigh(24, 96) @ beamformer(record))) >= 1 - 1e-12
    assert strict_json(Path("r.json").read_text()) == record


def test_an_interrupt_between_searches_keeps_the_finished_ones(batch, monkeypatch):
    solve = solving.answer_call

    def stopping(call, H, *problem, **options):
        if len(H) == 4:
            signal.raise_signal(signal.SIGTERM)
        return solve(call, H, *problem, **options)

    monkeypatch.setattr(solving, "answer_call", stopping)
    before = signal.getsignal(signal.SIGTERM)
    done = run("solve", *BATCH, "--out", "r.npz")
    assert (done.status, done.out.splitlines()[-1]) == (130, "3 instances: 1 optimal, 2 not started")
    assert np.load("r.npz")["index"].tolist() == [0]
    assert signal.getsignal(signal.SIGTERM) is before


def test_an_interrupt_waits_for_the_results_to_be_written(monkeypatch):
    write = stored.write_results

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGTERM)
        write(*arguments, **options)

    monkeypatch.setattr(stored, "write_results", interrupted)
    assert run("solve", *SMALL, "--out", "r.json").status == 130
    assert strict_json(Path("r.json").read_text())["status"] == "optimal"


@posix
@pytest.mark.parametrize("arguments", [("--help",), ("solve", *BATCH, "--out", "r.json")])
def test_a_closed_pipe_is_quiet_and_loses_no_file(batch, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with start(*arguments, stdout=writer) as child:
        os.close(writer)
        messages = child.communicate()[1].decode()
    assert child.returncode == 0
    assert not re.search("Traceback|Broken|Exception", messages)
    if "--out" in arguments:
        assert len(strict_json(Path("r.json").read_text())) == 3


@posix
def test_a_batch_stops_when_nobody_reads_it(batch, monkeypatch):
    solved, solve = [], solving.answer_call
    monkeypatch.setattr(
        solving, "answer_call", lambda *problem, **options: solved.append(1) or solve(*problem, **options)
    )
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, redirect_stdout(pipe):
        assert main(["solve", *BATCH, "--json"]) == 0
    assert len(solved) == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_an_error(capsys):
    with Path("/dev/full").open("w") as full, redirect_stdout(full):
        assert main(["solve", *map(str, SMALL), "--out", "r.json"]) == 2
    assert "cannot write to standard output" in capsys.readouterr().err
    assert Path("r.json").exists()


@posix
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_strange_name_stays_text_in_any_encoding(H, encoding):
    name = "信道 [bold]\x1b[2J.mat"
    Path("h.mat").rename(name)
    with io.TextIOWrapper(io.BytesIO(), encoding) as screen, redirect_stdout(screen), redirect_stderr(screen):
        assert main(["solve", name, "--axes", "antenna,user", "--out", f"{name}.npz"]) == 0
        assert main(["verify", f"no {name}"]) == 2
        shown = screen.buffer.getvalue()
    assert shown.count(rb"\u4fe1\u9053 [bold]\x1b[2J.mat") == 3
    assert b"\x1b" not in shown and b"\r" not in shown
