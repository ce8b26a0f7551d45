"""A table is read as the channel that it holds, or refused with a command that reads it so."""

import io

import numpy as np
import openpyxl
import pytest
from cli.running import run
from files.file_samples import random_complex, refusal, same
from files.suggested import AXES, POWER, H, answers_of, assert_read, assert_refused_with_the_right_command, is_right

import beamcast

X, Y, COUNT = [1.5, 20.25, 3.5], [7.5, 2.25, 9.0], [0, 1, 2]
USER, ANTENNA = np.indices(H.shape).reshape(2, -1)
RE, IM = H.real.ravel(), H.imag.ravel()
TWICE = np.vstack([H, 2 * H])


def csv(header, *columns, separator=","):
    """As pandas writes a frame."""
    rows = [
        [f'"{cell}"' if separator in str(cell) else str(cell) for cell in row] for row in zip(*columns, strict=True)
    ]
    return "".join(f"{line}\n" for line in [header] * bool(header) + [separator.join(row) for row in rows])


def savetxt(values, **options):
    text = io.StringIO()
    np.savetxt(text, values, **options)
    return text.getvalue()


def long_form(header, **options):
    return savetxt(np.c_[USER, ANTENNA, RE, IM], header=header, **options)


READ = {
    "lists": csv("x,y,channel", X, Y, H.tolist()),
    "arrays": csv(",x,y,channel", COUNT, X, Y, H),
    "lists of NumPy's scalars": csv("x,y,channel", X, Y, map(list, H)),
    "wrapped arrays": csv("x,csi", X, [f'"[{a}\n {b}]"'.replace("(", "").replace(")", "") for a, b in H.tolist()]),
    "tuples": csv("x\th", X, map(tuple, H.tolist()), separator="\t"),
    "arrays first": csv("csi,east,north", H, X, Y),
    "lists without a header": csv("", np.c_[X, Y].tolist(), np.c_[Y, X].tolist(), H.tolist()),
    "a radio channel's number": csv("channel,re0,im0,re1,im1", [6] * 3, *H.view(float).T),
    "lists alone": csv("", H.tolist()),
    "lists of parts": csv("x,real,imag", X, H.real.tolist(), H.imag.tolist()),
    "a list of coordinates": csv("loc,h", np.c_[X, Y].tolist(), H.tolist()),
    "indices as floats": long_form("user,antenna,re,im", delimiter=",", comments=""),
    "indices under a comment": long_form("user antenna re im"),
    "indices and a magnitude": savetxt(np.c_[USER, ANTENNA, RE, IM, abs(H.ravel())], header="user ant Re Im |h|"),
    "sizes above": "Users: 3\nAntennas: 2\nSNR: 15 dB\n" + savetxt(H),
    "parts by a label": csv(
        "user,antenna,part,value", [*USER] * 2, [*ANTENNA] * 2, ["re"] * 6 + ["im"] * 6, [*RE, *IM]
    ),
    "two blocks": savetxt(H.real, header="real") + savetxt(H.imag, header="imag"),
    "two blocks in words": savetxt(H.imag, header="Imaginary part") + savetxt(H.real, header="Real part"),
    "saved twice": csv(",Unnamed: 0,0,1", COUNT, COUNT, *H.T.tolist()),
    "saved three times": csv(",Unnamed: 0.1,Unnamed: 0,0,1", COUNT, COUNT, COUNT, *H.T.tolist()),
    "an index that was reset": csv(",index,0,1", COUNT, [7, 3, 5], *H.T.tolist()),
    "no index": csv("0,1", *H.T.tolist()),
    "positions beside pandas' names": csv("x,y,0,1", X, Y, *H.T.tolist()),
    "unknown names beside a series": csv("east,north,h1,h2", X, Y, *H.T.tolist()),
    "a title with a quantity's name": savetxt(H, header="high snr"),
    "a count beside a name for each": csv("sample,near,far", COUNT, *H.T.tolist()),
    "a pivot": csv(",re,re,im,im\nantenna,0,1,0,1\nuser,,,,", COUNT, *H.real.T, *H.imag.T),
    "one instance": csv("h1,h2,realization", *H.T.tolist(), [1] * 3),
    "a name for each": csv("near,far", *H.T.tolist()),
    "positions written as complex": savetxt(np.c_[X, Y, H], header="x y h1 h2"),
    "noise in two parts": csv("h1_re,h2_re,h1_im,h2_im,noise_re,noise_im", *H.real.T, *H.imag.T, X, Y),
}
REFUSED = {
    "rx and tx": (csv("rx,tx,re,im", USER, ANTENNA, RE, IM), "repeat their rx, tx"),
    "i and j": (long_form("i j re im"), "repeat their i, j"),
    "indices beside complex values": (csv("rx,tx,h", USER + 1, ANTENNA + 1, H.ravel().tolist()), "rx"),
    "indices in words": (csv("node,port,h", "AABBCC", "pqpqpq", H.ravel().tolist()), "repeat their node, port"),
    "a row of distances": (csv(",a,b", ["range", "ue1", "ue2", "ue3"], *np.vstack([X[:2], H]).T), "the row 'range'"),
    "a row of targets": (
        csv("name,h1,h2", ["ue1", "snr", "ue2", "ue3"], *np.insert(H, 1, 10, axis=0).T),
        "the row 'snr' may be no part",
    ),
    "a row of noise among names": (csv(",a,b", ["Ada", "Bo", "Cy", "noise"], *np.vstack([H, X[:2]]).T), "'noise'"),
    "one known index": (csv("ue,port,re,im", USER, ANTENNA, RE, IM), "more than one row for the same ue"),
    "users by their position": (csv("x,y,n,re,im", np.repeat(X, 2), np.repeat(Y, 2), ANTENNA, RE, IM), "x, y"),
    "indices without names": (long_form(""), "first column"),
    "subcarriers": (csv("user,sc,h1,h2", COUNT * 2, [0] * 3 + [1] * 3, *TWICE.T.tolist()), "more than one row"),
    "frequencies": (csv("rx,freq,h1,h2", COUNT * 2, [2.4] * 3 + [2.5] * 3, *TWICE.T.tolist()), "rx, freq"),
    "frames side by side": (csv("0,1,0,1", *H.real.T, *H.imag.T), "line 1 could be a header"),
    "frames side by side, read again": (csv("0,1,0.1,1.1", *H.real.T, *H.imag.T), "line 1 could be a header"),
    "frames beside an index": (csv(",0,1,0,1", COUNT, *H.real.T, *H.imag.T), "more than one matrix"),
    "frames under two headers": (csv("real,real,imag,imag\n0,1,0,1", *H.real.T, *H.imag.T), "line 2 could be"),
    "frames one below the other": (csv(",0,1", COUNT * 2, *np.vstack([H.real, H.imag]).T), "2 blocks of 3 rows"),
    "blocks under merged cells": (csv("Re(H),,,Im(H),", *H.real.T, [""] * 3, *H.imag.T), "speaks of two parts"),
    "parts in a comment": (savetxt(H.view(float), header="each entry: re im"), "speaks of two parts"),
    "parts in a title": ("Real and imaginary parts\n" + savetxt(H.view(float)), "speaks of two parts"),
    "a title over magnitudes and phases": (
        savetxt(np.c_[abs(H), np.angle(H)], header="Amplitudes, then phases"),
        "speaks of two parts",
    ),
    "chosen columns": (csv("0,2", *H.T.tolist()), "line 1 could be a header"),
    "names from 1": (csv("1,2", *H.T.tolist()), "line 1 could be a header"),
    "angles as names": (csv("-2.5,2.5", *H.T.tolist()), "line 1 could be a header"),
    "numbers and a word as names": (csv("0,2,name", *H.T.tolist(), "ABC"), "line 1 could be a header"),
    "blocks of other names": (savetxt(H.real, header="A") + savetxt(H.imag, header="B"), "2 blocks of 3 rows"),
    "blocks without names": (savetxt(H.real) + "\n" + savetxt(H.imag), "2 blocks of 3 rows"),
    "slices": (savetxt(H, header="slice 0") + savetxt(2 * H, header="slice 1"), "2 blocks of 3 rows"),
    "positions without names": (csv("", X, Y, *H.T.tolist()), "first column"),
    "positions under pandas' names": (csv("0,1,2,3", X, Y, *H.T.tolist()), "first column"),
    "positions from savetxt": (savetxt(np.c_[X, Y, H]), "first column"),
    "an index from savetxt": (savetxt(np.c_[COUNT, H]), "first column"),
    "targets without a name": (csv("", *H.T.tolist(), [10, 10, 3]), "last column"),
    "identifiers beside parts": (csv("", [101, 205, 307], *H.view(float).T), "first column"),
    "an unknown name among others": (csv("east,near,far", X, *H.T.tolist()), "column 'east' could"),
    "two series": (csv("h1,h2,w1,w2", *H.T.tolist(), *(3 * H.T).tolist()), "do not show which columns"),
    "a distance from savetxt": (savetxt(np.c_[X, H]), "first column"),
    "a bare weight": (csv("", [0.5, 1.25, 0.75], *H.T.tolist()).replace("(", "").replace(")", ""), "first column"),
    "flags": (csv("", *H.T.tolist(), [1, 0, 1]), "last column"),
    "an unknown name between others": (csv("near,east,far", H[:, 0], X, H[:, 1]), "column 'east' could"),
    "a reference antenna beside a series": (csv("ref,h1,h2", [1] * 3, *H.T.tolist()), "do not show which columns"),
    "a real series that is named as the channel": (csv("h1,h2,w1,w2", X, Y, *H.T.tolist()), "do not show which"),
    "falling names": (csv("1,0", *H.T.tolist()), "line 1 could be a header"),
    "a pilot": (csv("h1,h2,pilot", *H.T.tolist(), [1j, 1 + 1j, 2j]), "do not show which columns"),
    "two real series": (csv("A1,A2,B1,B2", *H.real.T, *H.imag.T), "do not show which columns"),
    "polar": (csv("amp1,amp2,phase1,phase2", *abs(H).T, *np.angle(H).T), "magnitudes and phases"),
    "polar with one unit": (
        csv("user,antenna,gain,phase_deg", USER, ANTENNA, 20 * np.log10(abs(H.ravel())), np.angle(H.ravel(), True)),
        "magnitudes and phases",
    ),
}


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "my channels.csv").write_text(text)
        return tmp_path / "my channels.csv"

    return write


