import csv
import dataclasses
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from beamcast import InputError, Interrupted, rayleigh, study
from beamcast._frontends.study.fingerprint import fingerprint

SAMPLE = Path(__file__).parents[1] / "samples" / "study-1.csv"
small = partial(study, sizes=(2, 4), methods=["sla", "mu"], draws=3, workers=0)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "rows.csv"


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def timeless(found):
    return [dataclasses.replace(row, seconds=None) for row in found.rows]


def test_a_finished_study_is_read_back_and_not_run_again(out):
    first = small(out=out)
    content = out.read_bytes()
    assert small(out=out, methods=["sla", "mu"], workers=2) == first
    assert out.read_bytes() == content
    assert [float(line["power"]) for line in table(out)] == [row.power for row in first.rows]


def test_a_file_cut_anywhere_resumes_without_loss_or_repeats(out):
    whole = small(out=out)
    content = out.read_bytes()
    line_ends = [i for i, byte in enumerate(content) if byte == ord("\n")]
    for cut in {0, 5, *range(1, len(content), 97), *line_ends, *(end + 1 for end in line_ends)}:
        out.write_bytes(content[:cut])
        assert timeless(small(out=out)) == timeless(whole)
        assert out.read_bytes().startswith(content[: content.rfind(b"\n", 0, cut) + 1])
        assert len(table(out)) == len(whole.rows)


def test_more_draws_extend_a_study_and_fewer_lose_nothing(out):
    first = small(out=out)
    assert small(out=out, draws=5).rows[:6] == first.rows
    assert small(out=out, draws=1).rows == first.rows[:2]
    assert len(table(out)) == 10


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"sizes": (2, 5)}, "channels"),
        ({"seed": 1}, "channels"),
        ({"snr": 2}, "channels"),
        ({"model": "correlated"}, "channels"),
        ({"sizes": None, "draws": None, "channels": rayleigh(2, 4, 0)}, "channels"),
        ({"methods": ["sla"]}, "methods"),
        ({"methods": {"sla": "sdr", "mu": "mu"}}, "methods"),
        ({"gap": 1e-2}, "gap or limits"),
        ({"time_limit": 100}, "gap or limits"),
    ],
)
def test_another_study_is_refused_and_the_file_untouched(out, change, named):
    small(out=out)
    content = out.read_bytes()[:-9]
    out.write_bytes(content)
    with pytest.raises(InputError, match=f"another study, with other {named}"):
        small(out=out, **change)
    assert out.read_bytes() == content


def test_other_data_of_the_same_shape_is_another_study(out):
    study(channels=rayleigh(2, 3, 0), methods="mu", workers=0, out=out)
    with pytest.raises(InputError, match="another study"):
        study(channels=rayleigh(2, 3, 1), methods="mu", workers=0, out=out)


SOURCE = """
import numpy as np
STEP, SETTINGS = 1, {"rounds": 2}
def helper(H): return H[3] if "a" in {"a", "b", "c"} else mine(H)
class Model:
    rate = 4
    def __init__(self): self.weights = np.full(2, 5)
    def __call__(self, H): return self.weights * self.rate * 6
def make(shift, model=Model()):
    def mine(H, scale=7): return np.conj(helper(H)) * STEP * SETTINGS["rounds"] + shift + model(H) + 8
    return mine
mine = make(9)
"""


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["mine"]


@pytest.mark.parametrize("edit", [*((digit, "0") for digit in "123456789"), ("conj", "abs")])
def test_any_edit_of_a_function_changes_its_fingerprint(edit):
    assert fingerprint(defined(SOURCE)) == fingerprint(defined("conj = unrelated = 0\n" + SOURCE))
    assert fingerprint(defined(SOURCE)) != fingerprint(defined(SOURCE.replace(*edit)))


