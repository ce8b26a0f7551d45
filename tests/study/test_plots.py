import io
import subprocess
import sys

import numpy as np
import pytest

import beamcast
from beamcast._frontends.study.report import Study
from beamcast._frontends.study.rows import Row
from beamcast._model.channels import steering

matplotlib = pytest.importorskip("matplotlib")
from beamcast import plots

pytestmark = pytest.mark.filterwarnings("error")
H = beamcast.rayleigh(3, 6, 0)


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return figure.axes


def made_up_study(method="mine"):
    gaps = [0.0, 0.05, 0.2, None]
    return Study(
        tuple(
            Row(2, users, i, i, method, "failed" if gap is None else "feasible", 1, 1, 1, True, gap, users + i, 0.5, "")
            for users in (8, 4)
            for i, gap in enumerate(gaps)
        )
    )


def test_the_overview_shows_the_history_and_the_targets():
    target = np.arange(1.0, 7.0)
    result = beamcast.solve(H, snr=target, method="acr-bb", history=True)
    bounds, gap, snrs = drawn(plots.overview(result, target))
    upper, lower = (line.get_ydata() for line in bounds.lines)
    assert np.array_equal(upper, result.history.upper) and np.array_equal(lower, result.history.lower)
    assert gap.lines[0].get_ydata()[0] == pytest.approx(upper[0] / lower[0] - 1)
    assert snrs.lines[0].get_ydata() == pytest.approx(10 * np.log10(abs(H @ result.w) ** 2), abs=1e-9)
    assert [ends[0, 1] for ends in snrs.collections[-1].get_segments()] == pytest.approx(10 * np.log10(target))


@pytest.mark.parametrize("solver", ["solve", "max_min"])
@pytest.mark.parametrize(("channels", "method", "history"), [(1e-7 * H, "mu", False), (H[:1], "global", True)])
def test_an_answer_without_a_search_is_in_view(solver, channels, method, history):
    for ax in drawn(plots.overview(getattr(beamcast, solver)(channels, method=method, history=history))):
        low, high = ax.get_ylim()
        assert all(low < line.get_ydata()[-1] < high for line in ax.lines)


def test_a_matched_beam_points_at_its_user():
    row = steering(8, [25.0])
    pattern, users = drawn(plots.beam_pattern(1e-9 * row[0].conj(), row))[0].lines
    assert pattern.get_xydata()[pattern.get_ydata().argmax()] == pytest.approx([25, 10 * np.log10(8)])
    assert users.get_xdata() == pytest.approx([25])


def test_the_cuts_meet_the_circle_at_the_ends_of_the_sector():
    (ax,) = drawn(plots.sector(1.0, 2.5))
    (cuts,) = [line for line in ax.lines if line.get_label() == "Argument cuts"]
    assert cuts.get_xydata()[1:3] @ [1, 1j] == pytest.approx(np.exp([1j, 2.5j]))


def test_the_gap_distribution_counts_a_failure_against_its_method():
    panels = drawn(plots.gap_distribution(made_up_study()))
    x, share = panels[0].lines[0].get_data()
    assert len(panels) == 2
    assert [share[x <= gap][-1] for gap in (0.1, 4.9, 5.1, 99)] == [25, 25, 50, 75]


def test_scaling_shows_the_means_in_order_of_users():
    seconds, iterations = drawn(plots.scaling(made_up_study()))
    assert seconds.lines[0].get_xydata().tolist() == [[4, 0.5], [8, 0.5]]
    assert iterations.lines[0].get_xydata() == pytest.approx(np.array([[4, 5.5], [8, 9.5]]))


def test_a_name_is_never_mathtext_and_never_hidden():
    name = r"_a$\nonsense{$"
    figure = matplotlib.figure.Figure()
    assert plots.gap_distribution(made_up_study(name), (2, 4), ax=figure.add_subplot()) is figure
    assert [text.get_text() for text in drawn(figure)[0].get_legend().get_texts()] == [name]


def test_pyplot_and_the_settings_are_left_alone():
    code = """
import io, sys, matplotlib, beamcast
before = dict(dict.items(matplotlib.rcParams))
beamcast.plots.sector().savefig(pdf := io.BytesIO(), format="pdf")
assert b"Type3" not in pdf.getvalue()
assert "matplotlib.pyplot" not in sys.modules and dict(dict.items(matplotlib.rcParams)) == before
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr == ""


@pytest.mark.parametrize(
    "call",
    [
        lambda: plots.overview(H),
        lambda: plots.snrs(beamcast.solve(H, method="mu"), [1, 2]),
        lambda: plots.snrs(beamcast.solve(H, method="mu"), -3),
        lambda: plots.beam_pattern([0, 0]),
        lambda: plots.beam_pattern([1, 1], H),
        lambda: plots.sector(0, 4),
        lambda: plots.gap_distribution(made_up_study(), (9, 9)),
        lambda: plots.gap_distribution(Study(())),
        lambda: plots.scaling(made_up_study(), "power"),
    ],
)
def test_what_cannot_be_drawn_is_refused(call):
    with pytest.raises(beamcast.InputError):
        call()