def test_the_known_power_is_that_of_a_search_over_all_directions():
    tilt, turn = np.meshgrid(np.linspace(0, np.pi / 2, 1000), np.linspace(0, 2 * np.pi, 1000))
    directions = np.stack([np.cos(tilt), np.sin(tilt) * np.exp(1j * turn)], axis=-1)
    assert 1 / (abs(directions @ H.T) ** 2).min(axis=-1).max() == pytest.approx(POWER, rel=2e-3)


@pytest.mark.parametrize("kind", READ)
def test_established_roles_are_read(written, kind):
    assert_read(written(READ[kind]), *AXES)


@pytest.mark.parametrize("kind", REFUSED)
def test_ambiguity_is_refused_with_commands_that_run(written, kind):
    text, cause = REFUSED[kind]
    assert_refused_with_the_right_command(written(text), *AXES, cause=cause)


@pytest.mark.parametrize("kind", [*READ, *REFUSED])
def test_inspect_offers_the_right_command(written, kind):
    shown = run("inspect", written(READ.get(kind) or REFUSED[kind][0]))
    assert shown.status == 0
    assert any(map(is_right, answers_of(shown.out)))


def test_frames_side_by_side_with_their_parts_in_the_axes(written):
    packed = ("--axes", "user,complex/antenna")
    assert_refused_with_the_right_command(written(REFUSED["frames side by side"][0]), *packed, cause="header")
    assert_read(written(REFUSED["frames beside an index"][0]), *packed)
    assert_read(written(REFUSED["two real series"][0]), *packed)
    assert_read(written(READ["two blocks"]), "--axes", "complex/user,antenna")
    assert "first column" in refusal(written(REFUSED["indices without names"][0]), axes="user,antenna/complex")


