"""Channels that lie in several variables, in JSON, or in the files of Julia and R."""

import gzip
import json
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from cli.running import run
from files.file_samples import random_complex, refusal, same, save_v73
from files.suggested import (
    AXES,
    H,
    answers_of,
    assert_read,
    assert_refused_with_the_right_command,
    commands_in,
    is_right,
)
from scipy.io import savemat

import beamcast

PAIRS = np.stack([H.real, H.imag], axis=-1).tolist()


@pytest.fixture
def saved(tmp_path):
    def save(**variables):
        savemat(tmp_path / "h.mat", variables)
        return tmp_path / "h.mat"

    return save


def cell(*rows):
    items = np.empty((len(rows), len(rows[0])), dtype=object)
    for place in np.ndindex(items.shape):
        items[place] = rows[place[0]][place[1]]
    return items


@pytest.mark.parametrize("names", [("CSIamp", "CSIphase"), ("H_abs", "H_angle"), ("rho", "theta"), ("A", "P")])
def test_a_magnitude_and_a_phase_need_their_units(saved, names):
    path = saved(**dict(zip(names, (abs(H), np.angle(H)), strict=True)))
    assert_refused_with_the_right_command(path, *AXES, "--var", ",".join(names), cause="unknown units")
    assert_read(path, *AXES, "--var", "abs={},rad={}".format(*names))


def test_a_magnitude_is_not_offered_without_its_phase(saved):
    path = saved(CSIamp=20 * np.log10(abs(H)), CSIphase=np.angle(H, deg=True))
    assert_read(path, *AXES, "--var", "deg=CSIphase,db=CSIamp")
    offered = commands_in(run("inspect", path).out)
    assert offered and all("db=CSIamp" in command for command in offered)


def test_a_positive_real_part_is_no_magnitude_beside_what_is_no_phase(saved):
    weak = 1e-6 * (H + 2)
    same(beamcast.load(saved(A=weak.real, B=weak.imag), "A,B", "user,antenna"), weak)


def test_the_summary_names_the_variables(saved):
    summary = run("solve", saved(A=H.real, B=H.imag), *AXES, "--var", "A,B").out
    assert "A as the real part and B as the imaginary part" in summary
    summary = run("solve", saved(H=H, fc=3.5e9), *AXES).out
    assert "H in " in summary and "set aside: fc" in summary


@pytest.mark.parametrize("shape", [(1, 2), (2, 1)])
def test_one_variable_a_user(saved, shape):
    vectors = {f"h{k + 1}": h.reshape(shape) for k, h in enumerate(H)}
    path = saved(**vectors, **{f"{n}_{p}": getattr(h, p) for n, h in vectors.items() for p in ("real", "imag")})
    assert_read(path, *AXES, "--var", "h1,h2,h3")
    same(beamcast.load(path, "h3,h1", "antenna,user"), H[[2, 0]].conj())
    same(beamcast.load(path, "h1_real,h1_imag,h2_real,h2_imag", "user,antenna"), H[:2])
    assert "not all pair up" in refusal(path, "h1_real,h1_imag,h2_real")
    assert "two users, or two parts" in refusal(path, "h1_real,h2_real")
    same(beamcast.load(path, "user=h1_real,user=h2_real", "user,antenna"), H[:2].real)


def test_a_part_of_a_cell_array(saved):
    path = saved(H=cell(*([h, 2 * h] for h in H)))
    assert_read(path, *AXES, "--var", "H{:,1}")
    for var, expected in {"H{2:end,2}": 2 * H[1:], "H{1:2:3}": H[::2], "H{3,:}": [H[2], 2 * H[2]]}.items():
        same(beamcast.load(path, var, "user,antenna"), expected)
    assert "no item :,3" in refusal(path, "H{:,3}")


@pytest.mark.parametrize("count", [2, 30])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_a_field_whose_shape_varies_is_shown_and_can_be_solved(saved, count, part):
    packets = [{"rssi": 40.0 + k, "csi": part(random_complex(4, 2) if k else H)} for k in range(count)]
    path = saved(log=cell(packets))
    for text in (
        run("inspect", path).out,
        run("solve", path, *AXES).err,
        run("solve", path, "--var", "log{:}.csi").err,
    ):
        assert '--var "log{1}.csi"' in text
        assert any(map(is_right, answers_of(text))) == (part is np.asarray)


@pytest.mark.parametrize("receivers", [1, 2])
@pytest.mark.parametrize("writer", ["v7", "v7.3"])
def test_gathered_users_whose_last_axis_was_dropped(saved, tmp_path, receivers, writer):
    users = [{"channel": np.vstack([h, 5 * h])[:receivers]} for h in H]
    path = saved(user=cell(users))
    if writer == "v7.3":
        save_v73(path, {"user": users})
    for axes in ("0,antenna,0,user", "0,antenna,user", "0,antenna,0,0,user=0:3"):
        assert_read(path, "--var", "user{:}.channel", "--axes", axes, "--no-conjugate")


