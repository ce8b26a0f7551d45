"""`beamcast verify` checks a certificate, and that it is for a given problem."""

import math
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..._errors import InputError
from . import terminal
from .flags import with_groups
from .question import OPTION_FLAGS, Question, asked
from .source import SOURCE_FLAGS, read_source

if TYPE_CHECKING:
    from ..._formats.certificates.checker import Verified
    from ..._formats.certificates.checker.form.document import Certificate
    from .input.instances import Source


@with_groups(source=SOURCE_FLAGS, problem=OPTION_FLAGS)
def verify(
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="A proof from solve --certificate.")],
    source: dict[str, Any],
    problem: dict[str, Any],
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as one JSON object.")] = False,
) -> None:
    """Check a certificate in exact arithmetic, and print what it proves.

    Given the input that solve was given, with the same targets and noise, also confirm that the certificate is for
    that problem.

    \b
    beamcast verify proof.json.gz
    beamcast verify proof.json.gz channels.mat --axes antenna,user --snr-db 10
    """
    from ..._formats.certificates.checker import CertificateError, read

    given, question = None, asked(problem | {"admit": True, "power": 0} if problem["weights"] else problem)
    with terminal.status_line() as line:
        line.show("reading the certificate")
        proof = read(Path(certificate))
    if question.features or any(source[each.name] != each.default for each in SOURCE_FLAGS):
        given = read_source(**source, question=replace(question, counts={}), keeps_zeros=proof.serve is not None)
    try:
        verified, match = _check(proof, given, question)
    except CertificateError as error:
        if as_json:
            terminal.emit_json({"verified": False, "reason": str(error)})
        terminal.note(f"rejected: {error}")
        raise typer.Exit(terminal.ExitStatus.REJECTED) from None
    if as_json:
        terminal.emit_json({"verified": True} | asdict(verified) | {"gap": verified.gap, "matches": match})
    else:
        terminal.emit(_summary(verified, proof, match))


def _check(certificate: "Certificate", source: "Source | None", question: Question) -> tuple["Verified", str | None]:
    from ..._formats.certificates.checker import check

    with terminal.status_line() as line:
        match = None if source is None else _find_problem(certificate, source, question)
        due = 0.0

        def show(nodes: int) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + 0.1
                line.show(f"checked {nodes:,} of {certificate.tree.nodes:,} nodes")

        return check(certificate, show), match


def _find_problem(certificate: "Certificate", source: "Source", question: Question) -> str:
    from ..._formats.certificates.checker import CertificateError
    from ..._formats.certificates.checker.identity import difference

    for note in source.notes:
        terminal.note(note)
    if source.is_batch and all(instance.error for instance in source):
        raise InputError(f"no instance can be used; instance {source[0].index}: {source[0].error}")
    reason = f"its channels are those of none of the {len(source):,} instances"
    for instance in source:
        name = f"instance {instance.index} of {source.description}" if source.is_batch else source.description
        options = {name: value for name, value in question.options(instance).items() if value is not True}
        if found := instance.error or difference(certificate, instance.H, None, None, {}):
            reason = reason if source.is_batch else found
        elif question.call.label in ("phase-only", "surface") and certificate.bits != (
            question.counts.get("bits") or 0
        ):
            reason = f"its channels are those of {name}, but not with these phases"
        elif found := difference(certificate, None, instance.snr, instance.noise, options):
            reason = f"its channels are those of {name}, but {found}; repeat the flags that solve was given"
        else:
            return name
    raise CertificateError(f"the certificate is for another problem: {reason}")


_NAMES = {"min-power": "least power", "max-min": "best least SNR", "admit": "most users served"}
_OPTION_TEXTS = {"antenna_power": "limits on the antennas", "protect": "protected receivers", "direct": "a direct link"}
_OPTION_TEXTS |= {"active_antennas": "antenna selection", "weights": "weights", "groups": "groups"}
_OPTION_TEXTS |= {"error": "channel errors", "multi_antenna": "receive antennas", "covariances": "covariances"}
_OPTION_TEXTS |= {"surface": "a surface and its source"}


def _summary(verified: "Verified", certificate: "Certificate", match: str | None) -> str:
    options = [text for name, text in _OPTION_TEXTS.items() if name in verified.terms]
    if certificate.bits is not None:
        options.insert(0, f"phases of {certificate.bits} bits" if certificate.bits else "phases only")
    has_budget = verified.objective != "min-power" and (certificate.bits is None or bool(certificate.surface))
    rows = [
        *_claim(verified),
        *([("With", ", ".join(options))] if options else []),
        *([("Power budget", repr(verified.power))] if has_budget else []),
        ("Size", f"antennas {verified.antennas:,}, users {verified.users:,}, leaves {verified.leaves:,}"),
        ("Problem", match or "the one inside the certificate; name a channel file to compare the two"),
        ("SHA-256", verified.problem_sha256),
    ]
    return terminal.columns(rows)


def _claim(verified: "Verified") -> list[tuple[str, str]]:
    if verified.objective == "infeasible":
        fall = math.floor(-100 * terminal.decibels(verified.upper_bound or 1)) / 100
        return [("Verified", f"infeasible within the budget: the targets must fall by at least {fall:z.2f} dB")]
    (lower, upper), name = verified.bracket, _NAMES[verified.objective]
    if verified.objective == "admit":
        name = name if verified.weight is None else "most weight served"
        return [("Verified", f"{lower!r} <= {name} <= {upper!r}")]
    name += f" for any {verified.serve:,} users" if verified.serve else ""
    decibels = f"{terminal.decibels(lower):z.4f} to {terminal.decibels(upper):z.4f}"
    return [("Verified", f"{lower!r} <= {name} <= {upper!r}"), ("In dB", decibels), ("Gap", f"{verified.gap:.3g}")]