def test_the_summary_says_what_was_read(written):
    summary = run("solve", written(READ["lists"]), *AXES).out
    assert "the channel in column channel" in summary and "set aside: columns x, y" in summary and "real" not in summary
    assert (
        "set aside: columns unnamed (at 0), index" in run("solve", written(READ["an index that was reset"]), *AXES).out
    )
    assert "purely real" in run("solve", written(READ["lists"]), *AXES, "--columns", "x,y").out
    assert "set aside: columns x, y" in run("solve", written(READ["lists"]), *AXES, "--json").err


@pytest.mark.parametrize(
    "columns", ["user=rx,antenna=tx,re,im", "user=0,antenna=1,re=2,im=-1", "im=IM, re=RE, antenna=tx, user=rx"]
)
def test_columns_by_name_or_position(written, columns):
    same(beamcast.load(written(REFUSED["rx and tx"][0]), columns=columns), H)


def test_a_suggestion_tells_the_sizes_that_it_gives(written):
    path = written(csv("batch,user,h1,h2,h3,h4", USER, ANTENNA, *random_complex(4, 6)))
    meanings = [line for line in run("solve", path, *AXES).err.splitlines() if "user k" in line]
    assert meanings and all("3 instances of 2 users, 4 antennas" in line for line in meanings)


