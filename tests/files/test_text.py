import gzip
import io
import sys

import numpy as np
import pytest
from files.file_samples import H, refusal, same
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import beamcast
from beamcast._frontends.cli.source import read_source

M = [[1.5 + 2j, -3.25], [0.5j, 4 - 1e-7j]]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "channel.txt"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def sign(value):
    return "-" if np.signbit(value) else "+"


NOTATIONS = {
    "matlab": lambda a, b: f"{a!r}{sign(b)}{abs(b)!r}i",
    "spaced": lambda a, b: f"{a!r} {sign(b)} {abs(b)!r}j",
    "python": lambda a, b: f"({a!r}{sign(b)}{abs(b)!r}j)",
    "julia": lambda a, b: f"{a!r} {sign(b)} {abs(b)!r}im",
    "c++": lambda a, b: f"({a!r},{b!r})",
    "pair with a space": lambda a, b: f"({a!r}, {b!r})",
    "fortran": lambda a, b: f"({a:.17E},{b:.17E})".replace("E", "D"),
    "old numpy": lambda a, b: f"({a:.18e}+{b:.18e}j)",
    "unit first": lambda a, b: f"{a!r}{sign(b)}j{abs(b)!r}",
    "product": lambda a, b: f"{a!r}{sign(b)}{abs(b)!r}*1i",
    "bare reals": lambda a, b: f"{a!r}{sign(b)}{abs(b)!r}i" if b else repr(a),
}
matrices = arrays(
    np.complex128,
    array_shapes(min_dims=2, max_dims=2, max_side=5),
    elements=st.builds(
        complex, st.floats(allow_nan=False, allow_infinity=False), st.just(0.0) | st.floats(-1e30, 1e30)
    ),
)


