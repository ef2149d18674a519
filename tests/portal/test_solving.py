"""How HiGHS's ways of ending are told apart."""

import pytest

from portal import solving

# Minimise x + 2y, where x + y is at least 3 and x is at most 1.
PROGRAM = {"A_ub": [[-1, -1], [1, 0]], "b_ub": [-3, 1], "method": "highs"}


def test_a_program_is_solved():
    assert solving.minimise([1, 2], seconds=60, **PROGRAM) == pytest.approx([1, 2])


def test_one_with_no_answer_is_infeasible():
    with pytest.raises(solving.Infeasible):
        solving.minimise([1, 2], seconds=60, bounds=(0, 1), **PROGRAM)


@pytest.mark.parametrize(
    ("costs", "changes"),
    [([1, -2], {}), ([1, float("nan")], {}), ([1, 2], {"A_ub": [[-1e16, -1], [1, 0]]})],
    ids=["unbounded", "not a number", "too large"],
)
def test_a_failure_is_not_called_infeasible(costs, changes):
    with pytest.raises(solving.Unsolved) as raised:
        solving.minimise(costs, seconds=60, **PROGRAM | changes)
    assert raised.value.cause == "solver_failed"
