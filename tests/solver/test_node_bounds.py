"""Both node solvers against general ones, on random nodes."""

import math

import numpy as np
import pytest
from instances import FAMILIES, reduced
from scipy import sparse

import beamcast
from beamcast._solver.bounds.sdp.alone import relax
from beamcast._solver.branching.decisions import SECTOR
from beamcast._solver.dive.depth_first import QP
from beamcast._solver.dive.interface import SearchRequest
from beamcast._solver.dive.nodes import Node
from beamcast._solver.dive.workspace import Goal, Workspace
from beamcast._solver.layout import lay_out

clarabel = pytest.importorskip("clarabel")
daqp = pytest.importorskip("daqp")


def random_sectors(rng, problem, count):
    """Sectors as (user, low angle, high angle), around the phases of a random point so that most nodes are feasible."""
    anchor = problem.radius.argmax()
    c = problem.rows @ FAMILIES["rayleigh"](rng, problem.rows.shape[1])
    phases = np.angle(c / c[anchor]) + rng.normal(size=len(c)) * 0.2
    users = rng.permutation(np.delete(np.arange(len(c)), anchor))[:count]
    return [(k, phases[k] - rng.uniform(0.02, 1), phases[k] + rng.uniform(0.02, 1)) for k in users]


def as_node(sectors):
    rows = [(SECTOR, k, math.cos(low), math.sin(low), math.cos(high), math.sin(high)) for k, low, high in sectors]
    return Node(0.0, 0, np.array(rows, dtype=float).tobytes())


def real_rows(problem):
    G = problem.rows
    return np.hstack([G.real, -G.imag]), np.hstack([G.imag, G.real])


def argument_cuts(problem, sectors):
    """A x >= b, from the paper's Proposition 1. The first row is an equality."""
    re, im = real_rows(problem)
    anchor = problem.radius.argmax()
    rows, floors = [im[anchor], re[anchor]], [0.0, problem.radius[anchor]]
    for k, low, high in sectors:
        middle = (low + high) / 2
        rows += [math.cos(low) * im[k] - math.sin(low) * re[k], math.sin(high) * re[k] - math.cos(high) * im[k]]
        rows.append(math.cos(middle) * re[k] + math.sin(middle) * im[k])
        floors += [0.0, 0.0, problem.radius[k] * math.cos((high - low) / 2)]
    return np.array(rows), np.array(floors)


def least_norm(problem, sectors):
    A, b = argument_cuts(problem, sectors)
    ceiling, sense = np.full(len(b), 1e30), np.zeros(len(b), np.intc)
    ceiling[0], sense[0] = 0.0, 5
    x, _, flag, _ = daqp.solve(np.eye(A.shape[1]), np.zeros(A.shape[1]), A, ceiling, b, sense, primal_tol=1e-11)
    assert flag in (1, -1)
    return x @ x if flag == 1 else math.inf


