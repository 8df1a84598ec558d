"""What other numbers of pieces and months would leave, and what no test would remove."""

import numpy as np

from dolflow.planning.experiments import MONTH, Experiment, every_group
from dolflow.planning.ranking import PREFIXES, Judge, Row

FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)  # on the pieces, and on the months
# A share failed is then known to one point in a hundred. Beyond that, more pieces would only be of use if batches,
# loads and climate were matched more closely still, and the models were right to that degree.
FLOOR_PIECES = 2500


def budgets(judge: Judge, order: list[Experiment], pieces: int, months: float) -> list[Row]:
    """`order` is best first. The best is scaled to each budget, and so is the best that lasts, if it does not."""
    product = judge.simulator.product
    shapes = list(dict.fromkeys([order[0], next(each for each in order if each.hours(product))]))
    counts = sorted({max(round(pieces * factor), 1): factor for factor in (*FACTORS, 1.0)}.items())
    scaled = [
        shape.sized(max(round(shape.pieces * more), 1)).stretched(longer, product)
        for shape in shapes
        for _, more in counts
        for longer in FACTORS
    ]
    ideal = [every_group(product, max(FLOOR_PIECES, pieces), months * longer * MONTH) for longer in FACTORS]
    spreads = np.array([judge.spreads(each) for each in judge.simulator.losses(ideal + scaled, "Other budgets")])
    left = spreads[len(ideal) :].reshape(len(shapes), len(counts), len(FACTORS), -1).min(axis=0)
    # A greater budget can always buy a lesser one's test. The budget that was asked for keeps its own figure.
    here = (next(k for k, (count, _) in enumerate(counts) if count == pieces), FACTORS.index(1.0))
    own = spreads[len(ideal) :].reshape(len(shapes), *left.shape)[0][here]
    left[: here[0] + 1, : here[1] + 1] = np.maximum(left[: here[0] + 1, : here[1] + 1], own)
    left = np.minimum.accumulate(np.minimum.accumulate(left, axis=0), axis=1)
    floors = np.minimum.accumulate(np.minimum(spreads[: len(ideal)], left[-1]), axis=0)
    return [
        {"pieces": count, "months": months * longer}
        | {f"{prefix}sd_expected": float(left[i, j, k]) for k, prefix in enumerate(PREFIXES)}
        | {f"{prefix}sd_floor": float(floors[j, k]) for k, prefix in enumerate(PREFIXES)}
        for i, (count, _) in enumerate(counts)
        for j, longer in enumerate(FACTORS)
    ]