def test_users_on_an_axis_that_is_not_stored(saved):
    path = saved(H=np.stack([H.T, 5 * H.T]))
    assert_refused_with_the_right_command(path, "--axes", "0,antenna,0,user", cause="not stored")


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"real": H.real.tolist(), "imag": H.imag.tolist()}, indent=1),
        json.dumps({"sim": {"H": {"re": H.real.tolist(), "im": H.imag.tolist()}, "name": "run"}}),
        json.dumps(PAIRS),
        json.dumps({"H": PAIRS, "fc": 3.5e9, "positions": H.real.tolist()}, indent=2),
        json.dumps([[{"re": z.real, "im": z.imag} for z in row] for row in H]),
        json.dumps([list(map(str, row)) for row in H]),
        json.dumps([{"x": 1, "h": row} for row in PAIRS]),
        "".join(json.dumps({"re": row.real.tolist(), "im": row.imag.tolist()}) + "\n" for row in H),
    ],
    ids=range(8),
)
def test_json(tmp_path, text):
    (tmp_path / "h.json").write_text(text)
    assert_read(tmp_path / "h.json", *AXES)
    assert any(map(is_right, answers_of(run("inspect", tmp_path / "h.json").out)))


def test_json_that_is_ambiguous_or_damaged(tmp_path):
    path = tmp_path / "h.json"
    path.write_text(json.dumps([H.real.tolist(), H.imag.tolist()]))
    assert_refused_with_the_right_command(path, *AXES, cause="(2, 3, 2)")
    path.write_text('{"H": [[1, null], [NaN, 2], [3, 4]]}')
    assert beamcast.load(path, axes="user,antenna", drop_unreachable=True)[1] == [0, 1]
    for text, cause in {
        '{"H": [[1, 2],\n [3': "line 2 is not valid JSON",
        '{"H": [[1, 2], [3]]}': "differ in length",
        '{"columns": ["x", "h"], "data": [[1, 2], [3, 4]]}': "to_csv",
        '{"H": ' + "[" * 10**5: "damaged",
    }.items():
        path.write_text(text)
        assert cause in refusal(path)


def test_one_entry_a_record_is_never_taken_for_one_antenna(saved, tmp_path):
    rx, tx = np.indices(H.shape).reshape(2, -1).tolist()
    records = [{"rx": k, "tx": n, "re": H[k, n].real, "im": H[k, n].imag} for k, n in zip(rx, tx, strict=True)]
    (tmp_path / "h.json").write_text(json.dumps(records))
    for path in (tmp_path / "h.json", saved(rx=rx, tx=tx, h=H.ravel())):
        assert "one entry for each rx, tx" in refusal(path)
    same(beamcast.load(saved(floor=rx, h=H.ravel()), axes="user,antenna"), H.reshape(1, -1))


def test_julia_stores_the_first_axis_fastest(tmp_path):
    def julia(values):
        return np.rec.fromarrays([values.real.T, values.imag.T], names="re,im")

    with h5py.File(tmp_path / "h.jld2", "w", userblock_size=512) as file:
        file["_types/00000001"] = np.dtype(julia(H).dtype.descr)
        file.create_dataset("H", data=julia(H), dtype=file["_types/00000001"])
        vectors = [file.create_dataset(f"_refs/{k}", data=julia(h)).ref for k, h in enumerate(H)]
        file.create_dataset("h", data=vectors, dtype=h5py.ref_dtype)
    with (tmp_path / "h.jld2").open("r+b") as stream:
        stream.write(b"HDF5-based Julia Data Format, version 0.1.1\0")
    for var in ("H", "h"):
        assert_read(tmp_path / "h.jld2", *AXES, "--var", var)


@pytest.mark.parametrize("start", [b"X\n\0\0\0\3\0\4\2\2", b"RDX3\nX\n\0\0\0\3", b"A\n3\n262658\n197888\n5\n"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_formats_of_r_are_named(tmp_path, start, pack):
    (tmp_path / "h.rds").write_bytes(pack(start))
    assert "R data file" in refusal(tmp_path / "h.rds") and "write.csv" in refusal(tmp_path / "h.rds")


def test_without_h5py_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    save_v73(tmp_path / "h.mat", {"H": H})
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert 'pip install ".[hdf5]"' in refusal(tmp_path / "h.mat")


def test_suggestions_leave_out_what_cannot_be_solved(tmp_path):
    batch = random_complex(3, 4, 5)
    batch[1], batch[:, :, 2] = np.nan, np.nan
    np.save(tmp_path / "h.npy", batch)
    shown = run("inspect", tmp_path / "h.npy").out
    assert "batch=0:1+2:3,user,antenna=0:2+3:5" in shown
    assert len(answers_of(shown)) == 6


def test_a_suggestion_for_a_huge_array_takes_a_slice(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (10**9, 2), complex, chunks=(100, 2))[:3] = H
    assert any(map(is_right, answers_of(run("inspect", tmp_path / "h.h5").out)))


@pytest.mark.parametrize("shell", [["sh"], ["zsh", "-f", "-i"]], ids=lambda words: words[0])
@pytest.mark.parametrize("name", ["it's (1) [a]*.mat", "=a#b&c.mat", "$HOME!.mat"])
def test_a_suggested_command_pastes_into_a_shell(tmp_path, shell, name):
    if not shutil.which(shell[0]):
        pytest.skip(f"{shell[0]} is not installed")
    savemat(tmp_path / name, {"log": cell([H, H[:2]])})
    command = commands_in(run("inspect", tmp_path / name).out)[0]
    typed = f"beamcast() {{ printf '%s\\n' \"$@\"; }}\n{command}\n"
    words = subprocess.run(shell, input=typed, capture_output=True, text=True, start_new_session=True).stdout
    assert words.splitlines() == ["solve", str(tmp_path / name), "--var", "log{1}", *AXES]
