"""CPU time per draw of Nielsen's model against the Canadian, for the paper's loads. Run it on an idle machine.

python workflows/benchmarks/benchmark_nielsen.py --out out/nielsen

A draw's cost is that of its cells and its whole curve, at the paper's φ and the default histories. The draws
are those of `hemlock-public`.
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


def milliseconds(candidate, samples, study):
    """Per draw, on histories that no kernel has prepared yet."""
    thetas = [candidate.draws.row(k) for k in range(len(candidate.draws))]
    fresh = copy.deepcopy(samples)
    block.conditional(candidate.model, thetas[:1], study.phis, copy.deepcopy(samples), study.effort)  # compiles
    evaluate = partial(block.conditional, candidate.model, thetas, samples=fresh, effort=study.effort)
    start = time.process_time()
    cells_and_curves(evaluate, study.phis, study.effort)
    return 1e3 * (time.process_time() - start) / len(thetas)


def main(out, quick):
    print(machine())
    tables = tomllib.loads((DATA / "paper.toml").read_text("utf-8"))
    tables |= {"models": {name: {"draws": "hemlock-public", "weight": 0.5} for name in ("canadian", "nielsen")}}
    tables |= {"dead_to_live": [0.25, 4], "max_draws": 100}
    study = read_study(tables | ({"scenarios": ["wind-halifax"], "max_draws": 2} if quick else {}))
    effort, hours, rows = study.effort, study.settings.years * HOURS_PER_YEAR, []
    header = ["scenario", *(f"{candidate.name}_ms" for candidate in study.candidates), "ratio"]
    print(*header, sep="\t")
    for scenario in study.scenarios:
        samples = [draw_samples(scenario, hours, effort.per_round, 1, rounds) for rounds in effort.parts]
        canadian, nielsen = (milliseconds(candidate, samples, study) for candidate in study.candidates)
        rows.append([scenario.name, *(round(value, 2) for value in (canadian, nielsen, nielsen / canadian))])
        print(*rows[-1], sep="\t", flush=True)
    write_csv(out / "nielsen.csv", header, rows)
    print(f"the largest ratio is {max(row[-1] for row in rows)}; the target is at most 1")


if __name__ == "__main__":
    main(*command_line(__doc__))