def test_the_order_of_the_axes_cannot_transpose_a_table_with_indices(written):
    path = written(csv("antenna,user,batch,re,im", ANTENNA, USER, [7] * 6, RE, IM))
    same(beamcast.load(path, axes="antenna,user,0"), H.conj())
    same(beamcast.load(path, axes="batch,user=1:,antenna"), H[None, 1:])


def test_columns_keep_their_order_and_the_others_become_variables(written):
    path = written(csv("goal,a,b,mac", [1, 4, 4], *H.T.tolist(), ["00:1a", "00:1b", "00:1c"]))
    same(beamcast.load(path, axes="user,antenna", columns="b,a"), H[:, ::-1])
    assert run("solve", path, *AXES, "--columns", "1:3", "--snr", "goal", "--json").record["snr_target"] == [1, 4, 4]
    assert "name them with --columns" in refusal(path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": "h3"}, "there is no column 'h3'; it has x, 0, 1, name"),
        ({"columns": ""}, "there is no column ''"),
        ({"columns": "1:9"}, "out of range"),
        ({"columns": "1"}, "could be a name or a position; write 2:3 for the column of that name"),
        ({"columns": "1:3,2:3"}, "twice"),
        ({"columns": "user=x"}, "must name the channel's columns"),
        ({"columns": "re=x"}, "name two parts"),
        ({"columns": "re=x,im=1:2"}, "one of them is complex"),
        ({"columns": "name"}, "line 2, column 4: 'A' is not a number"),
        ({"columns": ["x"]}, "columns must be a string"),
        ({"header_lines": 9}, "leaves no row"),
        ({"header_lines": -1}, "header_lines"),
        ({"var": "0"}, "--columns the columns of a table"),
    ],
)
def test_wrong_words_about_a_table(written, options, cause):
    assert cause in refusal(written(csv("x,0,1,name", X, *H.T.tolist(), "ABC")), **options)


