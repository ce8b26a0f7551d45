"""A surface and its beam: `local` against scripts, and the sizes that `global` proves."""

import numpy as np

import beamcast

from .common import duration, header, row, timed
from .surface_scripts import alternation, links, soft_minimum

SIZES = [(4, 64, 6), (5, 40, 40), (8, 128, 10), (16, 1024, 16)]
PROOFS = [(2, 8, 4), (2, 16, 4), (2, 32, 4), (3, 12, 4), (4, 16, 4), (2, 8, 8), (4, 32, 6)]


def _decibels(ratios):
    return f"{10 * np.log10(min(ratios)):+z.3f} to {10 * np.log10(max(ratios)):+z.3f}"


def local(setup):
    """By how many dB `local` is ahead, on its worst and its best draw; and the ratio of the mean times."""
    names = "ahead of the alternation", "its time / ours", "ahead of L-BFGS", "its time / ours"
    header("antennas, elements, users", "links", "bits", "local", "bound above it", *names)
    beamcast.surface(*links(2, 4, 2, 0))
    alternation(*links(2, 4, 2, 0))
    for size, bits in [*((size, None) for size in SIZES), (SIZES[0], 1), (SIZES[2], 2)]:
        for in_sight in (False, True):
            draws = [links(*size, setup.first_seed + i, in_sight) for i in range(setup.draws)]
            times, ours = zip(
                *(timed(beamcast.surface, *draw, bits=bits, method="local") for draw in draws), strict=True
            )
            cells = []
            for script, options in [(alternation, {"bits": bits}), (soft_minimum, {})][: 1 if bits else 2]:
                seconds, theirs = zip(*(timed(script, *draw, **options) for draw in draws), strict=True)
                cells += (
                    _decibels(np.divide([each.min_snr for each in ours], theirs)),
                    f"{sum(seconds) / sum(times):.0f}",
                )
            bound = f"{np.median([10 * np.log10(1 + each.gap) for each in ours]):.2f} dB"
            kind = "in sight" if in_sight else "Rayleigh"
            row(size, kind, bits or "", duration(np.mean(times)), bound, *cells, *[""] * (4 - len(cells)))


def proofs(setup):
    """At the default gap. Every other draw has links in sight."""
    header("antennas, elements, users", "bits", "proved", "median", "worst", "local behind")
    for size, bits in [
        *((size, None) for size in PROOFS),
        *((size, 1) for size in PROOFS[:2] + PROOFS[3:4]),
        (PROOFS[0], 2),
    ]:
        draws = [links(*size, setup.first_seed + i, i % 2) for i in range(2 * setup.draws)]
        best = [beamcast.surface(*draw, bits=bits, time_limit=setup.time_limit) for draw in draws]
        local = [beamcast.surface(*draw, bits=bits, method="local") for draw in draws]
        loss = np.mean([1 - a.min_snr / b.min_snr for a, b in zip(local, best, strict=True)])
        seconds, proved = [each.seconds for each in best], sum(each.status == "optimal" for each in best)
        row(
            size,
            bits or "",
            f"{proved} of {len(best)}",
            duration(np.median(seconds)),
            duration(max(seconds)),
            f"{loss:z.2%}",
        )
