"""Damaged, foreign and oversized files get one line, and never a crash or a wrong answer."""

import gzip
import io
import os
import pickle
import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from files.file_samples import H, element, mat5, matrix, refusal, same, save_v73

import beamcast
from beamcast._frontends.cli import main


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=H, compression="gzip")
        file["H"].dims[0].label = "user"


def write_netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        file.createDimension("k", 5)
        file.createDimension("n", 3)
        file.createVariable("H", "d", ("k", "n"))[:] = H.real


def write_workbook(path):
    book = openpyxl.Workbook()
    for row in H.real.tolist():
        book.active.append(row)
    book.save(path)


WRITERS = {
    "h.npy": lambda path: np.save(path, H),
    "h.npz": lambda path: np.savez_compressed(path, H=H),
    "v4.mat": lambda path: scipy.io.savemat(path, {"H": H}, format="4"),
    "v6.mat": lambda path: scipy.io.savemat(path, {"sim": {"note": "run", "H": scipy.sparse.csc_array(H)}}),
    "v7.mat": lambda path: scipy.io.savemat(path, {"H": H}, do_compression=True),
    "v73.mat": lambda path: save_v73(path, {"H": H}),
    "h.h5": write_hdf5,
    "h.nc": write_netcdf,
    "h.xlsx": write_workbook,
    "h.gz": lambda path: np.savetxt(path, H),
    "octave.mat": lambda path: path.write_text("# name: H\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3 4.25\n"),
}


@pytest.fixture(params=WRITERS)
def sample(request, tmp_path):
    path = tmp_path / request.param
    WRITERS[request.param](path)
    assert beamcast.load(path, axes="user,antenna").ndim == 2
    return path, path.read_bytes()


def test_truncation_at_any_byte(sample):
    path, whole = sample
    for length in range(0, len(whole), 1 if len(whole) < 1000 else 37):
        path.write_bytes(whole[:length])
        assert "\n" not in refusal(path), length


def test_changed_bytes_never_raise_anything_else(sample):
    path, whole = sample
    rng, refused = np.random.default_rng(0), 0
    for position in rng.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 120):
        path.write_bytes(whole[:position] + rng.bytes(1) + whole[position + 1 :])
        try:
            assert np.isfinite(beamcast.load(path, axes="user,antenna")).all()
        except beamcast.InputError:
            refused += 1
    assert refused > 0


def cheap_refusal(path, **options):
    tracemalloc.start()
    try:
        message = refusal(path, **options)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert "\n" not in message
    return message


