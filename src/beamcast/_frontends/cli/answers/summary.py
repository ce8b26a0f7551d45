"""Words what `solve` shows a person: a summary of one answer, a table of a batch, and the line of progress."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ...._errors import Infeasible
from ...._result import AdmitResult, Answer, MaxMinResult, Progress, SurfaceResult
from ...._support.wording import counted, listed, rough_time, time_left
from ..input.instances import Instance, Source
from ..question import Question
from ..terminal import columns, decibels

_MOST_WEIGHTS, _MOST_BEAMS, _MOST_GROUPS = 32, 3, 8
_BINDING = 1 - 1e-6
_MEANINGS = {
    "optimal": "proved within a gap of {gap:g}",
    "feasible": "not proved within a gap of {gap:g}",
    "time_limit": "the best answer when time ran out",
    "node_limit": "the best answer within the node limit",
    "interrupted": "the best answer so far",
}


def number(value: float, digits: int = 5, rounding: str = ROUND_HALF_EVEN) -> str:
    """Return `value` to so many significant digits, as in 1.4155 or 1.9920e10."""
    if not math.isfinite(value) or not value:
        return f"{value:g}"
    rounded = Context(prec=digits, rounding=rounding).create_decimal(float(value))
    if -3 <= rounded.adjusted() < digits:
        return f"{rounded:.{digits - 1 - rounded.adjusted()}f}"
    return f"{rounded:.{digits - 1}e}".replace("+", "")


class Display:
    """Words the answers for a person. Bounds are rounded outwards, so that they hold as printed."""

    def __init__(self, source: Source, method: str, gap: float, question: Question, watts: bool) -> None:
        self._source, self._method, self._gap, self._question, self._watts = source, method, gap, question, watts
        self._digits = min(17, max(5, 1 + math.ceil(-math.log10(gap) - 1e-9)))
        width = self._digits + 5
        self._widths = (8, width, 8, width + 2, 8, 13, 9)

    def answer(self, instance: Instance, result: Answer | Infeasible) -> str:
        """Describe a lone instance and its answer in full."""
        users, antennas = instance.H.shape
        rows = [*self._input(), ("Size", f"{self._inputs(antennas)}, {counted(users, 'user')}")]
        if instance.dropped:
            rows.append(("Dropped", f"user {listed(list(instance.dropped))} (counting from 0)"))
        if self._question.has_targets:
            rows.append(("SNR target", self._range(instance.snr, watts=False)))
        rows += [("Noise", self._range(instance.noise, self._watts)), *self._hardware(instance), ()]
        if isinstance(result, Infeasible):
            return columns([*rows, ("Status", str(result) if result.proved else f"{result.status}: {result}")])
        duration = f"{result.seconds * 1000:.3g} ms" if result.seconds < 0.1 else f"{result.seconds:,.2f} s"
        rows += [
            ("Status", f"{result.status}: {_MEANINGS[result.status].format(gap=self._gap)}"),
            *self._bracket(result),
            ("Gap", f"{result.gap:.3g}"),
            *self._beams(instance, result),
            *self._users(instance, result),
            *self._limits_that_bind(instance, result),
            ("Work", f"{self._method}, {counted(result.nodes, 'node')}, {duration}"),
            *([] if result.seconds_left is None else [("Time to a proof", rough_time(result.seconds_left))]),
            (),
            *_weights("w", _by_beam(result)),
            *(_weights("phases", result.phases[:, None]) if isinstance(result, SurfaceResult) else []),
        ]
        return columns(rows)

    def heading(self) -> str:
        """Return the top of a batch's table."""
        users, antennas = self._source[0].H.shape
        size = f"{self._inputs(antennas)} and {counted(users + len(self._source[0].dropped), 'user')}"
        rows = [*self._input(), ("Size", f"{counted(len(self._source), 'instance')} of {size}")]
        if self._question.call.label == "admit":
            names = ("served", "dBm" if self._watts else "dB", "upper bound")
        elif not self._question.has_targets:
            names = ("least SNR", "dB", "upper bound")
        else:
            names = ("power (W)", "dBm", "lower bound") if self._watts else ("power", "dB", "lower bound")
        return f"{columns(rows)}\n\n{self._line(('instance', *names, 'gap', 'nodes', 'seconds'), 'status')}"

    def row(self, instance: Instance, result: Answer | Infeasible | None) -> str:
        """Return the line of one instance in a batch's table."""
        if result is None or isinstance(result, Infeasible):
            return self._line((str(instance.index), *"-" * 6), "error" if result is None else result.status)
        in_db = decibels(result.power) + (30 if self._watts else 0)
        if isinstance(result, AdmitResult):
            value, bound = self._admitted(result)
        elif isinstance(result, MaxMinResult):
            value, in_db = number(result.min_snr, self._digits), decibels(result.min_snr)
            bound = number(result.upper_bound, self._digits, ROUND_CEILING)
        else:
            value, bound = number(result.power, self._digits), number(result.lower_bound, self._digits, ROUND_FLOOR)
        cells = (str(instance.index), value, f"{in_db:z.2f}", bound, f"{result.gap:.3g}")
        dropped = f", dropped user {listed(list(instance.dropped))}" if instance.dropped else ""
        if self._question.chooses_users:
            dropped += f", serves {_runs([instance.users[user] for user in result.served])}"
        return self._line((*cells, f"{result.nodes:,}", f"{result.seconds:.3f}"), f"{result.status}{dropped}")

    def totals(self, statuses: Sequence[str]) -> str:
        """Return the foot of a batch's table."""
        counts = Counter(statuses) + Counter({"not started": len(self._source) - len(statuses)})
        parts = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        return f"\n{counted(len(self._source), 'instance')}: {parts}"

    def progress(self, state: Progress) -> str:
        """Return the line that a running search redraws."""
        name = "power" if self._question.has_targets else "least SNR"
        lower, upper = number(state.lower, 5, ROUND_FLOOR), number(state.upper, 5, ROUND_CEILING)
        if self._question.call.label == "admit":
            counts = "users", f"{state.lower:.0f}", f"{state.upper:.0f}"
            name, lower, upper = ("weight", lower, upper) if "weights" in self._question.texts else counts
        gap = state.gap if state.lower > 0 else math.inf
        work = f"{counted(state.nodes, 'node')}  {state.seconds:.0f} s"
        left = "" if state.seconds_left is None else f"  {time_left(state.seconds_left)}"
        return f"{lower} <= {name} <= {upper}  gap {gap:.3g}  {work}{left}"

    def _inputs(self, count: int) -> str:
        if "surface" not in self._source.options:
            return counted(count, "antenna")
        return f"{counted(self._source.options['surface'].shape[-1], 'antenna')}, {counted(count, 'element')}"

    def _input(self) -> list[tuple[str, ...]]:
        receives = "h_k^H w" if self._source.conjugated else "(H @ w)[k], with no conjugate"
        receives = self._source.convention if self._source.channels.kind else receives
        rows: list[tuple[str, ...]] = [
            ("Input", self._source.description),
            *(("" if place else "Read", note) for place, note in enumerate(self._source.notes)),
            ("Convention", f"user k receives {receives}"),
        ]
        budget = self._question.budget
        if budget is not None and budget != math.inf:
            rows.append(("Power budget", self._with_db(budget, self._watts)))
        return rows

    def binding(self, instance: Instance, result: Answer) -> dict[str, NDArray[np.int64]]:
        """Return the antennas, by their index in the input, and the protected receivers that are at their limits."""
        options, found = instance.options, {}
        if "antenna_power" in options:
            powers = (abs(_by_beam(result)) ** 2).sum(axis=1)
            antennas = self._source.channels.selection.numbers("antenna")
            found["antennas"] = antennas[powers >= options["antenna_power"] * _BINDING]
        if "protect" in options:
            links = np.reshape(options.get("protect_direct", 0), (-1, 1))
            received = (abs(options["protect"] @ _by_beam(result) + links) ** 2).sum(axis=1)
            found["receivers"] = np.flatnonzero(received >= options["interference"] * _BINDING)
        return found

    def _limits_that_bind(self, instance: Instance, result: Answer) -> list[tuple[str, ...]]:
        if not (binding := self.binding(instance, result)):
            return []
        names = {"antennas": "antenna", "receivers": "protected receiver"}
        parts = [f"{names[name]} {_runs(rows.tolist())}" for name, rows in binding.items() if len(rows)]
        is_spent = result.power >= (self._question.budget or math.inf) * _BINDING
        text = "; ".join(["the budget"] * is_spent + parts) + " (counting from 0)" * bool(parts)
        return [("Limits that bind", text or "none")]

    def _hardware(self, instance: Instance) -> list[tuple[str, ...]]:
        options, bits, rows = instance.options, self._question.counts.get("bits"), list[tuple[str, ...]]()
        if "antenna_power" in options:
            rows.append(("Antenna limit", self._range(options["antenna_power"], watts=True)))
        if "protect" in options:
            limit = self._range(options["interference"], watts=True)
            rows.append(("Protected", f"{counted(len(options['protect']), 'receiver')}, at {limit}"))
        if most := self._question.counts.get("active_antennas"):
            rows.append(("Active antennas", f"at most {most:,}"))
        if "error" in options:
            rows.append(
                ("Channel errors", f"up to {number(max(options['error']))}; each SNR is that of the worst case")
            )
        if self._question.call.label in ("phase-only", "surface"):
            phases = f"phases of {counted(bits, 'bit')}" if bits else "any phases"
            rows.append(("Weights", f"{phases}, with {'a' if 'direct' in options else 'no'} direct link"))
        return rows

    def _beams(self, instance: Instance, result: Answer) -> list[tuple[str, ...]]:
        if result.groups is None:
            return [("Beams", _beams_in_use(result))] if result.w.ndim == 2 else []
        rows: list[tuple[str, ...]] = [
            ("Groups", f"{result.w.shape[1]}, a column of w each; every SNR is then an SINR")
        ]
        for group, beam in enumerate(result.w.T[:_MOST_GROUPS]):
            users, power = (
                _runs(np.array(instance.users)[result.groups == group].tolist()),
                float(np.vdot(beam, beam).real),
            )
            rows.append(("", f"user {users}: power {self._with_db(power, self._watts) if power else 0}"))
        return rows

    def _users(self, instance: Instance, result: Answer) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        if self._question.chooses_users:
            served = [instance.users[user] for user in result.served]
            left_out = sorted(set(instance.users) - set(served))
            rows += [("Served", f"{_runs(served)} (counting from 0)"), ("Left out", _runs(left_out))]
        if "active_antennas" in self._question.counts:
            sending = self._source.channels.selection.numbers("antenna")[result.w != 0].tolist()
            rows.append(("Antennas in use", f"{_runs(sending)} (counting from 0)" if sending else "none"))
        return [*rows, ("SNR reached", self._range(result.snr[result.served], False))] if len(result.served) else rows

    def _bracket(self, result: Answer) -> list[tuple[str, ...]]:
        if isinstance(result, AdmitResult):
            power = self._with_db(result.power, self._watts) if result.power else "0"
            (served, bound), what = self._admitted(result), "Users" if result.weight is None else "Weight"
            return [(f"{what} served", served), ("Upper bound", bound), ("Power", power)]
        if isinstance(result, MaxMinResult):
            bound = self._with_db(result.upper_bound, watts=False, rounding=ROUND_CEILING)
            return [("Least SNR", self._with_db(result.min_snr, watts=False)), ("Upper bound", bound)]
        bound = self._with_db(result.lower_bound, self._watts, ROUND_FLOOR)
        return [("Power", self._with_db(result.power, self._watts)), ("Lower bound", bound)]

    def _admitted(self, result: AdmitResult) -> tuple[str, str]:
        if result.weight is None:
            return f"{len(result.served):,}", f"{result.upper_bound:,}"
        return number(result.weight, self._digits), number(result.upper_bound, self._digits, ROUND_CEILING)

    def _with_db(self, value: float, watts: bool, rounding: str = ROUND_HALF_EVEN) -> str:
        linear = number(value, self._digits, rounding)
        return f"{linear} W ({decibels(value) + 30:z.2f} dBm)" if watts else f"{linear} ({decibels(value):z.2f} dB)"

    def _range(self, values: Iterable[float], watts: bool) -> str:
        least, most = self._with_db(min(values), watts), self._with_db(max(values), watts)
        return least if least == most else f"{least} to {most}"

    def _line(self, cells: Sequence[str], last: str) -> str:
        return " ".join(cell.rjust(width) for cell, width in zip(cells, self._widths, strict=True)) + f"  {last}"


def _weights(name: str, weights: NDArray[np.complex128]) -> list[tuple[str, ...]]:
    if len(weights) > _MOST_WEIGHTS or weights.shape[1] > _MOST_BEAMS:
        return [(name, f"{weights.size:,} weights: use --out or --json to get them")]
    lines = ("   ".join(f"{z.real:+z.5e} {z.imag:+z.5e}j" for z in row) for row in weights)
    return [("" if n else name, line) for n, line in enumerate(lines)]


def _by_beam(result: Answer) -> NDArray[np.complex128]:
    return result.w.reshape(len(result.w), -1)


def _beams_in_use(result: Answer) -> str:
    used, beams = np.count_nonzero(result.w.any(axis=0)), result.w.shape[1]
    return f"{beams}, a column of w each" + (f"; {used} would do" if used < beams else "")


def _runs(users: list[int]) -> str:
    """List the users in runs, as in 0-4, 7, 9, 10."""
    runs = [[user for _, user in run] for _, run in groupby(enumerate(sorted(users)), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else listed(run) for run in runs) or "nobody"