def test_options_for_tables_are_never_ignored(written, tmp_path):
    np.save(tmp_path / "h.npy", H)
    assert "--columns is for a table" in refusal(tmp_path / "h.npy", columns="0:1")
    assert "--header-lines is for a table" in refusal(written("[1 2; 3 4]"), header_lines=1)
    assert "--columns describes a FILE" in run("solve", "--antennas", 2, "--users", 2, "--columns", "0").err


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["[1j, 2j]", "[1j]", "[1j, 2j]"], "line 3, column 'h': the longest list has 2"),
        (["[1.+1.j ... 2.+2.j]"] * 3, "parts left out"),
        (["[[1, 2], [3, 4]]"] * 3, "no lists within it"),
        (["QUJD", "REVG", "R0hJ"], "do not show which columns"),
    ],
)
def test_positions_never_stand_in_for_a_channel_that_cannot_be_read(written, cells, cause):
    assert cause in refusal(written(csv("x,y,h", X, Y, cells)))


@pytest.mark.parametrize("users", [2, 3])
def test_a_quoted_cell_is_never_cut_at_its_spaces(written, users):
    pairs = np.stack([H.real, H.imag], axis=-1).tolist()[:users]
    assert "no lists within it" in refusal(written(csv("mac,csi", ["a4:5e"] * users, pairs)))


def test_unknown_real_columns_never_stand_in_for_text_that_may_be_the_channel(written):
    assert "do not show which columns" in refusal(written(csv("east,north,data", X, Y, ["QUJD", "REVG", "R0hJ"])))


def test_a_real_reference_antenna_is_part_of_the_channel(written):
    turned = np.c_[abs(H[:, 0]), H[:, 1]]
    same(beamcast.load(written(savetxt(turned)), axes="user,antenna"), turned)


def test_plain_matrices_whose_edges_are_whole_numbers_are_not_ambiguous(written):
    steering = np.exp(1j * np.outer([0.3, -1.1, 2.0], np.arange(3)))
    same(beamcast.load(written(csv("", "111", *steering.T[1:].tolist())), axes="user,antenna"), steering)
    text = savetxt(steering.T.copy().view(float), fmt="%.17g")
    same(beamcast.load(written(text), axes="user,antenna/complex"), steering.T)
    same(beamcast.load(written(savetxt(np.r_[steering.real, steering.imag])), axes="complex/user,antenna"), steering)
    signs = np.random.default_rng(0).choice([-1, 1], (12, 8))
    same(beamcast.load(written(savetxt(signs)), axes="user,antenna"), signs)


def typed(values):
    """As a person writes numbers, with no imaginary part that is zero."""
    columns = np.array(values, complex).T
    return csv("", *([f"{z:g}" if z.imag else f"{z.real:g}" for z in column] for column in columns))


