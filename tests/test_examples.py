"""Each example runs, draws its picture, and shows what it says."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def own_heuristic(found):
    gaps = {
        method: [row.gap for row in found["study"].rows if row.method == method] for method in ("sla", "reweighted")
    }
    return len(gaps["reweighted"]) == 200 and np.mean(gaps["reweighted"]) > np.mean(gaps["sla"]) > 0


def device_selection(found):
    best, by_gain, admitted = np.array(found["best"]), np.array(found["by_gain"]), len(found["admitted"].served)
    return all(best <= by_gain * 1.0001) and any(best < 0.9 * by_gain) and admitted == 7 + sum(best <= 0.1)


def reflecting_surface(found):
    unlimited, two_bits, one_bit = (line.get_ydata() for line in found["ax"].lines)
    return all(unlimited > two_bits) and all(two_bits > one_bit) and all(np.diff(one_bit) > 0)


def broadcast_beam(found):
    free, turned_down, limited = (abs(found["sector"] @ w).min() for w in found["beams"].values())
    return free > limited > turned_down and max(abs(found["limited"].w) ** 2) <= found["limit"]


def three_groups(found):
    return found["together"].status == "optimal" and found["together"].power < 0.9 * sum(found["apart"])


def channel_errors(found):
    return min(found["missed"]["taken as exact"][1:]) > 10 and not any(found["missed"]["with error="])


def surface_and_beam(found):
    bound, together, in_turn = map(np.array, found["curves"].values())
    return all(bound >= together) and all(together > in_turn)


def moving_antennas(found):
    start, step = found["track"][0], 1e-6 * np.array([1, -2, 3, 1])
    (ahead, slope), (behind, _) = (found["power_and_slope"](start + sign * step) for sign in (1, -1))
    return slope @ step == pytest.approx((ahead - behind) / 2, rel=1e-3) and found["powers"][-1] < 0.9 * ahead


@pytest.mark.parametrize("name", sorted(script.stem for script in EXAMPLES.glob("*.py")))
def test_an_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    found = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert globals()[name](found)
    assert plt.imread(f"{name}.png").shape == pytest.approx(plt.imread(EXAMPLES / f"{name}.png").shape, rel=0.1)
    plt.close("all")