@pytest.mark.parametrize("notation", NOTATIONS)
@given(
    values=matrices,
    separator=st.sampled_from([",", ", ", "\t", ";", " ", "   ", " | "]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    title=st.sampled_from([None, "Kanäle im Hörsaal, measured on 3 May", "# 1,2,3 are not values", "% µ"]),
    header=st.booleans(),
    gaps=st.booleans(),
)
def test_a_table_round_trips(written, notation, values, separator, line_end, encoding, title, header, gaps):
    rows = [[NOTATIONS[notation](z.real, z.imag) for z in row] for row in values.tolist()]
    if header:
        rows.insert(0, [f"h{n}" for n in range(values.shape[1])])
    lines = ([title] if title else []) + [separator.join(row) for row in rows]
    text = (line_end * (1 + gaps)).join(lines) + line_end
    same(beamcast.load(written(text.encode(encoding)), raw=True).astype(complex), values)


@given(values=matrices, separator=st.sampled_from([";", "\t"]))
def test_decimal_commas_round_trip(written, values, separator):
    values = np.hstack([values, values])  # one column has no separator to tell its commas from
    lines = [separator.join(NOTATIONS["matlab"](z.real, z.imag) for z in row) for row in values.tolist()]
    same(beamcast.load(written("\n".join(lines).replace(".", ",")), raw=True).astype(complex), values)


@given(values=matrices, style=st.sampled_from([str, repr, lambda a: str(a.tolist())]), width=st.integers(40, 200))
def test_what_numpy_prints_round_trips(written, values, style, width):
    with np.printoptions(floatmode="unique", linewidth=width):
        text = style(values)
    same(beamcast.load(written(text), raw=True).astype(complex), values)


@given(row=st.integers(0, 4), column=st.integers(0, 2), junk=st.sampled_from(["abc", "1.2.3", "1+2k", "#DIV/0!", "5%"]))
def test_a_damaged_cell_is_never_passed_over(written, row, column, junk):
    cells = [[str(z) for z in line] for line in H.tolist()]
    cells[row][column] = junk
    message = refusal(written("\n".join(map(",".join, cells))))
    assert message == f"line {row + 1}, column {column + 1}: '{junk}' is not a number"


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,(1.5+2j),(-3.25+0j)\n1,0.5j,(4-1e-07j)\n",
        ",a,b\n7,1.5+2j,-3.25\n9,0.5j,4-1e-07j\n",
        ",10,20\n7,1.5+2j,-3.25\n9,0.5j,4-1e-07j\n",
        "Unnamed: 0,0,1\n0,1.5+2j,-3.25\n1,0.5j,4-1e-07j\n",
        "name,0,1\nAda,1.5+2j,-3.25\nBo,0.5j,4-1e-07j\n",
        "user 1\t1.5+2j\t-3.25\nuser 2\t0.5j\t4-1e-07j\n",
        "1,5+2j -3,25\n0,5j 4-1e-07j\n",
        "          0         1\n0  1.5+2.0j  -3.25+0.0j\n1  0.0+0.5j  4.0-1e-7j\n",
        '"V1" "V2"\n"1" 1.5+2i -3.25+0i\n"2" 0+0.5i 4-1e-07i\n',
        '"","V1","V2"\n"1",1.5+2i,-3.25+0i\n"2",0+0.5i,4-1e-07i\n',
        "re1,im1,re2,im2\n1.5,2,-3.25,0\n0,0.5,4,-1e-7\n",
        "h1_real,h2_real,h1_imag,h2_imag\n1.5,-3.25,2,0\n0,4,0.5,-1e-7\n",
        "Im(h1);Re(h1);Im(h2);Re(h2)\n2;1,5;0;-3,25\n0,5;0;-1E-07;4\n",
        "I1,Q1,I2,Q2\n1.5,2,-3.25,0\n0,0.5,4,-1e-7\n",
        "first,,second,\nre,im,re,im\n1.5,2,-3.25,0\n0,0.5,4,-1e-7\n",
        "# re0 im0 re1 im1\n1.5 2 -3.25 0\n0 0.5 4 -1e-7\n",
        "Re h1  Im h1  Re h2  Im h2\n1.5 2 -3.25 0\n0 0.5 4 -1e-7\n",
        "re_1,1.5,-3.25\nim_1,2,0\nre_2,0,4\nim_2,0.5,-1e-7\n",
        "re1,im1,re2,im2\nV,V,V,V\n1.5,2,-3.25,0\n0,0.5,4,-1e-7\n",
        'name,re1,im1,re2,im2\n"by the\nwindow",1.5,2,-3.25,0\n3rd floor,0,0.5,4,-1e-7\n',
        "```csv\n1.5+2j,-3.25,near\n0.5j,4-1e-07j,far\n```\n",
        "1,5+2j;-3.25\n0,5j;4-1e-07j\n",
        "[Measured channels]\n1.5+2j,-3.25\n0.5j,4-1e-07j\n",
        "0,(1.5+2j),(-3.25+0j)\n7,(0+0.5j),(4-1e-07j)\n",
        "h[0],h[1]\n1.5+2j,-3.25\n0.5j,4-1e-07j\n",
        "[Measured]\n[1.5+2i, -3.25; 0.5i, 4-1e-7i]",
        "#,h1,h2\n1,1.5+2j,-3.25\n2,0.5j,4-1e-07j\n",
        "Lab,,\n,,\nh1,h2,\n1.5+2j,-3.25,\n,,\n0.5j,4-1e-07j,\n,,\nSource: the lab,,\n",
        "carrier 3.5 GHz,,\n,1.5+2j,-3.25\n,0.5j,4-1e-07j\n",
        'sep=,\n"1,5+2j","-3,25"\n"0,5j","4-1e-07j"\n',
        "1.5+2j \u22123.25  # near\n0.5j\u00a04\u22121e\u221207j % far\n\x1a",
        "| h1 | h2 |\n|---|---|\n| 1.5+2j | -3.25 |\n| 0.5j | 4-1e-07j |\n",
        "1.5+2i, -3.25;\n0.5i, 4-1e-7i;\n",
        "H = [1.5+2i, -3.25; 0.5i, 4-1e-7i];",
        "H = [\n 1.5+2i ...\n -3.25  % near\n 0.5i 4 - 1e-7i\n];\n",
        "2\u00d72 Matrix{ComplexF64}:\n 1.5+2.0im  -3.25+0.0im\n 0.0+0.5im  4.0-1.0e-7im\n",
        "ComplexF64[1.5 + 2.0im -3.25 + 0.0im; 0.0 + 0.5im 4.0 - 1.0e-7im]",
        "tensor([[ 1.5+2.j, -3.25+0.j],\n        [ 0.+0.5j,  4.-1e-07j]], dtype=torch.complex128)",
        "Time,h1,h2\n03-May-2024 10:00:00,1.5+2j,-3.25\n03-May-2024 10:00:01,0.5j,4-1e-07j\n",
        "time,h1,h2\n2024-05-03 10:00:00,1.5+2j,-3.25\n2024-05-03 10:00:01,0.5j,4-1e-07j\n",
    ],
)
def test_ways_to_write_one_matrix(written, text):
    same(beamcast.load(written(text), axes="user,antenna"), M)


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_savetxt(tmp_path, delimiter):
    np.savetxt(tmp_path / "h.txt.gz", H, delimiter=delimiter, header="three antennas here")
    same(beamcast.load(tmp_path / "h.txt.gz", axes="user,antenna"), H)


