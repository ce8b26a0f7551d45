"""Targets, noise, limits, direct links and protected receivers are read as the channels are, under the same --axes."""

from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from cli.running import run
from files.file_samples import random_complex
from files.suggested import AXES, H, assert_read, commands_in
from files.test_roles import ANTENNA, IM, RE, USER, csv
from scipy.io import savemat

from beamcast import InputError
from beamcast._frontends.cli.question import Question
from beamcast._frontends.cli.source import read_source
from beamcast._model.options import OPTIONS

BATCH = "batch,user,antenna"
D, G, DB = np.array([1 + 2j, -0.5j, 0.25 - 1j]), np.array([1 - 1j, 2 + 0.5j]), np.array([0.0, 10, 20])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content):
    """Text as a table, a list of rows as a workbook, and variables as an .npz, or as a .mat if they say `mat`."""
    if isinstance(content, str):
        Path("h.csv").write_text(content, encoding="utf-8")
        return "h.csv"
    if isinstance(content, list):
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save("h.xlsx")
        return "h.xlsx"
    if "mat" in content:
        savemat("h.mat", content)
        return "h.mat"
    np.savez("h.npz", **content)
    return "h.npz"


def read(content, axes, what, name="x", **options):
    """What each instance gets as `what`."""
    path = content if content == "h.h5" else saved(content)
    if (option := what.removesuffix("_dbm")) in OPTIONS:
        options["question"] = Question(texts={option: name} | ({"interference": "0"} if what == "protect" else {}))
    else:
        options[what] = name
    source = read_source(path, axes=axes, **options)
    key = what.removesuffix("_db").removesuffix("_dbm")
    assert [instance.error for instance in source] == [None] * len(source)
    return np.array([i.options[key] if key in i.options else getattr(i, key) for i in source])


