"""The built-in provider: end as much notional as can be, by linear program."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np

from clearing.cycles import rules
from clearing.cycles.rules import Change, Risk
from clearing.products.terms import ProductTerms
from portal import money, solving

# For all the rounds of one solution. The timetable's next step waits for it.
TIME_LIMIT_SECONDS = 300
_MOST_PAIRED = 12


@dataclass(frozen=True, slots=True)
class Lot:
    """A member's nominated contracts that have one set of terms, one rate and one direction."""

    member: int
    terms: ProductTerms
    rate: Decimal
    position: Decimal
    worth: float  # Of one unit of its currency, in a common one.
    dv01: Sequence[float]  # By bucket.


@dataclass(frozen=True)
class Solution:
    ended: list[Decimal]  # Of each lot, with its sign.
    achieved: float
    bound: float  # The linear program's, before rounding.


def solve(lots: Sequence[Lot], tolerances: Mapping[int, Risk]) -> Solution:
    """Return how much of each lot to end. It raises `solving.Unsolved` if the solver fails or runs out of time."""
    if not lots:
        return Solution([], 0, 0)
    deadline = time.monotonic() + TIME_LIMIT_SECONDS
    by_terms = defaultdict(list)
    for at, lot in enumerate(lots):
        by_terms[lot.terms.compression_id].append(at)
    sizes = np.array([abs(float(lot.position)) * lot.worth for lot in lots])
    ceilings = np.ones(len(lots))
    bound = None
    while True:
        shares = _shares(lots, list(by_terms.values()), tolerances, sizes, ceilings, deadline)
        bound = float(sizes @ shares) if bound is None else bound
        ended = [
            money.rounded(lot.position * Decimal(share), lot.terms.currency)
            for lot, share in zip(lots, shares, strict=True)
        ]
        # A set of terms that cannot be made flat in whole cents is left out, and the rest is solved again.
        if not (stubborn := [at for group in by_terms.values() if not _flatten(group, lots, ended) for at in group]):
            return Solution(
                ended, sum(abs(float(size)) * lot.worth for size, lot in zip(ended, lots, strict=True)), bound
            )
        ceilings[stubborn] = 0


def _shares(
    lots: Sequence[Lot],
    groups: list[list[int]],
    tolerances: Mapping[int, Risk],
    sizes: np.ndarray,
    ceilings: np.ndarray,
    deadline: float,
) -> np.ndarray:
    from scipy import sparse  # It takes a second to import, which every process would pay.

    # Each row is scaled so that its largest figure is about one.
    rows: list[tuple[list[int], np.ndarray, float]] = []
    for group in groups:
        positions, rates = (np.array([float(getattr(lots[at], name)) for at in group]) for name in ("position", "rate"))
        rows += [(group, positions, 0), (group, positions * (rates - rates[0]), 0)]
    by_owner = defaultdict(list)
    for at, lot in enumerate(lots):
        by_owner[lot.member, lot.terms.currency].append(at)
    for (member, currency), own in by_owner.items():
        for bucket, dv01s in zip(rules.BUCKETS, np.array([lots[at].dv01 for at in own]).T, strict=True):
            # A hair inside the tolerance, for the rounding to come.
            rows.append(
                (own, dv01s, max(float(tolerances[member].get(currency, {}).get(bucket, 0)) * (1 - 1e-7) - 0.005, 0))
            )
    rows = [
        (columns, figures / scale, limit / scale)
        for columns, figures, limit in rows
        if (scale := np.abs(figures).max()) > 1e-4
    ]
    starts = np.cumsum([0, *(len(columns) for columns, _, _ in rows)])
    matrix = sparse.csr_array(
        (np.concatenate([row[1] for row in rows]), np.concatenate([row[0] for row in rows]), starts),
        (len(rows), len(lots)),
    )
    # Each row's slack is a variable, bounded by its limit.
    slacks = [(-limit, limit) for _, _, limit in rows]
    try:
        found = solving.minimise(
            np.append(-sizes / sizes.max(), np.zeros(len(rows))),
            seconds=deadline - time.monotonic(),
            A_eq=sparse.hstack([matrix, sparse.eye_array(len(rows))]),
            b_eq=np.zeros(len(rows)),
            bounds=[*((0, each) for each in ceilings), *slacks],
            method="highs-ipm",
        )
    except solving.Infeasible as error:
        # To end nothing always meets every constraint, so the solver is wrong.
        raise solving.Unsolved(solving.Cause.FAILED, "The solver failed: it lost its numerical accuracy.") from error
    return np.clip(found[: len(lots)], 0, 1)


def _flatten(group: list[int], lots: Sequence[Lot], ended: list[Decimal]) -> bool:
    """Make up what rounding left, in one or two of the lots. Those that are partly ended are tried first."""

    def is_flat(trial: Mapping[int, Decimal]) -> bool:
        if not all(0 <= size / lots[at].position <= 1 for at, size in trial.items()):
            return False
        return not rules.imbalance(Change(lots[at].terms, trial.get(at, ended[at]), lots[at].rate) for at in group)

    if is_flat({}):
        return True
    notional = sum(ended[at] for at in group)
    coupon = sum(Fraction(ended[at]) * Fraction(lots[at].rate) for at in group)
    candidates = sorted(group, key=lambda at: ended[at] in (0, lots[at].position))[:_MOST_PAIRED]
    trials = [{at: ended[at] - notional} for at in candidates]
    for one, two in combinations(candidates, 2):
        if gap := Fraction(lots[one].rate - lots[two].rate):
            off = money.from_float(
                float((coupon - Fraction(notional) * Fraction(lots[two].rate)) / gap), lots[one].terms.currency
            )
            trials.append({one: ended[one] - off, two: ended[two] - (notional - off)})
    for trial in trials:
        if is_flat(trial):
            for at, size in trial.items():
                ended[at] = size
            return True
    return False