def test_counting_rows_and_columns_are_dropped_with_a_note(written):
    rows = [",".join(map(str, row)) for row in H.tolist()]
    for text in ("\n".join(["0,1,2", *rows]), "\n".join(f"{k},{row}" for k, row in enumerate(rows))):
        source = read_source(written(text), axes="user,antenna")
        same(source[0].H, H)
        assert source.notes[-1].endswith(("taken as a header", "set aside: column 0"))


def test_whole_numbers_that_happen_to_count_are_values(written):
    same(beamcast.load(written("0,1,2\n1,5,3\n2,2,7\n"), axes="user,antenna"), [[0, 1, 2], [1, 5, 3], [2, 2, 7]])


PASTED = """>> H

H =

   1.0e-06 *

  Columns 1 through 2

   0.1500 + 0.2000i  -0.3250 + 0.0000i
   0.0000 + 0.0500i   0.4000 - 0.0001i

  Column 3

   1.0000 + 0.0000i
  -2.0000 - 1.0000i

>>
"""


def test_a_pasted_matrix_has_its_scale_factor_applied_to_every_block(written):
    expected = 1e-6 * np.array([[0.15 + 0.2j, -0.325, 1], [0.05j, 0.4 - 0.0001j, -2 - 1j]])
    same(beamcast.load(written(PASTED), axes="antenna,user"), expected.conj().T)


@pytest.mark.parametrize(
    "text",
    ["H = 1.0e-03 *\n 1 2\n 3 4", "Run 3\nH = 1e-3*[1 2; 3 4];", "Common scale factor is 1.0000e-03\n\n 1 2\n 3 4"],
)
def test_other_places_for_a_scale_factor(written, text):
    same(beamcast.load(written(text), axes="user,antenna"), [[1e-3, 2e-3], [3e-3, 4e-3]])


def test_pasted_pages_each_have_their_own_scale_factor(written):
    path = written("H(:,:,1) =\n\n 1.0e+03 *\n\n 1 2\n 3 4\n\nH(:,:,2) =\n\n 5 6\n 7 8\n\nsnr =\n\n 3 6\n")
    same(beamcast.load(path, "H", "user,antenna,batch"), [[[1e3, 2e3], [3e3, 4e3]], [[5, 6], [7, 8]]])
    assert read_source(path, var="H", axes="user,antenna,1", snr="snr")[0].snr.tolist() == [3, 6]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("user,h1,h2\n4,1.5+2j,-3.25\n9,0.5j,4-1e-7j\n", M),
        ("ant0_re,ant0_im,ant1_re,ant1_im\n1.5,2,-3.25,0\n0,0.5,4,-1e-7\n", M),
        ("User 1,User 2\n1.5+2j,-3.25\n0.5j,4-1e-7j\n", np.conj(M).T),
        ("user,antenna,re,im\n2,1,0,0.5\n1,1,1.5,2\n1,2,-3.25,0\n2,2,4,-1e-7\n", M),
        ("antenna,user,h\n1,b,1.5+2j\n2,b,-3.25\n1,a,0.5j\n2,a,4-1e-7j\n", M),
    ],
)
def test_a_header_can_name_the_axes(written, text, expected):
    same(beamcast.load(written(text)), expected)


