import math

import numpy as np
import pytest
from scipy import stats

from beamcast._frontends.study.report import Study
from beamcast._frontends.study.rows import Row
from beamcast._frontends.study.summary import chance, mean
from beamcast._frontends.study.tables import Table, number


def row(draw, gap, method="mine", proved=True, lower=1.0):
    if gap is None:
        return Row(2, 3, draw, draw, method, "failed", None, 1.0, lower, proved, None, None, None, "no luck")
    return Row(2, 3, draw, draw, method, "feasible", 1 + gap, 1.0, lower, proved, gap, 10 * draw, 0.5, "")


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_interval_of_a_mean_is_students(scale):
    values = np.random.default_rng(0).exponential(size=12)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert np.array(mean(list(scale * values))) / scale == pytest.approx((values.mean(), *expected))


@pytest.mark.parametrize("hits", [0, 1, 25, 50])
def test_the_interval_of_a_chance_is_wilsons(hits):
    assert chance(hits, 50) == pytest.approx((hits / 50, *stats.binomtest(hits, 50).proportion_ci(method="wilson")))


def test_a_failure_is_a_miss_and_stays_out_of_the_means():
    found = Study((row(0, 0.0), row(1, 0.0009), row(2, 0.0011), row(3, 0.398), row(4, None)))
    (summary,) = found.summary()
    assert (summary.draws, summary.failures, summary.worst_gap, summary.worst_iterations) == (5, 1, 0.398, 30)
    assert (summary.gap.value, summary.hit_rate.value, summary.iterations.value) == pytest.approx((0.1, 0.4, 15))
    for text in (str(found), found.markdown(), found.latex()):
        assert "5 (1 failed)" in text and "39.80" in text and "40 (12 to 77)" in text and "no luck" in text


def test_an_unproved_hit_counts_only_against_the_bound():
    assert row(0, 0.0, proved=False, lower=0.9995).hit
    assert not row(0, 0.0, proved=False, lower=0.99).hit


def test_one_draw_has_no_interval_and_none_no_mean():
    one, none = Study((row(0, 0.5), row(0, None, "other"))).summary()
    assert one.gap.value == 0.5 and math.isnan(one.gap.low) and math.isnan(none.gap.value)
    assert "nan" not in str(Study((row(0, 0.5), row(0, None, "other"))))


def test_names_stay_text():
    table = Table(["Method", "Gap %"], [[r"[a]|*b*_<i>$\input&#", "1 ± 2†"]], notes=["# a_b"])
    assert r"| \[a\]\|\*b\*\_\<i\>\$\\input\&# | 1 ± 2† |" in table.markdown()
    assert r"\# a\_b" in table.markdown()
    latex = r"{[}a{]}\textbar{}{*}b{*}\_\textless{}i\textgreater{}\$\textbackslash{}input\&\# & 1 $\pm$ 2$^\dagger$ \\"
    assert latex in table.latex() and r"Gap \%" in table.latex()


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (9.996, "10.0"), (64168.9, "64,169"), (3e13, "3.00e+13"), (None, "-")],
)
def test_numbers_show_three_digits(value, text):
    assert number(value) == text
