"""Julia's structs, laid out with h5py as JLD2's source writes them."""

from itertools import count
from typing import Any, NamedTuple

import h5py
import numpy as np
import pytest
from files.file_samples import refusal, same
from files.suggested import H

import beamcast
from beamcast._frontends.cli.source import read_source

TYPE = np.dtype([("name", h5py.string_dtype()), ("parameters", h5py.vlen_dtype(h5py.ref_dtype))])


class Struct(NamedTuple):
    name: str
    fields: dict[str, Any]


def adjoint(values):
    return Struct("LinearAlgebra.Adjoint", {"parent": values})


def transpose(values):
    return Struct("LinearAlgebra.Transpose", {"parent": values})


def named_tuple(**fields):
    return Struct("Core.NamedTuple", fields)


class Writer:
    def __init__(self, file, is_old):
        self.file, self.is_old, self.numbers = file, is_old, count()

    def write(self, value, name=None):
        name = name or f"_refs/{next(self.numbers)}"
        if isinstance(value, Struct):
            record, kind = self._record(value)
            return self.file.create_dataset(name, data=np.array(record, kind.dtype), dtype=kind)
        if isinstance(value, dict):  # a reference to a vector of pairs
            pairs = [self.write(Struct("Core.Pair", {"first": k, "second": v})).ref for k, v in value.items()]
            kind = self._type("Base.Dict", h5py.ref_dtype)
            return self.file.create_dataset(name, data=self.write(np.array(pairs, h5py.ref_dtype)).ref, dtype=kind)
        if np.iscomplexobj(value):
            value = np.rec.fromarrays([value.real, value.imag], names="re,im")
        return self.file.create_dataset(name, data=np.transpose(value))

    def _type(self, name, dtype):
        path = f"_types/{len(self.file.require_group('_types')) + 1:08}"
        h5py.h5t.py_create(dtype, logical=True).copy().commit(self.file.id, path.encode())
        kind = self.file[path]
        kind.attrs["julia_type"] = np.array((name, np.array([kind.ref], h5py.ref_dtype)), TYPE)
        return kind

    def _record(self, struct):
        """An array is a reference, a struct lies within, and `nothing` is not stored."""
        values, entries, kinds = [], [], {}
        for name, value in struct.fields.items():
            kinds[name] = h5py.Reference()
            if isinstance(value, Struct):
                value, kind = self._record(value)
                dtype, kinds[name] = kind.dtype, kind.ref
            elif isinstance(value, np.ndarray):
                value, dtype = self.write(value).ref, h5py.ref_dtype
            elif value is None:
                if self.is_old:
                    del kinds[name]
                continue
            else:
                dtype = h5py.string_dtype() if isinstance(value, str) else float
            values.append(value)
            entries.append((name, dtype))
        kind = self._type(struct.name, np.dtype(entries))
        kind.attrs.create("field_datatypes" if self.is_old else "field_types", [*kinds.values()], dtype=h5py.ref_dtype)
        if not self.is_old:
            kind.attrs["field_names"] = [*kinds]
        return tuple(values), kind


@pytest.fixture(params=[False, True], ids=["today", "before 0.4.54"])
def jldsave(request, tmp_path):
    def save(**variables):
        with h5py.File(path := tmp_path / "h.jld2", "w", userblock_size=512) as file:
            writer = Writer(file, request.param)
            for name, value in variables.items():
                writer.write(value, name)
        with path.open("r+b") as stream:
            stream.write(b"HDF5-based Julia Data Format, version 0.2.0\0")
        return path

    return save


FORMS = {
    "adjoint": (adjoint(H.conj().T), "H"),
    "transpose": (transpose(H.T), "H"),
    "both": (transpose(adjoint(H.conj())), "H"),
    "named tuple": (named_tuple(channel=H, noise=2.0), "H.channel"),
    "nested": (named_tuple(seed=None, run=named_tuple(n=1.0, channel=adjoint(H.conj().T))), "H.run.channel"),
    "dictionary": ({"noise": 2.0, "channel": adjoint(H.conj().T)}, "H.channel"),
    "own struct": (Struct("Main.Scene", {"channel": H}), "H.channel"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_channel_is_read_and_never_passed_over(jldsave, form):
    value, name = FORMS[form]
    same(beamcast.load(jldsave(H=value, positions=np.ones((3, 2))), axes="user,antenna"), H)
    path = jldsave(H=value, G=2 * H)
    assert f"--var {name}" in refusal(path, axes="user,antenna")
    same(beamcast.load(path, var=name, axes="user,antenna"), H)


def test_the_adjoint_of_a_vector_is_a_row(jldsave):
    same(beamcast.load(jldsave(h=adjoint(H[0])), axes="user,antenna"), H[:1].conj())


def test_noise_in_a_named_tuple(jldsave):
    path = jldsave(sim=named_tuple(H=H, noise=2.0, snr=adjoint(np.array([1.0, 2, 3]))))
    (instance,) = read_source(path, axes="user,antenna", noise="sim.noise", snr="sim.snr")
    assert (instance.noise.tolist(), instance.snr.tolist()) == ([2, 2, 2], [1, 2, 3])


def test_a_view_is_refused_by_name(jldsave):
    path = jldsave(H=Struct("Base.SubArray", {"parent": np.vstack([H, H]), "offset1": 0.0}), G=2 * H)
    assert "H is a Julia SubArray" in refusal(path, axes="user,antenna")
    same(beamcast.load(path, var="G", axes="user,antenna"), 2 * H)
