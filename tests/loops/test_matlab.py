"""The function file, in a real Octave."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cli.running import run
from scipy.io import loadmat, savemat
from test_docs import blocks

import beamcast
from beamcast._frontends.matlab.replies import answer_job

in_octave = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")

H, G = beamcast.rayleigh(3, 6, 0), beamcast.rayleigh(3, 2, 1)
PAGES = np.stack([beamcast.rayleigh(3, 6, seed) for seed in range(4)], axis=2)
AWKWARD = 'it\'s a "$HOME" `x` 100% 信道'


def octave(script, folder, functions, **environment):
    """The script's variables."""
    savemat(folder / "given.mat", {"H": H, "G": G, "pages": PAGES})
    words = [
        "octave",
        "--no-gui",
        "--norc",
        "--path",
        functions,
        "--eval",
        f"load given.mat;\n{script}\nsave -v6 got.mat",
    ]
    done = subprocess.run(words, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return loadmat(folder / "got.mat", simplify_cells=True)


def reply(folder, channels, **options):
    """To a job as the first function file saved it."""
    job = {"version": 1.0, "H": channels, "count": float(len(options))}
    for k, (name, value) in enumerate(options.items(), 1):
        job[f"name{k}"] = np.frombuffer(name.encode(), np.uint8)
        is_text = isinstance(value, str)
        job[f"text{k}" if is_text else f"value{k}"] = (
            np.frombuffer(value.encode(), np.uint8) if is_text else np.multiply(value, 1.0)
        )
    savemat(folder / "job.mat", job)
    answer_job(folder)
    found = loadmat(folder / "reply.mat", simplify_cells=True)
    return found | ({"message": found["message"].tobytes().decode()} if "message" in found else {})


@in_octave
def test_awkward_paths_and_a_foreign_environment(tmp_path, monkeypatch):
    home, scratch = tmp_path / AWKWARD, tmp_path / f"tmp {AWKWARD}"
    scratch.mkdir()
    home.mkdir()
    (home / "env").symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", str(home / "env" / Path(sys.executable).relative_to(sys.prefix)))
    (tmp_path / "beamcast.py").write_text("raise SystemExit('not the program')")
    assert run("matlab", home / "functions").status == 0
    script = """
    [w, info] = beamcast(H, 'snr', 10, 'certificate', 'it''s 信道.json');
    try, beamcast([H; 0 0 0]); catch failure, id = failure.identifier; message = failure.message; end
    text = evalc('help beamcast'); home = getenv('PYTHONHOME'); clear failure
    """
    got = octave(script, tmp_path, home / "functions", TMPDIR=str(scratch), PYTHONHOME="/nowhere")
    assert min(abs(H @ got["w"]) ** 2) >= 10 and got["info"]["status"] == "optimal"
    assert got["info"]["power"] == pytest.approx(beamcast.verify(tmp_path / "it's 信道.json", H=H).power)
    assert got["info"]["served"].tolist() == [1, 2, 3, 4, 5, 6]
    assert (got["id"], got["home"]) == ("beamcast:input", "/nowhere") and "all zero for user 7" in got["message"]
    assert "'antenna_power'" in got["text"] and not list(scratch.iterdir())


@in_octave
def test_pages_and_the_manuals_example(tmp_path):
    assert run("matlab", tmp_path / "m").status == 0
    script = """
    pages(2, 1, 3) = NaN; [W, each] = beamcast(single(pages), 'snr', 1:4); [~, warned] = lastwarn();
    shapes = [size(W); size(each.power); size(each.snr); size(each.status)];
    [beams, ~] = beamcast(sparse(H), 'beams', 2);
    try, beamcast(H, 'antenna_power', 1e-6); catch failure, id = failure.identifier; end
    try, beamcast(H, 'snr', @sin); catch failure, message = failure.message; end
    clear failure
    """
    (example,) = blocks(Path(__file__).parents[2] / "docs" / "loops.md", "matlab")
    got = octave(script + example, tmp_path, tmp_path / "m")
    assert got["shapes"].tolist() == [[3, 4], [1, 4], [6, 4], [1, 4]] and got["beams"].shape == (3, 2)
    assert got["each"]["status"].tolist() == ["optimal", "optimal", "error", "optimal"]
    assert (got["warned"], got["id"]) == ("beamcast:pages", "beamcast:infeasible") and "function_handle" in got[
        "message"
    ]
    assert got["each"]["message"][2].endswith("for user 2") and np.isnan(got["W"][:, 2]).all()
    assert got["each"]["power"][3] == pytest.approx(beamcast.solve(PAGES[..., 3], 4).power, rel=1e-5)


WINDOWS = {
    "ispc": "function yes = ispc()\nyes = true;",
    "system": """function status = system(command)
    % As cmd.exe does, this leaves a network folder for Windows' own, with a complaint.
    global complaints
    complaints(end + 1) = strncmp(pwd(), '\\\\', 2);
    command = strrep(command, 'call "%BEAMCAST_PYTHON%"', '"$BEAMCAST_PYTHON"');
    folder = 'BEAMCAST_FOLDER=$(printf %s "$BEAMCAST_FOLDER" | tr -s \\\\\\\\ /); ';
    status = builtin('system', [folder, 'cd "$SystemRoot"; ', command]);""",
    "pwd": """function name = pwd()
    name = builtin('pwd');
    if ~strcmp(name, getenv('SystemRoot')), name = strrep(['/', name], '/', '\\'); end""",
    "cd": "function cd(name)\nbuiltin('cd', strrep(name, '\\', '/'));",
}


@in_octave
def test_a_network_folder_on_windows(tmp_path):
    """Mocks spell every folder but Windows' own as a UNC path. The function file is in the current folder."""
    share, windows = tmp_path / "share$ & (a) 100%", tmp_path / "Windows"
    windows.mkdir()
    for name, text in WINDOWS.items():
        (windows / f"{name}.m").write_text(text + "\nend\n")
    assert run("matlab", share).status == 0
    script = """
    global complaints; before = pwd();
    w = beamcast(H, 'certificate', 'proof.json', 'checkpoint', '../search.npz');
    try, beamcast(H, 'snr', -1); catch failure, id = failure.identifier; end
    after = pwd(); said = double(complaints); clear failure; clear -global complaints
    """
    got = octave(script, share, windows, SystemRoot=str(windows))
    assert got["said"].tolist() == [0, 0] and got["id"] == "beamcast:input"
    assert got["before"] == got["after"] and got["after"].startswith("\\\\")
    assert beamcast.verify(share / "proof.json", H=H).power == pytest.approx(np.linalg.norm(got["w"]) ** 2)
    assert (tmp_path / "search.npz").exists() and len(list(windows.iterdir())) == len(WINDOWS)


def test_the_file_has_only_syntax_that_matlab_shares(tmp_path):
    run("matlab", tmp_path)
    code = re.sub(r"(?<![\w).])'[^'\n]*'|%.*", "", (tmp_path / "beamcast.m").read_text("ascii"))
    assert "function" in code and not re.findall(r'[#"!]|[-+*]=|\+\+|\bend\w+|\bprintf|unwind|\)\(', code)


def test_it_replaces_only_its_own_file(tmp_path):
    assert [run("matlab", tmp_path).status for _ in range(2)] == [0, 0]
    (tmp_path / "beamcast.m").write_text("mine")
    assert run("matlab", tmp_path).status == run("matlab", tmp_path / "beamcast.m").status == 2
    assert (tmp_path / "beamcast.m").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "solver"),
    [
        ({"snr": np.arange(1, 7), "method": "local", "start": H[0]}, beamcast.solve),
        ({"power": 2, "serve": 4}, beamcast.max_min),
        ({"max_min": True, "antenna_power": 0.2, "protect": G, "interference": [0, 1]}, beamcast.max_min),
        ({"admit": True, "power": 0.8, "snr": 2}, beamcast.admit),
        ({"direct": H[:, 0], "bits": 2}, beamcast.phase_only),
        ({"serve": 4, "active_antennas": 2, "antenna_power": 9}, beamcast.solve),
        ({"admit": True, "power": 0.8, "weights": np.arange(6), "protect": G, "interference": 1}, beamcast.admit),
        ({"bits": 2, "serve": 4, "protect": G, "protect_direct": [1j, 0], "interference": 9}, beamcast.phase_only),
        ({"beams": 2, "antenna_power": 9}, beamcast.multibeam),
    ],
)
def test_each_problem_for_one_page_and_for_several(tmp_path, options, solver):
    own = {name: value for name, value in options.items() if value is not True}
    alone = [solver(PAGES[..., page], **own) for page in (0, 3)]
    one, several = reply(tmp_path, H, **options), reply(tmp_path, PAGES, **options)
    assert one["w"] == pytest.approx(alone[0].w) and several["w"][..., 3] == pytest.approx(alone[1].w, abs=1e-5)
    assert np.atleast_1d(one["info"]["served"]).tolist() == (alone[0].served + 1).tolist()
    assert several["info"]["status"][3] == alone[1].status


