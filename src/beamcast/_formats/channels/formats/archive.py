"""Reads zip archives: NumPy's .npz, or a workbook."""

import struct
import zipfile
from contextlib import ExitStack
from functools import cache
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError
from ...._support.wording import listed, shown
from ..tables.table import Content
from ..tree.nodes import FileNode, Group, lazy_group, sparse
from ..tree.sizes import ALWAYS_ALLOWED_BYTES, check_size
from .npy import read_header


def read(stream: IO[bytes], size: int, stack: ExitStack) -> tuple[str, Content]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    names = archive.namelist()
    if any(entry.flag_bits & 1 for entry in archive.infolist()):
        raise InputError("it is a zip archive with a password; unpack it first")
    if "xl/workbook.xml" in names:
        from .workbook import read_workbook

        unpacked_bytes = sum(entry.file_size for entry in archive.infolist())
        return "Excel workbook", read_workbook(stream, unpacked_bytes, size, stack)
    if any(name.endswith(".pkl") for name in names):
        raise InputError("it is a PyTorch pickle, which could run code and is never loaded; use numpy.save")
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("it is an OpenDocument or .xlsb file; save it as .xlsx or .csv")
    arrays = [name.removesuffix(".npy") for name in names if name.endswith(".npy") and "__MACOSX" not in name]
    if names and not arrays:
        raise InputError(f"it is a zip archive of {listed(names, 4)}, not a .npz or .xlsx file; unpack it first")
    root = lazy_group(arrays, lambda name: _entry(archive, archive.getinfo(f"{name}.npy"), stream, size))
    if {"format", "shape", "data"} <= set(arrays) and {"indptr", "row", "coords", "offsets"} & set(arrays):
        return "SciPy sparse .npz", _sparse_matrix(archive, root, stream, size)
    return "NumPy .npz", root


def _entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, stream: IO[bytes], size: int) -> FileNode:
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is packed by a method that NumPy does not write; unpack the archive first")
    with archive.open(entry) as content:
        header = read_header(content)

    @cache
    def whole() -> NDArray[Any]:
        if entry.compress_type == zipfile.ZIP_STORED and entry.file_size > ALWAYS_ALLOWED_BYTES:
            stream.seek(entry.header_offset + 26)  # the lengths of the name and the extras, which end the zip header
            return header.mapped(stream, entry.header_offset + 30 + sum(struct.unpack("<HH", stream.read(4))))
        advice = "; a slice of a .npy file or of an uncompressed .npz file can be read at any size"
        check_size(shown(entry.filename), entry.file_size, size, advice)
        with archive.open(entry) as content:
            data = content.read(entry.file_size)  # to the end, so that the checksum is tested
        return np.ndarray(header.shape, header.dtype, data, header.length, order=header.order)

    return header.node(entry.file_size, lambda key: whole()[key])


def _sparse_matrix(archive: zipfile.ZipFile, root: Group, stream: IO[bytes], size: int) -> FileNode:
    from scipy.sparse import load_npz

    check_size("the sparse matrix", sum(entry.file_size for entry in archive.infolist()), size)
    for entry in root.children.values():
        entry()  # each header is checked against the bytes behind it
    stream.seek(0)
    return sparse(load_npz(stream))
