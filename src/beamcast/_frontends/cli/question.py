"""What a command is asked to solve: the flags that choose a problem, and their checks."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ..._errors import InputError

if TYPE_CHECKING:
    from ..._result import Answer
    from .input.instances import Instance


def _option(flag: str, metavar: str | None, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Problem", show_default=False)


_VALUES = "one number, a comma list or a variable in FILE"
MaxMin = Annotated[bool, _option("--max-min", None, "Maximise the least SNR within a power budget.")]
Admit = Annotated[bool, _option("--admit", None, "Serve as many users as the budget of --power-dbm allows.")]
PowerDbm = Annotated[
    float | None,
    _option(
        "--power-dbm", "DBM", "The budget of --admit, or of --max-min: by default 30 dBm, or all that antennas allow."
    ),
]
Serve = Annotated[int | None, _option("--serve", "K", "Serve any K users, whoever can be served best.")]
AntennaPowerDbm = Annotated[str | None, _option("--antenna-power-dbm", "DBM", f"The most for each antenna: {_VALUES}.")]
Protect = Annotated[
    str | None, _option("--protect", "VAR", "Channels to receivers that must not be jammed, stored like the users'.")
]
InterferenceDbm = Annotated[
    str | None, _option("--interference-dbm", "DBM", f"The most that each of those may get: {_VALUES}. -inf is a null.")
]
PhaseOnly = Annotated[bool, _option("--phase-only", None, "Maximise the least SNR with weights of modulus 1.")]
Direct = Annotated[str | None, _option("--direct", "VAR", f"With --phase-only, each user's direct link: {_VALUES}.")]
Bits = Annotated[int | None, _option("--bits", "N", "With --phase-only, allow only 2^N phases.")]
Beams = Annotated[str | None, _option("--beams", "N", "Send on N beams, or with any on as many as help.")]


class Hardware(NamedTuple):
    """As typed. They are read together with the channels."""

    antenna_power_dbm: str | None = None
    protect: str | None = None
    interference_dbm: str | None = None
    direct: str | None = None

    @property
    def has_limits(self) -> bool:
        return self.antenna_power_dbm is not None or self.protect is not None


@dataclass(frozen=True)
class Question:
    objective: str = "min-power"
    budget: float | None = None
    serve: int | None = None
    hardware: Hardware = Hardware()  # noqa: RUF009
    bits: int | None = None
    beams: int | None = None  # of the objective multibeam, where None is any number

    @property
    def has_targets(self) -> bool:
        return self.objective in ("min-power", "admit", "multibeam")

    @property
    def chooses_users(self) -> bool:
        return self.serve is not None or self.objective == "admit"

    @property
    def variant(self) -> tuple[str | None, str]:
        """What decides which methods can answer, whatever the instance; and its flag."""
        if self.objective in ("admit", "phase-only"):
            return self.objective.replace("-", "_"), f"--{self.objective}"
        if self.objective == "multibeam":
            return "beams", "--beams"
        if self.hardware.antenna_power_dbm is not None:
            return "antenna_power", "--antenna-power-dbm"
        return ("protect", "--protect") if self.hardware.has_limits else (None, "")

    def terms(self, instance: "Instance") -> dict[str, Any]:
        """The keywords that set the problem apart from the plain one."""
        counts = {"serve": self.serve, "bits": self.bits}
        return instance.terms | {name: count for name, count in counts.items() if count is not None}

    def study_terms(self, instance: "Instance") -> dict[str, Any]:
        return ({"phase_only": True} if self.objective == "phase-only" else {}) | self.terms(instance)

    def answer(self, instance: "Instance", options: dict[str, Any]) -> "Answer":
        from .. import api as _api

        options = options | self.terms(instance)
        if self.objective == "phase-only":
            return _api.phase_only(instance.H, noise=instance.noise, **options)
        if self.objective == "multibeam":
            taken = {name: options[name] for name in options.keys() & {"gap", "time_limit", "seed", "antenna_power"}}
            return _api.multibeam(instance.H, self.beams, instance.snr, instance.noise, **taken)
        if self.budget is None:
            return _api.solve(instance.H, instance.snr, instance.noise, **options)
        if self.objective == "admit":
            return _api.admit(instance.H, self.budget, instance.snr, instance.noise, **options)
        return _api.max_min(instance.H, self.budget, instance.noise, **options)


def asked(
    serve: int | None,
    hardware: Hardware,
    phase_only: bool,
    bits: int | None,
    *,
    max_min: bool = False,
    admit: bool = False,
    power_dbm: float | None = None,
    has_targets: bool = False,
    beams: str | None = None,
) -> Question:
    given = {
        "--max-min": max_min,
        "--admit": admit,
        "--phase-only": phase_only,
        "--snr-db or --snr": has_targets,
        "--power-dbm": power_dbm is not None,
        "--serve": serve is not None,
        "--bits": bits is not None,
        "--beams": beams is not None,
        **{"--" + name.replace("_", "-"): value is not None for name, value in hardware._asdict().items()},
    }
    _check_company({flag for flag, is_given in given.items() if is_given})
    for flag, count, most in (("--serve", serve, math.inf), ("--bits", bits, 16)):
        if count is not None and not 1 <= count <= most:
            raise InputError(f"{flag} must be at {'least 1' if count < 1 else f'most {most}'}, not {count}")
    if power_dbm is not None and not -3000 < power_dbm < 3000:
        raise InputError(f"--power-dbm must be between -3000 and 3000, not {power_dbm:g}")
    if beams is not None:
        return Question("multibeam", hardware=hardware, beams=_count_of_beams(beams))
    if not (max_min or admit):
        return Question("phase-only" if phase_only else "min-power", None, serve, hardware, bits)
    usual = 1.0 if hardware.antenna_power_dbm is None else math.inf
    return Question(
        "admit" if admit else "max-min", usual if power_dbm is None else 10 ** ((power_dbm - 30) / 10), serve, hardware
    )


def _count_of_beams(text: str) -> int | None:
    if text != "any" and not (text.isdecimal() and len(text) < 5 and 1 <= int(text) <= 4096):
        raise InputError(f"--beams must be a whole number from 1 to 4096, or any, not {text!r}")
    return None if text == "any" else int(text)


_LIMITS = ("--antenna-power-dbm", "--protect")
_EXCLUDES = {
    "--beams": ("finds the least power for all users", "--max-min", "--admit", "--phase-only", "--serve", "--protect"),
    "--phase-only": (
        "fixes the power",
        "--max-min",
        "--admit",
        "--power-dbm",
        "--snr-db or --snr",
        "--serve",
        *_LIMITS,
    ),
    "--admit": ("finds how many users to serve", "--max-min", "--serve", *_LIMITS),
    "--max-min": ("finds the best SNR", "--snr-db or --snr"),
    "--serve": ("chooses users for the plain problem", *_LIMITS),
}
_NEEDS = {
    "--admit": ("needs a budget: give --power-dbm", "--power-dbm"),
    "--power-dbm": (
        "is the budget of --max-min or --admit: add one, or set a target with --snr-db",
        "--max-min",
        "--admit",
    ),
    "--protect": ("needs a limit: give --interference-dbm", "--interference-dbm"),
    "--interference-dbm": ("is the limit of --protect: give both", "--protect"),
    "--direct": ("needs --phase-only", "--phase-only"),
    "--bits": ("needs --phase-only", "--phase-only"),
}


def _check_company(given: set[str]) -> None:
    for flag, (reason, *others) in _EXCLUDES.items():
        if flag in given and (clashes := [other for other in others if other in given]):
            raise InputError(f"{flag} {reason}, so it takes no {clashes[0]}")
    for flag, (need, *others) in _NEEDS.items():
        if flag in given and not given.intersection(others):
            raise InputError(f"{flag} {need}")
