"""CPU milliseconds per draw of Nielsen's model and the Canadian, for the paper's loads. Run it on an idle machine.

python workflows/benchmarks/benchmark_nielsen.py --out out/nielsen

A draw's cost is that of its cells and its whole curve, at the paper's φ and the default histories. The draws
are those of `hemlock-public`, and for the Canadian model also the paper's, which cost less.
"""

import copy
import time
import tomllib
from functools import partial

from measure import command_line, machine

from dolflow.estimate import block
from dolflow.estimate.sample import draw_samples
from dolflow.graph.tasks import cells_and_curves
from dolflow.study.source import DATA
from dolflow.study.study import read_study
from dolflow.tables import write_csv
from dolflow.units import HOURS_PER_YEAR

CASES = {
    "nielsen": ("nielsen", "hemlock-public"),
    "canadian": ("canadian", "hemlock-public"),
    "canadian_paper": ("canadian", "hemlock"),
}


def milliseconds(study, samples):
    """Per draw, on histories that no kernel has prepared yet."""
    (candidate,) = study.candidates
    thetas = [candidate.draws.row(k) for k in range(len(candidate.draws))]
    fresh = copy.deepcopy(samples)
    block.conditional(candidate.model, thetas[:1], study.phis, copy.deepcopy(samples), study.effort)  # compiles
    evaluate = partial(block.conditional, candidate.model, thetas, samples=fresh, effort=study.effort)
    start = time.process_time()
    cells_and_curves(evaluate, study.phis, study.effort)
    return 1e3 * (time.process_time() - start) / len(thetas)


def main(out, quick):
    print(machine())
    tables = tomllib.loads((DATA / "paper.toml").read_text("utf-8")) | {"dead_to_live": [0.25, 4], "max_draws": 100}
    tables |= {"scenarios": ["wind-halifax"], "max_draws": 2} if quick else {}
    studies = [read_study(tables | {"models": {model: {"draws": draws}}}) for model, draws in CASES.values()]
    study, header, rows = studies[0], ["scenario", *CASES], []
    effort, hours = study.effort, study.settings.years * HOURS_PER_YEAR
    print(*header, sep="\t")
    for scenario in study.scenarios:
        samples = [draw_samples(scenario, hours, effort.per_round, 1, rounds) for rounds in effort.parts]
        rows.append([scenario.name, *(round(milliseconds(each, samples), 2) for each in studies)])
        print(*rows[-1], sep="\t", flush=True)
    write_csv(out / "nielsen.csv", header, rows)
    for column, name in enumerate(header[2:], 2):
        print(
            f"Nielsen's cost over {name}'s is at most {max(row[1] / row[column] for row in rows):.2f}; the target is 1"
        )


if __name__ == "__main__":
    main(*command_line(__doc__))
