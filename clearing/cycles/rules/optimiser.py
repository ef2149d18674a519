"""The built-in provider: end as much notional as can be, by linear program."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np

from clearing.cycles.rules import checks
from clearing.cycles.rules.checks import Change, Risk
from clearing.products.rules.terms import ProductTerms
from portal import money, solving

# For all the rounds of one solution. The timetable's next step waits for it.
TIME_LIMIT_SECONDS = 300
_MOST_PAIRED = 12

# Some lots by their places, a figure for each, and how far from zero the figures may sum once each is times its share.
_Constraint = tuple[list[int], np.ndarray, float]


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
    """How much of each lot to end, and the worth of all that in the common currency."""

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
        left_out = []
        for group in by_terms.values():
            if not _flatten(group, lots, ended):
                left_out += group
        if not left_out:
            achieved = sum(abs(float(size)) * lot.worth for size, lot in zip(ended, lots, strict=True))
            return Solution(ended, achieved, bound)
        ceilings[left_out] = 0


def _flatness_constraints(lots: Sequence[Lot], groups: list[list[int]]) -> list[_Constraint]:
    """Return the constraints that what ends of each set of terms nets to zero, in notional and in coupon."""
    constraints: list[_Constraint] = []
    for group in groups:
        positions = np.array([float(lots[at].position) for at in group])
        rates = np.array([float(lots[at].rate) for at in group])
        constraints.append((group, positions, 0))
        constraints.append((group, positions * (rates - rates[0]), 0))
    return constraints


def _risk_constraints(lots: Sequence[Lot], tolerances: Mapping[int, Risk]) -> list[_Constraint]:
    """Return the constraints that each member's DV01 stays within its tolerance, in each currency and bucket."""
    by_owner = defaultdict(list)
    for at, lot in enumerate(lots):
        by_owner[lot.member, lot.terms.currency].append(at)
    constraints: list[_Constraint] = []
    for (member, currency), own in by_owner.items():
        dv01s_by_bucket = np.array([lots[at].dv01 for at in own]).T
        for bucket, dv01s in zip(checks.BUCKETS, dv01s_by_bucket, strict=True):
            tolerance = float(tolerances[member].get(currency, {}).get(bucket, 0))
            # A hair inside the tolerance, for the rounding to come.
            limit = max(tolerance * (1 - 1e-7) - 0.005, 0)
            constraints.append((own, dv01s, limit))
    return constraints


def _shares(
    lots: Sequence[Lot],
    groups: list[list[int]],
    tolerances: Mapping[int, Risk],
    sizes: np.ndarray,
    ceilings: np.ndarray,
    deadline: float,
) -> np.ndarray:
    """Return the share of each lot, from zero to its ceiling, that ends the most within the constraints."""
    from scipy import sparse  # It takes a second to import, which every process would pay.

    rows: list[_Constraint] = []
    for places, figures, limit in _flatness_constraints(lots, groups) + _risk_constraints(lots, tolerances):
        # Each row is scaled so that its largest figure is about one.
        scale = np.abs(figures).max()
        if scale > 1e-4:
            rows.append((places, figures / scale, limit / scale))
    entries = np.concatenate([figures for _, figures, _ in rows])
    columns = np.concatenate([places for places, _, _ in rows])
    row_starts = np.cumsum([0, *(len(places) for places, _, _ in rows)])
    matrix = sparse.csr_array((entries, columns, row_starts), (len(rows), len(lots)))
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
    """Adjust `ended` in one or two lots of the group, to make up what rounding left. Return whether it is then flat.

    Lots that end only in part are tried first.
    """

    def is_flat(trial: Mapping[int, Decimal]) -> bool:
        if not all(0 <= size / lots[at].position <= 1 for at, size in trial.items()):
            return False
        return not checks.imbalance(Change(lots[at].terms, trial.get(at, ended[at]), lots[at].rate) for at in group)

    if is_flat({}):
        return True
    notional = sum(ended[at] for at in group)
    coupon = sum(Fraction(ended[at]) * Fraction(lots[at].rate) for at in group)
    candidates = sorted(group, key=lambda at: ended[at] in (0, lots[at].position))[:_MOST_PAIRED]
    trials = [{at: ended[at] - notional} for at in candidates]
    for one, two in combinations(candidates, 2):
        if rate_gap := Fraction(lots[one].rate - lots[two].rate):
            # Split the stray notional between the two so that the stray coupon goes with it.
            exact = (coupon - Fraction(notional) * Fraction(lots[two].rate)) / rate_gap
            off = money.from_float(float(exact), lots[one].terms.currency)
            trials.append({one: ended[one] - off, two: ended[two] - (notional - off)})
    for trial in trials:
        if is_flat(trial):
            for at, size in trial.items():
                ended[at] = size
            return True
    return False