def npy_header(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<c16", "fortran_order": False, "shape": shape})
    return stream.getvalue()


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def nested_cells(depth):
    variable = matrix(6, (1, 1), element(9, bytes(8)))
    for _ in range(depth):
        variable = matrix(1, (1, 1), variable)
    return variable


def ints(*values):
    return element(5, struct.pack(f"<{len(values)}i", *values))


ONE, BIG = element(9, struct.pack("<d", 1)), 2**31 - 1
BAD_FILES = {
    "empty": (b"", "it is empty"),
    "noise": (np.random.default_rng(0).bytes(5000), "not a MATLAB"),
    "pickle": (pickle.dumps(H), "Python pickle"),
    "torch": (zipped("archive/data.pkl", b"."), "PyTorch pickle"),
    "other zip": (zipped("notes.txt", b"hello"), "zip archive of notes.txt"),
    "matrix market": (b"%%MatrixMarket matrix array complex general\n1 2\n0.5 1\n2 0.5\n", "scipy.io.mmread"),
    "pdf": (b"%PDF-1.7\n1 0 obj", "PDF"),
    "html": (b"\n<!DOCTYPE html><html>404</html>", "web page"),
    "lfs": (b"version https://git-lfs.github.com/spec/v1\nsize 5\n", "git lfs pull"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as a plain .xlsx"),
    "huge npy": (npy_header((10**6, 10**6)), "needs 16,000,000,000,000 bytes, and 0 are there"),
    "huge npy header": (b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "header is too long"),
    "huge npz": (zipped("H.npy", npy_header((10**6, 10**6))), "0 are there"),
    "huge v4": (struct.pack("<5i", 0, BIG, BIG, 0, 2) + b"H\0", "incomplete"),
    "huge matrix": (mat5(matrix(6, (BIG, BIG), ONE)), "too large"),
    "short matrix": (mat5(matrix(6, (1000, 1000), ONE)), "has 8 bytes"),
    "huge element": (mat5(matrix(6, (1, 1), struct.pack("<II", 9, BIG))), "cut short"),
    "huge compressed element": (mat5(b"\x0e\0\0\0\xf8\xff\xff\x7f" + matrix(6, (2, 2), ONE)[8:], True), "too large"),
    "huge cell": (mat5(matrix(1, (BIG, 1))), "too large"),
    "huge struct without fields": (mat5(matrix(2, (BIG, 1), ints(8), element(1, b""))), "too large"),
    "huge text in a cell": (mat5(matrix(1, (1, 1), matrix(4, (BIG, 1), element(16, b"")))), "shorter than it declares"),
    "huge sparse": (mat5(matrix(5, (BIG, 2), ints(0), ints(0, 1, 1), ONE)), "too large"),
    "sparse row out of range": (mat5(matrix(5, (2, 2), ints(10**9), ints(0, 1, 1), ONE)), "damaged"),
    "sparse columns out of order": (mat5(matrix(5, (2, 2), ints(0), ints(0, 10**9, 0), ONE)), "damaged"),
    "unknown element type": (mat5(matrix(6, (1, 1), element(200, bytes(8)))), "unknown type"),
    "deep cells": (mat5(nested_cells(2000)), "nested more than"),
    "huge octave": (b"# name: H\n# type: matrix\n# rows: 99999999\n# columns: 99999999\n 1 2\n", "does not hold"),
    "huge octave range": (b"# name: H\n# type: double_range\n1 1e15 1\n", "too large"),
    "huge netcdf name": (b"CDF\x01" + struct.pack(">4i", 0, 10, 1, BIG), "NetCDF header"),
}


@pytest.mark.parametrize("kind", BAD_FILES)
def test_bad_files(tmp_path, capsys, kind):
    content, cause = BAD_FILES[kind]
    (tmp_path / "h.mat").write_bytes(content)
    assert cause in cheap_refusal(tmp_path / "h.mat")
    assert main(["solve", str(tmp_path / "h.mat"), "--axes", "user,antenna"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    "pack",
    [
        lambda zeros: zipped("H.npy", npy_header((len(zeros) // 32, 2)) + zeros),
        lambda zeros: zipped("xl/workbook.xml", zeros),
        lambda zeros: mat5(matrix(6, (len(zeros) // 16, 2), element(9, zeros)), compressed=True),
        gzip.compress,
    ],
)
def test_bombs(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("beamcast._formats.channels.tree.sizes.ALWAYS_ALLOWED_BYTES", 1 << 20)
    (tmp_path / "bomb").write_bytes(pack(bytes(24 << 20)))
    assert "too large" in cheap_refusal(tmp_path / "bomb", axes="user=:2,antenna")


def test_a_table_with_too_many_cells(tmp_path):
    (tmp_path / "h.csv").write_text("1," * 16_000_000)
    assert "the limit is 5,000,000 cells" in refusal(tmp_path / "h.csv")


class MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_object_arrays_are_never_unpickled_nor_passed_over(tmp_path):
    objects = np.array([MakesAFolder(tmp_path / "ran")])
    np.save(tmp_path / "h.npy", objects)
    np.savez(tmp_path / "h.npz", H=objects, positions=H.real)
    for name, var in [("h.npy", None), ("h.npz", None), ("h.npz", "H")]:
        assert "pickled object array" in refusal(tmp_path / name, var)
    assert not (tmp_path / "ran").exists()


def test_hdf5_never_leads_to_another_file(tmp_path):
    write_hdf5(tmp_path / "other.h5")
    H.tofile(tmp_path / "other.bin")
    layout = h5py.VirtualLayout(H.shape, complex)
    layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "H", H.shape)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "/")
        file["soft"] = h5py.SoftLink("/link/H")
        file.create_dataset("storage", H.shape, complex, external=[(tmp_path / "other.bin", 0, H.nbytes)])
        file.create_virtual_dataset("virtual", layout)
    for var in ("link/H", "soft", "storage", "virtual"):
        assert "never opened" in refusal(tmp_path / "h.h5", var)


@pytest.mark.slow
def test_hdf5_loops_end(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"], file["a"], file["b"], file["soft"] = H, file["/"], file["/"], h5py.SoftLink("/soft")
    assert "over and over" in refusal(tmp_path / "h.h5")
    assert "broken link" in refusal(tmp_path / "h.h5", "soft")
    same(beamcast.load(tmp_path / "h.h5", "a/b/H", "user,antenna"), H)


@pytest.mark.parametrize(
    ("shape", "chunks"), [((10**9, 10**9), (1, 1)), ((10**4, 10**4), None), ((2, 2), (10**4, 10**4))]
)
def test_hdf5_that_declares_what_it_does_not_hold(tmp_path, shape, chunks):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", shape, complex, chunks=chunks, maxshape=(None, None) if chunks else None)
    assert "too large" in cheap_refusal(tmp_path / "h.h5")


def test_a_damaged_hdf5_heap(tmp_path):
    write_hdf5(tmp_path / "h.h5")
    whole = (tmp_path / "h.h5").read_bytes()
    first_entry = whole.index(b"GCOL") + 16
    (tmp_path / "h.h5").write_bytes(whole[:first_entry] + bytes(16) + whole[first_entry + 16 :])
    assert "damaged" in refusal(tmp_path / "h.h5")


def test_what_is_not_a_file(tmp_path):
    assert "No such file" in refusal(tmp_path / "none.mat")
    assert "folder" in refusal(tmp_path)
    assert "cannot open" in refusal("a\0b")
    assert "expected the path" in refusal(H)