def test_a_fingerprint_is_the_same_in_another_process():
    code = SOURCE + "from beamcast._frontends.study.fingerprint import fingerprint; print(fingerprint(mine))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == fingerprint(defined(SOURCE))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: b"my notes", "not a study's file"),
        (lambda content: b"a,b\n1,2\n", "not a study's file"),
        (lambda content: b"format,study,year", "not a study's file"),
        (lambda content: content.replace(b"power,optimum", b"optimum,power"), "not a study's file"),
        (lambda content: content.replace(b"\n", b"\r"), "not a study's file"),
        (lambda content: content.replace(b"\n1,", b"\n3,"), "newer beamcast"),
        (lambda content: content.replace(b",True,", b",", 1), "line 2 .* damaged"),
        (lambda content: content + b"\xff\x00\n", "line 8 .* damaged"),
        (lambda content: content + content.splitlines(keepends=True)[1], "line 8 .* repeats"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_and_untouched(out, spoil, message):
    small(out=out)
    out.write_bytes(content := spoil(out.read_bytes()))
    with pytest.raises(InputError, match=message):
        small(out=out)
    assert out.read_bytes() == content


def test_a_file_saved_by_a_spreadsheet_still_resumes(out):
    first = small(out=out)
    out.write_bytes(b"\xef\xbb\xbf" + out.read_bytes().replace(b"\n", b"\r\n").replace(b"True", b"TRUE"))
    assert small(out=out, draws=4).rows[:6] == first.rows


@pytest.mark.parametrize("name", [".", "missing/rows.csv"])
def test_an_unwritable_place_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        small(out=tmp_path / name)


def test_names_stay_text_in_a_spreadsheet(out):
    names = ["=1+1", "@a", "-b", "'c", 'd,"é"']
    first = small(out=out, methods=dict.fromkeys(names, "mu"), draws=1)
    assert [line["method"] for line in table(out)] == ["'=1+1", "'@a", "'-b", "''c", 'd,"é"']
    assert small(out=out, methods=dict.fromkeys(names, "mu"), draws=1) == first


def test_a_second_run_on_an_open_file_is_refused(out):
    (row,) = small(out=out, methods=lambda H: small(out=out), draws=1).rows
    assert "another study is writing" in row.failure
    assert len(table(out)) == 1


def test_ctrl_c_keeps_the_finished_draws(out, tmp_path):
    third, mark = rayleigh(2, 4, 2), tmp_path / "pressed"

    def impatient(H):
        if np.array_equal(H, third) and not mark.exists():
            mark.touch()
            signal.raise_signal(signal.SIGINT)
        return H[0].conj()

    with pytest.raises(Interrupted) as stop:
        small(out=out, methods=impatient)
    assert len(stop.value.result.rows) == len(table(out)) == 2
    assert small(out=out, methods=impatient).rows[:2] == stop.value.result.rows
    assert len(table(out)) == 3


KILLED = """
import os, signal, beamcast
def mine(H):
    if os.path.exists("armed") and len(open("rows.csv").readlines()) > 4:
        os.remove("armed")
        os.kill(os.getppid(), signal.SIGKILL)  # The script, which started this worker.
    print("chatter")
    return H[0].conj()
print("start")
print(len(beamcast.study((2, 4), ["mu", mine], 6, workers=1, out="rows.csv").rows))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_script_with_no_main_guard_resumes_after_kill_9(out, tmp_path):
    (tmp_path / "script.py").write_text(KILLED)
    # Reading the output to its end waits for every worker that holds it.
    script = partial(subprocess.run, [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, timeout=300)
    (tmp_path / "armed").touch()
    assert script().returncode == -signal.SIGKILL
    before = out.read_bytes()
    assert script().stdout.split() == [b"start", b"12"]
    assert out.read_bytes().startswith(before) and before.count(b"\n") == 5
    assert len({(line["draw"], line["method"]) for line in table(out)}) == len(table(out)) == 12


def test_the_sample_of_format_1_resumes(out):
    out.write_bytes(SAMPLE.read_bytes())
    rows = small(out=out).rows
    assert [row.seconds for row in rows[:4]] == [float(line["seconds"]) for line in table(SAMPLE)]
    assert len(rows) == len(table(out)) == 6