def test_named_columns_beside_the_channel_are_variables(written):
    source = read_source(written("user,h1,h2,snr_db,x\n0,1.5+2j,-3.25,10,7.5\n1,0.5j,4-1e-7j,20,8\n"), snr_db="snr_db")
    same(source[0].H, M)
    assert source[0].snr.tolist() == [10, 100]
    assert source.notes == (
        "the channel in columns h1, h2; the user index in column user",
        "set aside: columns snr_db, x",
    )


@pytest.mark.parametrize("mark", ["", "NaN", "NA", "#N/A", "NaN+NaNi", "(nan+nanj)", "-Inf"])
def test_missing_values_make_a_user_unreachable(written, mark):
    path = written(f"1.5+2j,-3.25\n{mark},1\n0.5j,4-1e-7j\n")
    assert refusal(path).startswith("user 1 has NaN or infinite entries")
    channels, dropped = beamcast.load(path, axes="user,antenna", drop_unreachable=True)
    same(channels, M)
    assert dropped == [1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3.5\n4,5\n6,7,8\n", "line 2 has 2 values, but line 1 has 3"),
        ("1.5,2\n4,5,6\n6,7,8\n", "line 1 has 2 values, but line 2 has 3"),
        ("1,5;2.500\n3;4\n", "use one decimal mark"),
        ("1.5,(2.5)\n3,4\n", "with a minus sign if it is negative"),
        ('a,b\n1,2.5\n"3,4\n5,6\n', "quotation mark on line 3"),
        ("1,234\t5\n6\t7\n", "decimal comma or a thousands comma"),
        ("1.5 -2j\n3.5 -4j\n", "could be one number or two"),
        ("0,1\n0.5,2.5\n", "could be a header"),
        ("1,2,3\n0.5,2.5,1j\n", "could be a header"),
        ("1,0.5\n2,0.7\n3,0.1\n", "could count the rows"),
        ("re1,im1,re2\n1,2,3\n", "'re2' has no partner"),
        ("mag,phase\n1.5,90\n", "magnitudes and phases"),
        ("a,1.5,2\nb,3,4.5\nTotal,4.5,6.5\n", "line 3 is a summary"),
        ("h1,h2\n1.5,2\nh1,h2\n3,4\n", "line 3, column 1: 'h1' is not a number"),
        ("user,antenna,h\n1,1,0.5\n1,1,0.7\n", "more than one row"),
        ("[[1.5 2.5]\n ...\n [3.5 4.5]]", "print the whole array"),
        ("[[1.5 ... 2.5]\n [3.5 ... 4.5]]", "parts left out"),
        ("[[[1 2] [3 4]] [[5 6] [7 8]]]", "three deep"),
        ("[1 2i; 3 4]'", "a transpose is not applied"),
        ("1.0e-07 *,,\n1,2.5,3\n4,5,6\n", "line 1 looks like a scale factor"),
        ("10^-7 \xd7\n1 2.5 3\n4 5 6\n", "line 1"),
        ("1e-7 *\n[1 2; 3 4]", "line 1 has numbers that are not part"),
        ("[1 i; 3 4]", "write the imaginary unit as 1i"),
        ("[1 2; 3 4", "brackets do not match"),
        ("H =\n 1 2\nH =\n 3 4\n", "H more than once"),
        (PASTED.replace("Column 3", "Column 5"), "says 'Column 5', but 2 columns precede it"),
        (PASTED.replace("  -2.0000 - 1.0000i\n", ""), "has 1 rows, and the first has 2"),
        ("Dear reader,\nhello.\n", "no table of numbers"),
        ("\x1b[31m1,2\n", "not a MATLAB"),
        ("1,\u202e2\n3,4\n", "'\\u202e2' is not a number"),
    ],
)
def test_ambiguity_is_refused_with_its_cause(written, text, cause):
    assert cause in refusal(written(text))


def test_a_table_needs_axes_like_any_array(written):
    assert "--axes antenna,user" in refusal(written("h1,h2\n1.5,2\n3,4\n"), axes=None)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input(monkeypatch, pack):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(b"1.5+2i -3.25\n0.5i 4-1e-7i\n"))))
    same(beamcast.load("-", axes="user,antenna"), M)


def test_a_sentence_that_begins_with_a_count_names_no_columns(written):
    same(beamcast.load(written("# 1,2,3 are not values\n0,0,0\n0,0,1j\n"), raw=True), np.array([[0, 0, 0], [0, 0, 1j]]))