NORMALISED = np.c_[np.ones(3), H]
FOUR = np.vstack([H, 2 * H[:1]])
PLAIN = {
    "a reference antenna": ("", NORMALISED),
    "a reference antenna last": ("", NORMALISED[:, ::-1]),
    "a reference antenna with a name": ("ref,near,far\n", NORMALISED),
    "a real first row": ("", np.vstack([[0.9, 0.4], H])),
    "a unit vector first": ("", np.vstack([[1, 0], H])),
    "signs first": ("", np.vstack([[1, -1], H.real])),
    "whole numbers here and there": ("", [[1, 0.5], [0, 1], [2, 0.3]]),
    "numbered names": ("ant1,ant2\n", H.real),
    "letters": ("a,b\n", H.real),
    "a name for each": ("left,right\n", H.real),
    "one name for all": ("h,h,h\n", H.real.T),
    "whole numbers that happen to count": ("left,right\n", [[1, 4], [2, 7], [3, 1]]),
    "letters up to h": ("a,b,c,d,e,f,g,h\n", np.tile(H, 4)),
    "a title with the shape": ("# shape 2 3\n", H.T),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_plain_matrices_are_read(written, kind):
    header, values = PLAIN[kind]
    same(beamcast.load(written(header + typed(values)), axes="user,antenna"), values)


@pytest.mark.parametrize("text", ["1.0,2\n0.5,1.5\n", "1.0,2.0\n0.5,1.5\n", "1.0,0.5\n2,0.7\n3,0.1\n"])
def test_a_point_says_that_whole_numbers_are_values(written, text):
    same(beamcast.load(written(text), axes="user,antenna"), np.loadtxt(io.StringIO(text), delimiter=","))


@pytest.mark.parametrize(
    "text",
    [
        "# group 1\n" + typed(FOUR[:2]) + "# group 2\n" + typed(FOUR[2:]),
        "# near users\n" + typed(FOUR[:2]) + "\n# far users\n" + typed(FOUR[2:]),
        csv("", "AB", *FOUR[:2].T) + "\n" + csv("", "CD", *FOUR[2:].T),
        csv(",0,1", [0, 1], *FOUR[:2].T) + "\n" + csv("", [2, 3], *FOUR[2:].T),
    ],
    ids=range(4),
)
def test_labels_make_blocks_one_matrix(written, text):
    same(beamcast.load(written(text), axes="user,antenna"), FOUR)
    assert "its 2 blocks are one matrix" in run("solve", written(text), *AXES).out


def test_an_empty_line_between_complex_rows_is_passed_over_once_the_axes_are_named(written):
    path = written(typed(FOUR[:2]) + "\n" + typed(FOUR[2:]))
    same(beamcast.load(path, axes="user,antenna"), FOUR)
    same(beamcast.load(path, axes="batch,user,antenna"), FOUR.reshape(2, 2, 2))
    assert "its 2 blocks are one matrix" in run("solve", path, *AXES).out
    assert "the blocks are instances" in refusal(path, axes=None)


@pytest.mark.parametrize("title", ["Channel matrix", "my channels", "H matrix\n"])
@pytest.mark.parametrize("values", [H, H.real])
def test_a_title_with_a_word_for_each_column_is_no_header(written, title, values):
    same(beamcast.load(written(f"{title}\n" + savetxt(values)), axes="user,antenna"), values)


@pytest.mark.parametrize("shape", [(1, 2), (2, 1)])
def test_one_row_an_entry_is_ambiguous_with_one_user_or_one_antenna_too(written, shape):
    values, (rx, tx) = H[0].reshape(shape), np.indices(shape).reshape(2, -1) + 1
    path = written(csv("rx,tx,re,im", rx, tx, H[0].real, H[0].imag))
    assert "--columns re=re,im=im,user=rx,antenna=tx" in refusal(path)
    same(beamcast.load(path, columns="re=re,im=im,user=rx,antenna=tx"), values)


def test_labels_that_are_two_indices_are_ambiguous(written):
    labels = [f"h_{k}_{n}" for k, n in zip(USER, ANTENNA, strict=True)]
    assert "may not be one user" in refusal(written(csv("entry,re,im", labels, RE, IM)))
    assert "may not be one user" in refusal(written(csv("a,b,h", ["UE1"] * 2, ["Ant1", "Ant2"], H[0])))


def test_a_numbered_name_is_one_antenna(written):
    path = written(csv("csi_re_0,csi_im_0,split", RE, IM, ["test", "train"] * 3))
    same(beamcast.load(path, axes="user,antenna"), H.reshape(-1, 1))


@pytest.mark.parametrize("label", ["User {}: ", "h{}=", "UE{} "])
def test_a_label_never_swallows_the_first_antenna(written, label):
    text = "".join(label.format(k) + f"{a:g}, {b:g}\n" for k, (a, b) in enumerate(H))
    assert "line 1, column 1" in refusal(written(text))


@pytest.mark.parametrize("header", ["", "east,north,0,1,2,3"])
def test_positions_are_never_taken_for_the_parts_of_a_weak_channel(written, header):
    path, axes = written(csv(header, X, Y, *(1e-7 * H).view(float).T)), "user,antenna/complex"
    assert "--columns 2:6" in refusal(path, axes=axes)
    same(beamcast.load(path, axes=axes, columns="2:6"), 1e-7 * H)


def test_a_column_too_many_beside_parts_names_the_flag(written):
    assert "--columns" in refusal(written(csv("", X, *H.view(float).T)), axes="user,antenna/complex")


FEW, TALL = random_complex(4, 3), random_complex(300, 3)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("-30.0,0.0,30.0\n" + savetxt(FEW.real, delimiter=","), {"header_lines": 1}, FEW.real),
        (savetxt(np.vstack([COUNT, FEW])), {"header_lines": 1}, FEW),
        (csv("7", FEW[:, 0]), {"header_lines": 1}, FEW[:, :1]),
        (csv("Realteil,Imaginaerteil", RE, IM), {"columns": "re=0,im=1"}, H.reshape(-1, 1)),
        (csv("r,theta", [2.5, 0.5], [0.0, 0.0]), {"columns": "abs=r,rad=theta"}, [[2.5], [0.5]]),
        (csv("rx,tx,value", USER, ANTENNA, RE), {"columns": "user=rx,antenna=tx,value"}, H.real),
        ("# real part of h\n0.5,1.5\n# imag\n2.5,3\n", {"axes": "complex,user,antenna"}, [[0.5 + 2.5j, 1.5 + 3j]]),
        (
            csv("", [*range(300)] * 2, *np.vstack([TALL.real, TALL.imag]).T),
            {"columns": "1:", "axes": "complex/user,antenna"},
            TALL,
        ),
    ],
    ids=range(8),
)
def test_a_flag_settles_what_is_no_plain_matrix(written, text, options, expected):
    assert "Choose one" in refusal(written(text))
    same(beamcast.load(written(text), **{"axes": "user,antenna"} | options), expected)