def semidefinite(problem, sectors):
    """Shor's relaxation in real unknowns, over the upper triangle of [X x; x' 1]; infinite if it is infeasible.

    None if Clarabel gives up.
    """
    (A, b), (re, im) = argument_cuts(problem, sectors), real_rows(problem)
    n = A.shape[1]
    j, i = np.tril_indices(n + 1)

    def packed(quadratic=0.0, linear=0.0, constant=0.0):
        matrix = np.zeros((n + 1, n + 1))
        matrix[:n, :n], matrix[:n, n], matrix[n, n] = quadratic, linear / 2, constant
        return matrix[i, j] * np.where(i == j, 1, math.sqrt(2))

    rows = [packed(constant=1), *(packed(linear=row) for row in A)]
    rows += [packed(np.outer(r, r) + np.outer(s, s)) for r, s in zip(re, im, strict=True)]
    floors = np.concatenate([[1], b, problem.radius**2, np.zeros(len(i))])
    cones = [clarabel.ZeroConeT(2), clarabel.NonnegativeConeT(len(rows) - 2), clarabel.PSDTriangleConeT(n + 1)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    constraints = sparse.csc_matrix(-np.vstack([rows, np.eye(len(i))]))
    nothing = sparse.csc_matrix((len(i), len(i)))
    solution = clarabel.DefaultSolver(nothing, packed(np.eye(n)), constraints, -floors, cones, settings).solve()
    if "Solved" in str(solution.status):
        return solution.obj_val
    return math.inf if "Infeasible" in str(solution.status) else None


@pytest.mark.parametrize("family", ["rayleigh", "real", "line of sight", "integers", "rank two"])
def test_qp_bound_matches_daqp_cold_and_warm(family):
    rng, infeasible, warm = np.random.default_rng(1), 0, 0
    for _ in range(150):
        problem = reduced(FAMILIES[family](rng, rng.integers(2, 20), rng.integers(2, 12)))
        sectors = random_sectors(rng, problem, rng.integers(0, 14))
        workspace = Workspace(lay_out(problem), Goal(gap=-1 + 1e-6, records=True))  # a cutoff of a million incumbents
        dive = QP.search(workspace, as_node(sectors), SearchRequest(first_id=1))
        workspace.learn(100.0, np.ones(problem.rows.shape[1], complex))
        for step in range(4):  # the top node, then its first child, grandchild and so on
            dive.advance(10**9, 1)
            record = workspace.collect().logs[0][0][-1]
            expected = least_norm(problem, sectors)
            if expected > 1e5:
                infeasible += 1
                assert record[1] > 1e5
                break
            assert record[1] == pytest.approx(expected, rel=1e-8)
            warm += step > 0
            if not record[4]:
                break
            user, low, high = int(record[5]), np.angle(complex(*record[6:8])), np.angle(complex(*record[8:10]))
            sectors = [s for s in sectors if s[0] != user] + [(user, low, low + (high - low) % (2 * np.pi))]
    assert infeasible > 0
    assert warm > 20


@pytest.mark.parametrize("family", ["rayleigh", "real", "line of sight", "integers", "rank two", "parallel"])
def test_sdp_bound_matches_clarabel(family):
    rng, compared = np.random.default_rng(2), 0
    for _ in range(25):
        problem = reduced(FAMILIES[family](rng, rng.integers(2, 14), rng.integers(2, 6)))
        sectors = random_sectors(rng, problem, rng.integers(0, 5))
        if (least := least_norm(problem, sectors)) < 1e3:
            relaxed = relax(lay_out(problem), least / 2, lambda: False, as_node(sectors).decisions)
            if (expected := semidefinite(problem, sectors)) is not None:
                assert relaxed.bound == pytest.approx(expected, rel=2e-6)
                compared += 1
    assert compared >= 15


@pytest.mark.parametrize("antennas", [2, 3, 4])
def test_sdr_is_not_misled_by_a_crowd_of_weak_users_in_one_direction(antennas):
    rng = np.random.default_rng(antennas)
    centres = np.repeat(FAMILIES["rayleigh"](rng, 8, antennas) * np.arange(1, 1.8, 0.1)[:, None], 200, axis=0)
    H = centres + 0.02 * FAMILIES["rayleigh"](rng, 1600, antennas)
    problem = reduced(H)
    expected = problem.reduction.power(semidefinite(problem, []))
    assert beamcast.solve(H, method="sdr").lower_bound == pytest.approx(expected, rel=1e-5)
    assert beamcast.solve(H, node_limit=1).lower_bound > 0.99 * expected


@pytest.mark.parametrize(("antennas", "users"), [(4, 8), (6, 12), (3, 300), (8, 150), (20, 6)])
def test_sdr_reports_the_relaxations_value(antennas, users):
    H = beamcast.rayleigh(antennas, users, 0)
    problem = reduced(H)
    expected = problem.reduction.power(semidefinite(problem, []))
    assert beamcast.solve(H, method="sdr").lower_bound == pytest.approx(expected, rel=2e-6)
