"""Users who are more than one row, beside SCIP and the relaxation in CVXPY; and what channel errors cost."""

import math
from importlib.util import find_spec

import numpy as np

import beamcast
from beamcast._model.channels import named_model

from .common import GAP, GENERAL_SOLVERS, duration, header, row, timed
from .models import GeneralLayers

SIZES = [(4, 16, 2), (8, 16, 2), (8, 32, 2), (8, 64, 4), (4, 100, 2), (8, 64, 2), (16, 48, 2), (64, 200, 64)]
_QUICK = 0.2  # seconds; general solvers are run only beside proofs that take less


def matrices(antennas, users, rank, seed, model="rayleigh"):
    """With geometry, a user's rows are the paths of one draw."""
    return named_model(model)(antennas, users * rank, seed).reshape(users, rank, antennas) / math.sqrt(rank)


def relaxation_in_cvxpy(H):
    """Return the seconds for stating and solving it, and its value."""
    import cvxpy as cp

    def solve():
        X, R = cp.Variable((H.shape[2],) * 2, hermitian=True), (H.conj().mT @ H).reshape(len(H), -1)
        return cp.Problem(cp.Minimize(cp.real(cp.trace(X))), [X >> 0, cp.real(R @ cp.vec(X, order="F")) >= 1]).solve()

    return timed(solve)


def proofs(setup):
    """`global` gets the patience, and the largest size a tenth of it."""
    names = "proved", "median", "worst", "worst gap", "local", "its mean loss", "CVXPY's relaxation", "its gap"
    header("antennas, users, rank", "channels", *names, *GENERAL_SOLVERS)
    for size, model in [*((size, "rayleigh") for size in SIZES), *((size, "los") for size in SIZES[1:3])]:
        if not setup.wants(size):
            continue
        draws = [matrices(*size, setup.first_seed + i, model) for i in range(setup.draws)]
        users = [beamcast.covariances(H.conj().mT @ H) if size[2] > 4 else beamcast.multi_antenna(H) for H in draws]
        local = [beamcast.solve(each, method="local") for each in users]
        best = [beamcast.solve(each, gap=GAP, time_limit=setup.patience / (1 + 9 * (size[2] > 4))) for each in users]
        seconds, relaxed, general = [each.seconds for each in best], ["", ""], [""] * len(GENERAL_SOLVERS)
        if find_spec("cvxpy"):
            relaxed = relaxation_in_cvxpy(draws[0])
            relaxed = duration(relaxed[0]), f"{best[0].power / relaxed[1] - 1:.1%}"
        if seconds[0] < _QUICK and model == "rayleigh":
            general = setup.against_general_solvers([GeneralLayers(draws[0], best[0].w)], seconds[0])
        proved = f"{sum(each.status == 'optimal' for each in best)} of {len(best)}"
        loss = np.mean([a.power / b.power - 1 for a, b in zip(local, best, strict=True)])
        times = duration(np.median(seconds)), duration(max(seconds)), f"{max(each.gap for each in best):.1%}"
        row(
            size,
            model,
            proved,
            *times,
            duration(np.median([each.seconds for each in local])),
            f"{loss:z.2%}",
            *relaxed,
            *general,
        )


def errors(setup):
    """The total time of 20 draws over that of the plain solves, at the default gap."""
    header("antennas, users", "channels", "plain", "equal errors", "errors of 10% of each channel", "of 0 to 20%")
    for size, model in [
        *((size, "rayleigh") for size in [(4, 8), (4, 40), (8, 16), (8, 32), (16, 24)]),
        ((16, 24), "planar:paths=3"),
        ((16, 24), "cell-free"),
    ]:
        draws = [named_model(model)(*size, setup.first_seed + i) for i in range(20)]
        totals = np.zeros(4)
        for H in draws:
            lengths = np.linalg.norm(H, axis=1)
            each = [None, 0.1 * lengths.min(), 0.1 * lengths, np.linspace(0, 0.2, len(H)) * lengths]
            totals += [timed(beamcast.solve, H, error=error)[0] for error in each]
        row(
            size,
            model.partition(":")[0],
            duration(totals[0] / len(draws)),
            *(f"{each / totals[0]:.2f}" for each in totals[1:]),
        )