def refused(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def test_noise_for_each_instance_gives_each_its_power():
    path = saved({"H": np.ones((2, 2, 1)), "n": [[1], [100]]})
    done = run("solve", path, "--axes", BATCH, "--noise", "n", "--json")
    assert [record["power"] for record in done.records] == pytest.approx([1, 100])


BY_INSTANCE, BY_USER = [[1, 1], [100, 100]], [[1, 100], [1, 100]]


@pytest.mark.parametrize("what", ["noise", "snr", "direct"])
@pytest.mark.parametrize(
    ("kind", "axes", "shape", "right"),
    [
        ("npz", BATCH, (2, 1), BY_INSTANCE),
        ("npz", BATCH, (2, 1, 1), BY_INSTANCE),
        ("npz", BATCH, (1, 2), BY_USER),
        ("npz", BATCH, (1, 2, 1), BY_USER),
        ("npz", "user,antenna,batch", (1, 1, 2), BY_INSTANCE),
        ("npz", "user,antenna,batch", (2, 1), BY_USER),
        ("npz", "batch=::-1,user,antenna", (2, 1), BY_INSTANCE[::-1]),
        ("npz", "1,user,antenna", (2, 1), BY_INSTANCE[1:]),
        ("npz", "1,user,antenna", (2, 1, 1), BY_INSTANCE[1:]),
        ("mat", "antenna,user,batch", (1, 1, 2), BY_INSTANCE),
        ("mat", "user,antenna,batch", (1, 1, 2), BY_INSTANCE),
        ("mat", "user,antenna,batch", (2, 1), BY_USER),
        ("mat", "antenna,user,1", (1, 1, 2), BY_INSTANCE[1:]),
    ],
)
def test_axes_of_length_one_say_what_the_values_are_for(what, kind, axes, shape, right):
    content = {kind: 0, "H": np.ones((2, 2, 2)), "x": np.reshape([1, 100], shape)}
    assert np.broadcast_to(read(content, axes, what), np.shape(right)).tolist() == right


def test_a_vector_that_could_be_for_users_or_for_instances_is_refused():
    message = refused({"H": np.ones((2, 2, 1)), "x": [1, 100]}, BATCH, "noise")
    assert "(1, 2, 1)" in message and "(2, 1, 1)" in message
    assert read({"H": np.ones((2, 3, 1)), "x": [1, 100]}, BATCH, "noise")[:, 0].tolist() == [1, 100]
    assert read({"H": np.ones((2, 2, 1))}, BATCH, "noise", "1,100").tolist() == BY_USER


@pytest.mark.parametrize("kind", ["npz", "mat"])
@pytest.mark.parametrize("shape", [(), (1,), (1, 1), (1, 1, 1), (1, 1, 1, 1)])
def test_one_value_is_for_all(kind, shape):
    content = {kind: 0, "H": np.ones((2, 3, 4)), "x": np.full(shape, 5)}
    assert read(content, BATCH, "noise").tolist() == [[5] * 3] * 2


def test_limits_for_each_instance():
    content = {"H": np.ones((2, 3, 2)), "x": [[[30]], [[40]]], "g": np.ones((1, 2, 2))}
    assert read(content, BATCH, "antenna_power_dbm", var="H")[:, 0].tolist() == [1, 10]
    source = read_source("h.npz", var="H", axes=BATCH, question=Question(texts={"protect": "g", "interference": "x"}))
    assert [instance.options["interference"][0] for instance in source] == [1, 10]


def test_named_axes_decide():
    with h5py.File("h.h5", "w") as file:
        file["H"], file["x"] = random_complex(2, 2, 3), [1, 100]
        for name, labels in {"H": BATCH.split(","), "x": ["batch"]}.items():
            for axis, label in zip(file[name].dims, labels, strict=True):
                axis.label = label
    assert read("h.h5", None, "noise").tolist() == BY_INSTANCE


def test_receivers_that_could_be_shared_or_one_an_instance():
    channels, g = random_complex(3, 1, 2), np.arange(6).reshape(3, 2) + 1j
    message = refused({"H": channels, "x": g}, BATCH, "protect")
    assert "(1, 3, 2)" in message and "(3, 1, 2)" in message
    assert read({"H": channels, "x": g[None]}, BATCH, "protect").tolist() == [g.tolist()] * 3
    assert read({"H": channels, "x": g[:, None]}, BATCH, "protect").tolist() == g[:, None].tolist()
    assert read({"H": channels, "x": g[:2]}, BATCH, "protect").tolist() == [g[:2].tolist()] * 3


PAIRS = np.stack([D.real, D.imag], axis=-1)
DIRECT = {
    "two variables": ({"H": H, "d_re": D.real, "d_im": D.imag}, "user,antenna", "d_re,d_im"),
    "their stem": ({"H": H, "d_re": D.real, "d_im": D.imag}, "user,antenna", "d"),
    "in MATLAB": ({"mat": 0, "H": H, "d_re": D.real, "d_im": D.imag}, "user,antenna", "d_re,d_im"),
    "polar": ({"H": H, "a": abs(D), "p": np.angle(D)}, "user,antenna", "abs=a,rad=p"),
    "pairs": ({"H": H, "d": PAIRS}, "user,antenna", "d"),
    "pairs like the channel's": ({"H": np.stack([H.real, H.imag], -1), "d": PAIRS}, "user,antenna,complex", "d"),
    "parts first": ({"H": np.stack([H.real, H.imag]), "d": PAIRS.T}, "complex,user,antenna", "d"),
    "typed with i": ({"H": H}, "user,antenna", "1+2i,-0.5i,0.25-1i"),
    "typed with j": ({"H": H}, "user,antenna", "[(1+2j), -0.5j, 0.25 - 1j]"),
    "typed as in MATLAB": ({"H": H}, "user,antenna", "[1+2i -0.5i 0.25-1i]"),
    "a column": (csv("h1,h2,d", *H.T, D), "user,antenna", "d"),
    "two columns": (csv("h1,h2,d_re,d_im", *H.T, D.real, D.imag), "user,antenna", "d_re,d_im"),
    "a column of pairs": (csv("h1,h2,d", *H.T, PAIRS.tolist()), "user,antenna", "d"),
    "a long table": (csv("user,antenna,h,hd", USER, ANTENNA, H.ravel(), D[USER]), None, "hd"),
    "a long table of parts": (
        csv("user,antenna,re,im,d_re,d_im", USER, ANTENNA, RE, IM, D.real[USER], D.imag[USER]),
        None,
        "d_re,d_im",
    ),
}


@pytest.mark.parametrize("case", DIRECT)
def test_forms_of_the_direct_link(case):
    content, axes, name = DIRECT[case]
    np.testing.assert_allclose(read(content, axes, "direct", name), [D], atol=1e-15)


def test_a_direct_link_in_json(tmp_path):
    (tmp_path / "h.json").write_text(f'{{"H": {np.stack([H.real, H.imag], -1).tolist()}, "d": {PAIRS.tolist()}}}')
    (instance,) = read_source("h.json", var="H", axes="user,antenna", question=Question(texts={"direct": "d"}))
    assert (instance.H.tolist(), instance.options["direct"].tolist()) == (H.tolist(), D.tolist())


@pytest.mark.parametrize("text", ["nan", "inf", "1,nan,2"])
def test_a_direct_link_must_be_finite(text):
    done = run("solve", saved({"H": H}), *AXES, "--phase-only", "--direct", text)
    assert done.status == 2 and "--direct" in done.err and "must give finite numbers" in done.err


def test_an_index_of_another_name_is_asked_for_with_a_command_that_runs():
    path = saved(csv("user,element,h,hd", USER, ANTENNA, H.ravel(), D[USER]))
    done = run("solve", path, "--phase-only", "--direct", "hd")
    assert done.status == 2
    assert any("antenna=element" in command for command in commands_in(done.err)), done.err
    assert all(line.count("set aside") <= 1 for line in done.err.splitlines()), done.err
    assert read(
        csv("user,element,h,hd", USER, ANTENNA, H.ravel(), D[USER]), None, "direct", "hd", columns="antenna=element,h"
    ).tolist() == [D.tolist()]


LONG = (USER, ANTENNA, RE, IM, DB[USER])
WIDE = [["h1", "h2", "SNR_dB"], *[[str(a), str(b), db] for (a, b), db in zip(H.tolist(), DB.tolist(), strict=True)]]
TARGETS = {
    "long": (csv("user,antenna,re,im,snr_db", *LONG), None),
    "long, shuffled": (csv("user,antenna,re,im,snr_db", *(column[[5, 0, 3, 2, 4, 1]] for column in LONG)), None),
    "long, antennas first": (csv("user,antenna,re,im,snr_db", *LONG), "antenna,user"),
    "long, given once": (csv("user,antenna,re,im,snr_db", *LONG[:4], [0, "", 10, "", 20, ""]), None),
    "another letter case": (csv("h1,h2,SNR_dB", *H.T, DB), "user,antenna"),
    "a variable in another letter case": ({"H": H, "SNR_dB": DB}, "user,antenna"),
    "a workbook": (WIDE, "user,antenna"),
    "a long workbook": ([["user", "antenna", "re", "im", "snr_db"], *np.column_stack(LONG).tolist()], None),
}


@pytest.mark.parametrize("case", TARGETS)
def test_a_column_of_targets(case):
    np.testing.assert_allclose(read(*TARGETS[case], "snr_db", "snr_db"), [[1, 10, 100]])


def test_a_long_table_with_instances():
    batch, user, antenna = np.indices((2, 3, 2)).reshape(3, -1)
    table = csv("batch,user,antenna,re,im,snr", batch, user, antenna, [*RE, *IM], [*IM, *RE], 1 + user + 10 * batch)
    assert read(table, None, "snr", "snr").tolist() == [[1, 2, 3], [11, 12, 13]]
    assert read(table, "1,user=1:,antenna", "snr", "snr").tolist() == [[12, 13]]


def test_a_target_that_differs_between_antennas_is_refused():
    table = csv("user,antenna,re,im,snr", *LONG[:4], 1 + np.arange(6))
    assert "differs from one antenna to the next" in refused(table, None, "snr", "snr")


@pytest.mark.parametrize("columns", ["h1,h2,h3", None])
def test_a_column_as_a_protected_receiver(columns):
    table = csv("h1,h2,h3,g", *H, G)
    assert read(table, "antenna,user", "protect", "g", columns=columns).tolist() == [[G.conj().tolist()]]


def test_two_channels_in_columns_of_lists_are_refused():
    parts = [part.tolist() for part in (2 * H.real, 2 * H.imag, H.real, H.imag)]
    path = saved(csv("h_est_real,h_est_imag,h_true_real,h_true_imag", *parts))
    done = run("solve", path, *AXES)
    assert done.status == 2 and "--columns" in done.err
    assert_read(path, *AXES, "--columns", "h_true_real,h_true_imag")


@pytest.mark.parametrize(
    ("header", "size", "phase"),
    [
        ("S21(DB),S21(DEG)", 20 * np.log10(abs(H)), np.angle(H, deg=True)),
        ("S21(MAG),S21(DEG)", abs(H), np.angle(H, deg=True)),
        ("S21 [dB],S21 [\N{DEGREE SIGN}]", 20 * np.log10(abs(H)), np.angle(H, deg=True)),
        ("gain_dB,phase_rad", 20 * np.log10(abs(H)), np.angle(H)),
    ],
)
def test_headers_that_say_their_units(header, size, phase):
    assert_read(saved(csv(f"user,antenna,{header}", USER, ANTENNA, size.ravel(), phase.ravel())))


@pytest.mark.parametrize(("what", "shape"), [("noise", (1, 4, 1)), ("direct", (1, 2))])
def test_a_shape_that_contradicts_the_axes_is_refused(what, shape):
    assert "for the axes batch,user,antenna" in refused({"H": np.ones((4, 3, 4)), "x": np.ones(shape)}, BATCH, what)


def test_a_matlab_row_that_could_be_for_users_or_for_instances():
    content = {"mat": 0, "H": np.ones((2, 2, 2)), "x": [[1, 100]]}
    assert read(content, "antenna,user,batch", "noise").tolist() == BY_USER
    message = refused(content, "user,antenna,batch", "noise")
    assert "(2, 1) for a value for each user" in message and "(1, 1, 2) for a value for each instance" in message


def test_a_name_claims_only_what_it_names():
    assert read({"H": H, "h": D}, "user,antenna", "direct", "h").tolist() == [D.tolist()]
    assert read(csv("H,h", H.tolist(), D), "user,antenna", "direct", "h").tolist() == [D.tolist()]
    book = openpyxl.Workbook()
    for sheet, rows in ((book.active, [["a", "b"], *H]), (book.create_sheet("b"), [["a"], *D[:, None]])):
        for row in rows:
            sheet.append(list(map(str, row)))
    book.save("h.xlsx")
    for name in ("b", "b.a"):
        (instance,) = read_source("h.xlsx", var="Sheet", axes="user,antenna", question=Question(texts={"direct": name}))
        assert (instance.H.tolist(), instance.options["direct"].tolist()) == (H.tolist(), D.tolist())