@pytest.mark.parametrize("shape", [(1, 1, 2), (2, 1, 2), (1, 2, 2)])
def test_noise_with_pages(tmp_path, shape):
    found = reply(tmp_path, np.ones((2, 1, 2)), noise=np.broadcast_to([1, 100], shape))
    assert found["info"]["power"] == pytest.approx([1, 100])


@pytest.mark.parametrize(
    ("channels", "options", "cause"),
    [
        (H, {"snrs": 1}, "no option 'snrs'"),
        (H, {"snr": 1, "power": 1}, "add 'admit'"),
        (H, {"admit": True}, "needs a budget"),
        (H, {"bits": 2, "snr": 1}, "'phase_only' does not go with 'snr'"),
        (H, {"beams": "any", "threads": 2}, "'threads' does not go with 'beams'"),
        (H, {"method": 3}, "must be text"),
        (H, {"snr": [1, 1, -1, 1, 1, 1]}, "for user 3"),
        (H, {"noise": [1, 2]}, "each of the 6 users"),
        (PAGES, {"certificate": "proof.json"}, "for one page"),
        (PAGES[:4], {"snr": [1, 2, 3, 4]}, "reshape(row, 1, 1, [])"),
        (PAGES[..., None].repeat(2, 3), {}, "not 6 by 3 by 4 by 2"),
    ],
)
def test_refusals(tmp_path, channels, options, cause):
    found = reply(tmp_path, channels, **options)
    assert found["error_id"] == "beamcast:input" and cause in found["message"]