def test_every_command_takes_the_flags(written, tmp_path):
    flags = written(REFUSED["chosen columns"][0]), *AXES, "--header-lines", 1, "--columns", "0:2"
    assert run("solve", *flags, "--certificate", tmp_path / "proof.json").status == 0
    assert run("verify", tmp_path / "proof.json", *flags).status == 0
    for command in ("compare", "study"):
        assert run(command, *flags, "--methods", "global", "--workers", 0).status == 0


def test_columns_are_about_the_channels_sheet_only(tmp_path):
    book = openpyxl.Workbook()
    for row in [["rx", "tx", "re", "im"], *np.c_[USER, ANTENNA, RE, IM].tolist()]:
        book.active.append(row)
    book.create_sheet("goal").append([1, 1, 1])
    book.save(tmp_path / "h.xlsx")
    assert_refused_with_the_right_command(tmp_path / "h.xlsx", *AXES, "--snr", "goal", cause="rx, tx")


LONG = random_complex(400, 3)


@pytest.mark.parametrize(
    "text",
    [
        savetxt(LONG),
        csv(",0,1,2", range(400), *LONG.T.tolist()),
        csv("re1;im1;re2;im2;re3;im3", *LONG.view(float).T, separator=";"),
        csv("a;b;c", *LONG.T.tolist(), separator=";").replace(".", ","),
        csv("Title\nh1,h2,h3", *LONG.T.tolist()).replace("j", "i").replace("\n", "\r\n") + "\nThe end\n",
        csv("name,h1,h2,h3", ["A"] * 3 + list(range(397)), *LONG.T.tolist()).replace("\nA,", "\n7,"),
        savetxt(LONG.real, header="real") + savetxt(LONG.imag, header="imag"),
        "H = [\n" + savetxt(LONG) + "];",
    ],
    ids=range(8),
)
def test_long_tables(written, text):
    same(beamcast.load(written(text), axes="user,antenna"), LONG)


@pytest.mark.parametrize("cell", ["(1.5)", "1.2.3", "j", "1,2"])
def test_a_fault_far_down_a_long_table_is_named(written, cell):
    lines = csv("", *LONG.T.tolist()).splitlines()
    lines[300] = f"1j,{cell},2j"
    assert "line 301" in refusal(written("\n".join(lines)))


def test_a_scale_factor_above_a_long_matrix_is_applied(written):
    same(beamcast.load(written("2 *\n" + savetxt(LONG)), axes="user,antenna"), 2 * LONG)
