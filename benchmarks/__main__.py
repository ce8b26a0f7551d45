import argparse
from pathlib import Path

from . import (
    cluster,
    combined,
    earlier,
    features,
    geometry,
    groups,
    hardware,
    large,
    layers,
    loops,
    ranking,
    reach,
    rules,
    selection,
    solvers,
    surface,
    tables,
)
from .common import Setup, describe_machine

PARTS = {
    "solvers": solvers.compare,
    "reach": reach.sizes,
    "threads": reach.threads,
    "files": reach.files,
    "limits": reach.limits,
    "memory": reach.memory,
    "local": features.local,
    "certificates": features.certificates,
    "startup": features.startup,
    "vectors": features.vectors,
    "cluster": cluster.scaling,
    "tables": tables.reading,
    "earlier": earlier.sizes,
    "earlier-startup": earlier.startup,
    "large": large.against_earlier,
    "beyond": large.beyond,
    "stopped": large.stopped,
    "costs": large.costs,
    "forecast": large.forecast,
    "hopeless": large.hopeless,
    "geometry": geometry.proofs,
    "sectors": geometry.sectors,
    "wide-beams": geometry.wide_beams,
    "geometry-earlier": geometry.against_earlier,
    "serving": selection.proofs,
    "serving-general": selection.general,
    "serving-stretch": selection.stretch,
    "limited": hardware.limits,
    "phases": hardware.phases,
    "phases-stretch": hardware.stretch,
    "combined": combined.combinations,
    "antennas": combined.selection,
    "groups": groups.proofs,
    "groups-large": groups.large,
    "layers": layers.proofs,
    "errors": layers.errors,
    "surface": surface.local,
    "surface-proofs": surface.proofs,
    "ranking": ranking.heuristics,
    "batches": loops.batches,
    "starts": loops.starts,
    "beams": loops.beams,
    "rules": rules.ablate,
}


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description="Prints Markdown tables. Use an idle machine.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: solvers reach)")
    parser.add_argument("--draws", type=int, default=5, help="instances a size for the slow solvers")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--time-limit", type=float, default=5, help="seconds for SCIP and Gurobi")
    parser.add_argument("--channels", nargs=2, action="append", default=[], metavar=("FILE", "AXES"))
    parser.add_argument("--commit", default="4496260", help="the earlier commit to time beside the checkout")
    parser.add_argument("--patience", type=float, default=20, help="how many times as long that commit may take")
    parser.add_argument(
        "--sizes", nargs="*", metavar="NxM", help="only these, in `earlier` and the parts for large arrays"
    )
    parser.add_argument("--plot", type=Path, help="where `solvers` draws time against size")
    arguments = vars(parser.parse_args())
    parts = arguments.pop("parts") or ["solvers", "reach"]
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    setup = Setup(**arguments)
    print(describe_machine())
    for part in parts:
        print(f"\n## {part}\n", flush=True)
        PARTS[part](setup)


if __name__ == "__main__":
    main()
