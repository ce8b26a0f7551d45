"""Files through the command line: inspect, solve, and the result back in Octave."""

import json
import shlex
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io
from files.file_samples import H, random_complex

from beamcast._frontends.cli import main


@pytest.fixture
def run(capsys):
    def command(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return command


def beamformer(record):
    return np.array(record["w"]) @ [1, 1j]


def test_inspect_shows_shapes_magnitudes_and_missing_values(tmp_path, run):
    channel = np.array([[3e-7 + 4e-7j, 0], [np.nan, 1e-9], [2e-8, 1e-8]])
    scipy.io.savemat(tmp_path / "h.mat", {"sim": {"H": channel, "fc": 3.5e9}, "note": "run"})
    status, out, _ = run("inspect", tmp_path / "h.mat")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert "sim.H (3, 2) complex128 1e-09 to 5e-07 1 NaN; 1 zero" in lines
    assert "sim.fc (1, 1) float64 value 3.5e+09" in lines
    assert "note text" in lines


def test_the_commands_that_inspect_offers_can_be_pasted(tmp_path, run):
    path, channel = tmp_path / "it's a file.npz", random_complex(4, 3)
    channel[1, 1] = np.nan
    np.savez(path, **{"my H": channel})
    offered = [
        shlex.split(line, comments=True) for line in run("inspect", path)[1].splitlines() if "beamcast solve" in line
    ]
    assert [run(*words[1:])[0] for words in offered] == [0, 0]


def test_inspect_reads_only_a_corner_of_a_large_array_and_prints_no_escape_codes(tmp_path, run):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H\x1b[2J", (10**6, 10**6), "f4", chunks=(1, 10**5))
    status, out, _ = run("inspect", tmp_path / "h.h5")
    assert status == 0
    assert "from its first (4, 1000000) entries" in out
    assert "\x1b" not in out


def test_inspect_refuses_a_truncated_file(tmp_path, run):
    np.save(tmp_path / "h.npy", H)
    (tmp_path / "h.npy").write_bytes((tmp_path / "h.npy").read_bytes()[:-1])
    status, out, err = run("inspect", tmp_path / "h.npy")
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_a_batch_with_a_bad_instance_solves_the_others(tmp_path, run):
    batch, targets = random_complex(3, 4, 2), np.array([0.0, 3, 6, 9])
    batch[1, 2] = 0
    np.savez(tmp_path / "h.npz", H=batch, targets=targets)
    flags = [
        tmp_path / "h.npz",
        "--axes",
        "batch,user=1:,antenna",
        "--snr-db",
        "targets",
        "--noise-dbm",
        "-90",
        "--json",
    ]
    status, out, err = run("solve", *flags)
    assert status == 2
    assert "instance 1: user 2" in err
    assert ["power" in json.loads(line) for line in out.splitlines()] == [True, False, True]
    status, out, _ = run("solve", *flags, "--drop-unreachable")
    snr = abs(batch[1, [1, 3]] @ beamformer(json.loads(out.splitlines()[1]))) ** 2 / 1e-12
    assert status == 0
    assert min(snr / 10 ** (targets[[1, 3]] / 10)) == pytest.approx(1)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
@pytest.mark.parametrize(
    ("stored", "flags", "received"),
    [
        ("G", ["--axes", "antenna,user"], "H' * w"),
        ("G.'", ["--axes", "user,antenna"], "H * w"),
        ("G", ["--axes", "antenna,user", "--no-conjugate"], "H.' * w"),
        ("G.'", ["--axes", "user,antenna", "--conjugate"], "conj(H) * w"),
        ("num2cell(G, 1)", ["--axes", "antenna,user"], "cellfun(@(h) h' * w, H).'"),
        ("cat(3, 2 * G, G)", ["--axes", "antenna,user,batch"], "H(:, :, 2)' * w(:, 2)"),
    ],
)
def test_a_mat_result_meets_the_targets_in_octave(tmp_path, run, stored, flags, received):
    def octave(script):
        words = ["octave", "--no-gui", "--norc", "--eval", script]
        return subprocess.run(words, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    channel = "k = reshape(1:18, 3, 6); G = 1e-7 * sqrt(k) .* exp(1i * k.^2)"
    octave(f"{channel}; H = {stored}; goal = 0:2:10; save -v7 h.mat H goal")
    levels = ["--snr-db", "goal", "--noise-dbm", "-100"]
    assert run("solve", tmp_path / "h.mat", *flags, *levels, "--out", tmp_path / "w.mat")[0] == 0
    margin = f"min(abs({received}).^2 / 1e-13 ./ 10.^(goal' / 10))"
    rows, least = octave(f"load h.mat; load('w.mat', 'w'); printf('%d %.15g', size(w, 1), {margin})").split()
    assert int(rows) == 3
    assert 1 - 1e-12 <= float(least) <= 1 + 1e-6


OCTAVE_FILES = "csvwrite.csv hdf5.h5 mat2str.txt pasted.txt struct.mat tabs.txt text.mat v4.mat v7.mat"


@pytest.mark.parametrize("name", OCTAVE_FILES.split())
def test_public_octave_files(shared, run, name):
    folder = shared / "channels" / "octave"
    status, out, _ = run("solve", folder / name, "--axes", "antenna,user", "--gap", "1e-7", "--json")
    record = json.loads(out)
    assert (status, record["status"]) == (0, "optimal")
    assert record["power"] == pytest.approx(1.4154983, rel=2e-7)
    assert min(abs(scipy.io.loadmat(folder / "v7.mat")["H"].conj().T @ beamformer(record))) == pytest.approx(1)


def techtile(path):
    with scipy.io.netcdf_file(path, mmap=False) as file:
        return (file.variables["csi_real"][:] + 1j * file.variables["csi_imag"][:])[1, :24, :8]


def zhang(path):
    with h5py.File(path) as file:
        return file["user_t"]["real"] - 1j * file["user_t"]["imag"]


def mat(pick):
    return lambda path: pick(scipy.io.loadmat(path))


PUBLIC_FILES = {  # the flags, and the rows of H as another reader gives them
    "techtile_measured_csi.nc": ("--axes 1,user=0:24,antenna=0:8", techtile),
    "eth_insite_16x16x100.mat": ("--axes antenna,user,0", mat(lambda m: m["H"][:, :, 0].conj().T)),
    "polyu_raytraced_5000x3x16.mat": ("--axes 4999,user,antenna", mat(lambda m: m["H_mu_test"][4999])),
    "quadriga_berlin_nlos_32x2048.mat": ("--axes antenna,user=::256", mat(lambda m: m["H"][:, ::256].conj().T)),
    "zhang_v73_one_user.mat": ("--axes antenna,user", zhang),
    "multicast_workspace_20x400.mat": ("--var H --axes antenna=:4,user=:20", mat(lambda m: m["H"][:4, :20].conj().T)),
    "isac_cell_16_32_64x4.mat": ("--var H_total{2} --axes antenna,user", mat(lambda m: m["H_total"][0, 1].conj().T)),
    "tran_miso_1x8x4x2.mat": ("--axes 0,antenna,user,1 --no-conjugate", mat(lambda m: m["channel"][0, :, :, 1].T)),
}


@pytest.mark.parametrize("name", PUBLIC_FILES)
def test_public_channel_files(shared, run, name):
    flags, rows = PUBLIC_FILES[name]
    status, out, _ = run("solve", shared / "channels" / name, *flags.split(), "--threads", "1", "--json")
    record = json.loads(out)
    assert (status, record["status"]) == (0, "optimal")
    assert min(abs(rows(shared / "channels" / name) @ beamformer(record))) == pytest.approx(1)
