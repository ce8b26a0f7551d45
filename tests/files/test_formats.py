"""MATLAB, NumPy, HDF5 and NetCDF files give exactly the numbers that were saved."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from cli.running import run
from files.file_samples import H, element, mat5, matrix, random_complex, refusal, same, save_v73

import beamcast


def for_scipy(value):
    if isinstance(value, dict):
        return {name: for_scipy(content) for name, content in value.items()}
    if isinstance(value, tuple):
        return np.array([tuple(record.values()) for record in value], dtype=[(name, "O") for name in value[0]])
    if isinstance(value, list):
        cell = np.empty((1, len(value)), dtype=object)
        for position, item in enumerate(value):
            cell[0, position] = for_scipy(item)
        return cell
    return value


@pytest.fixture(params=["v6", "v7", "v7.3"])
def saved(request, tmp_path):
    def save(**variables):
        path = tmp_path / "channels.dat"
        if request.param == "v7.3":
            save_v73(path, variables)
        else:
            scipy.io.savemat(path, for_scipy(variables), appendmat=False, do_compression=request.param == "v7")
        return path

    return save


@pytest.mark.parametrize(
    "values", [H, H.astype("c8"), H.real, (H.real * 100).astype("i2"), np.arange(1, 7).reshape(2, 3)]
)
def test_matlab_types(saved, values):
    same(beamcast.load(saved(H=values, note="run", K=np.array(5.0)), axes="user,antenna"), values)


def test_matlab_axes_are_in_the_order_that_matlab_shows(saved):
    stored = random_complex(3, 5, 4)
    same(beamcast.load(saved(H=stored), axes="antenna,user=1:4,batch"), stored[:, 1:4].conj().transpose(2, 1, 0))


def test_matlab_drops_trailing_axes_of_length_one(saved):
    same(beamcast.load(saved(H=H), axes="user,antenna,batch,0"), H[None])


def test_matlab_sparse(saved):
    dense = np.where(np.eye(5, 3) + np.eye(5, 3, -2), H, 0)
    path = saved(H=scipy.sparse.csc_array(dense))
    same(beamcast.load(path, axes="user,antenna"), dense)
    same(beamcast.load(path, axes="user=2::2,antenna=::2"), dense[2::2, ::2])


@pytest.mark.parametrize(
    ("var", "factor"),
    [("sim.H", 1), ("sim.deep.H", 2), ("H_total{2}", 3), ("H_total{1,2}", 3), ("H_total{end}.G", 4), ("run(2).H", 6)],
)
def test_matlab_structs_and_cells(saved, var, factor):
    path = saved(
        sim={"H": H, "deep": {"H": 2 * H}}, H_total=["a", 3 * H, {"G": 4 * H}], run=({"H": 5 * H}, {"H": 6 * H})
    )
    same(beamcast.load(path, var, "user,antenna"), factor * H)


@pytest.mark.parametrize("shape", [(-1, 1), (1, -1)])
def test_a_cell_with_one_vector_a_user(saved, shape):
    path = saved(h=[row.reshape(shape) for row in H])
    same(beamcast.load(path, axes="user,antenna"), H)
    same(beamcast.load(path, "h", "antenna=1:,user=:4"), H[:4, 1:].conj())
    assert "5 users, 3 antennas" in refusal(path, axes=None)


def test_a_cell_of_matrices_gains_a_last_axis(saved):
    same(beamcast.load(saved(H=[H, 2 * H]), axes="user,antenna,batch"), [H, 2 * H])


def test_a_field_of_every_item(saved):
    stored = random_complex(4, 1, 8, 6)
    path = saved(
        DeepMIMO_dataset=[{"user": [{"channel": h, "loc": np.ones((1, 3))} for h in stored]}],
        ue=tuple({"h": h[None]} for h in H),
    )
    name = "DeepMIMO_dataset{1}.user{:}.channel"
    same(beamcast.load(path, name, "0,antenna,2,user", conjugate=False), stored[:, 0, :, 2])
    same(beamcast.load(path, "ue.h", "user,antenna"), H)
    assert f'--var "{name}"' in refusal(path)
    assert '--var "ue(:).h"' in refusal(path)


@pytest.mark.parametrize(
    ("var", "cause"),
    [
        ("G", "the file has no variable G; it holds"),
        ("sim.G", "sim has no variable G; it holds H"),
        ("c{0}", "items count from 1"),
        ("c{3}", "no item 3"),
        ("c", 'differ in shape: item 1 is (5, 3) and item 2 is (4, 3). Choose one:\n  --var "c{1}"'),
        ("note", "note is text"),
        ("sim.H(1)", "take slices of it with --axes"),
    ],
)
def test_a_wrong_name_says_what_is_there(saved, var, cause):
    assert cause in refusal(saved(sim={"H": H}, c=[H, H[:4]], note="run"), var)


def test_several_candidates_are_listed_with_their_shapes(saved):
    lines = refusal(saved(w=H[:1].T, G=H.T, H=H, positions=H.real, N=np.array(3.0))).splitlines()
    assert [line.split()[1:4] for line in lines[1:]] == [["H", "(5,", "3)"], ["G", "(3,", "5)"], ["w", "(3,", "1)"]]


def test_a_real_channel_is_not_passed_over_for_a_complex_matrix(saved):
    assert "several variables" in refusal(saved(H=H.real, codebook=H))


@pytest.mark.parametrize(
    "names", [("H_real", "H_imag"), ("Hre", "Him"), ("Hr", "Hi"), ("re", "im"), ("csi_I", "csi_Q")]
)
def test_parts_in_two_variables(saved, names):
    path = saved(**{names[1]: H.imag, names[0]: H.real})
    same(beamcast.load(path, axes="user,antenna"), H)
    same(beamcast.load(path, ",".join(names[::-1]), "user,antenna"), H.imag + 1j * H.real)


def test_parts_by_their_shared_name_and_parts_that_do_not_fit(saved):
    path = saved(H_re=H.real, H_im=H.imag, G=H, x=H.real.T)
    same(beamcast.load(path, "H", "user,antenna"), H)
    assert "imaginary part (3, 5)" in refusal(path, "H_re,x")
    assert "one of them is complex" in refusal(path, "H_re,G")


@pytest.mark.parametrize("values", [H, H.real.astype("f4"), scipy.sparse.csc_array(H)])
def test_matlab_v4(tmp_path, values):
    scipy.io.savemat(tmp_path / "h.mat", {"note": "run", "H": values}, format="4")
    same(beamcast.load(tmp_path / "h.mat", axes="user,antenna"), scipy.sparse.csc_array(values).toarray())


def test_big_endian_matlab_with_doubles_stored_as_bytes(tmp_path):
    variable = matrix(6 | 0x800, (1, 2), element(2, b"\1\2", ">"), element(1, b"\3\xff", ">"), order=">")
    (tmp_path / "h.mat").write_bytes(mat5(variable, order=">"))
    same(beamcast.load(tmp_path / "h.mat", axes="user,antenna"), [[1 + 3j, 2 - 1j]])


def test_files_that_matlab_itself_wrote():
    """SciPy ships files from MATLAB 4 to 8, with objects and function handles. The layout check must pass them."""
    paths = sorted((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob("test*_*.mat"))
    if not paths:
        pytest.skip("this SciPy has no test data")
    from beamcast._formats.channels.formats.opening import open_file
    from beamcast._formats.channels.selection.catalog import entries
    from beamcast._formats.channels.tree.nodes import LazyArray

    compared = 0
    for path in paths:
        with open_file(path) as file:
            for entry in entries(file.root()):
                assert "unreadable" not in getattr(entry.node, "what", ""), path.name
                if isinstance(entry.node, LazyArray) and entry.name.isidentifier() and "hdf5" not in path.name:
                    expected = scipy.io.loadmat(path)[entry.name]
                    if expected.dtype != object:
                        dense = expected.toarray() if scipy.sparse.issparse(expected) else expected
                        np.testing.assert_array_equal(entry.node.read(entry.node.everything), dense)
                        compared += 1
    assert compared > 20


@pytest.mark.parametrize("dtype", ["<c16", ">c16", ">c8", np.clongdouble, ">f8", "<f2", ">i4"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
def test_numpy(tmp_path, dtype, order, save):
    values = np.asarray(H * 99 if np.dtype(dtype).kind == "c" else H.real * 99, dtype=dtype, order=order)
    with (tmp_path / "wrongly_named.csv").open("wb") as stream:
        save(stream, values)
    same(beamcast.load(tmp_path / "wrongly_named.csv", axes="user=1:,antenna"), values[1:])


def test_numpy_records(tmp_path):
    np.save(tmp_path / "parts.npy", np.rec.fromarrays([H.imag, H.real], names="imag,real"))
    same(beamcast.load(tmp_path / "parts.npy", axes="user,antenna"), H)
    np.save(tmp_path / "users.npy", np.array([(h, 1.0) for h in H], dtype=[("h", "c16", 3), ("snr", "f8")]))
    same(beamcast.load(tmp_path / "users.npy", axes="user,antenna=1:"), H[:, 1:])


def test_scipy_sparse_npz(tmp_path):
    scipy.sparse.save_npz(tmp_path / "h.npz", scipy.sparse.csr_array(H))
    same(beamcast.load(tmp_path / "h.npz", axes="user,antenna"), H)


def test_a_pickle_beside_the_channel_is_left_alone(tmp_path):
    np.savez(tmp_path / "h.npz", H=H, settings={"seed": 1})
    same(beamcast.load(tmp_path / "h.npz", axes="user,antenna"), H)


def peak_bytes(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("axes", ["antenna,user", "antenna, user"])
def test_the_slice_suggested_for_a_large_array_cuts_every_long_axis(tmp_path, axes):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        for name in "GH":
            file.create_dataset(name, (500_000, 500), complex, chunks=(100, 100))[:100, :100] = 1 + 1j
    assert "--var H --axes antenna=0:100,user=0:100" in run("solve", tmp_path / "h.h5", "--axes", axes).err


def test_the_slice_suggested_for_gathered_users_keeps_the_order_of_the_axes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        for name in ("h1", "h2", "h3"):
            file.create_dataset(name, (5_000_000,), complex, chunks=(100,))[:100] = 1 + 1j
    offered = run("solve", tmp_path / "h.h5", "--var", "h1,h2,h3").err
    assert "--axes antenna=0:100,user" in offered and "--axes user,antenna=0:100" in offered


def test_a_slice_of_a_large_file_is_read_alone(tmp_path):
    shape = (200_000, 500, 3)  # 4.8 GB, of which the file system stores only what is written
    mapped = np.lib.format.open_memmap(tmp_path / "h.npy", "w+", complex, shape)
    mapped[150_000, :5] = H
    del mapped
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", shape, complex, chunks=(1, 500, 3))[150_000, :5] = H
    for path in (tmp_path / "h.npy", tmp_path / "h.h5"):
        assert "too large" in refusal(path, axes="batch,user,antenna")
        found, peak = peak_bytes(lambda path=path: beamcast.load(path, axes="150000,user=:5,antenna"))
        same(found, H)
        assert peak < 1e6
        path.unlink()


def test_a_slice_of_a_large_uncompressed_npz_is_read_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("beamcast._formats.channels.formats.archive.ALWAYS_ALLOWED_BYTES", 1000)
    stored = random_complex(200, 300, 3)
    np.savez(tmp_path / "h.npz", first=np.ones(1), H=stored)
    found, peak = peak_bytes(lambda: beamcast.load(tmp_path / "h.npz", "H", "77,user,antenna"))
    same(found, stored[77])
    assert peak < stored.nbytes / 4


@pytest.mark.parametrize("var", [None, "/run 1/csi.v2", "run 1/csi.v2", "run 1.csi.v2", "run 1", "latest"])
def test_plain_hdf5(tmp_path, var):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("run 1/csi.v2", data=H.astype(">c16"), compression="gzip", shuffle=True)
        file["run 1/title"] = "text"
        if var:
            file["latest"] = h5py.SoftLink("/run 1/csi.v2")
    same(beamcast.load(tmp_path / "h.h5", var, "user,antenna"), H)


def test_hdf5_axis_labels_name_the_axes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H"] = H.T
        file["H"].dims[0].label, file["H"].dims[1].label = "antennas", "users"
    same(beamcast.load(tmp_path / "h.h5"), H.conj())


def test_netcdf4_with_named_axes_and_a_fill_value(tmp_path):
    parts = np.stack([H.real, H.imag], axis=-1)
    parts[3] = -999
    with h5py.File(tmp_path / "h.nc", "w") as file:
        file.attrs["_NCProperties"] = np.bytes_("version=2")
        file["H"] = parts
        file["H"].attrs["_FillValue"] = [-999.0]
        for axis, name in enumerate(["user", "antenna", "complex"]):
            file[name] = np.zeros(parts.shape[axis], "f4")
            file[name].make_scale("This is a netCDF dimension but not a netCDF variable.")
            file["H"].dims[axis].attach_scale(file[name])
    channels, dropped = beamcast.load(tmp_path / "h.nc", drop_unreachable=True)
    same(channels, H[[0, 1, 2, 4]])
    assert dropped == [3]


@pytest.mark.parametrize("version", [1, 2])
def test_netcdf3_with_packed_and_unwritten_values(tmp_path, version):
    with scipy.io.netcdf_file(tmp_path / "h.nc", "w", version=version) as file:
        file.createDimension("position", None)
        file.createDimension("hostname", 2)
        real, imaginary = (
            file.createVariable(f"csi_{n}", t, ("position", "hostname")) for n, t in [("real", "h"), ("imag", "f")]
        )
        real[:], real.scale_factor, real.add_offset, real._FillValue = (
            [[2, 4], [-1, 0], [6, 8], [0, 0]],
            0.5,
            1.0,
            np.int16(-1),
        )
        imaginary[:] = [[1, 2], [3, 4], [5, 6], [9.9692099683868690e36, 0]]
    channels, dropped = beamcast.load(tmp_path / "h.nc", axes="user,antenna", drop_unreachable=True)
    same(channels, [[2 + 1j, 3 + 2j], [4 + 5j, 5 + 6j]])
    assert dropped == [1, 3]
    assert "(4, 2) (position, hostname)" in refusal(tmp_path / "h.nc", axes=None)


def test_a_v7_file_imports_no_other_reader(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": H}, do_compression=True)
    script = (
        "import sys, beamcast; beamcast.load(sys.argv[1], axes='user,antenna');"
        "print(*{'h5py', 'openpyxl', 'numba'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "h.mat"], text=True) == ""
