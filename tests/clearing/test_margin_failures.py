"""A margin that cannot be worked out has a named cause, and cash is settled only under the cover locks."""

from decimal import Decimal

import pytest

from clearing.margin.models import Figure, Position, Run
from clearing.margin.rules.failures import Cause, Failure
from clearing.margin.rules.measures import Load
from clearing.margin.selectors import margining
from clearing.margin.services import figures, settlement
from portal.locks import NotLocked
from portal.models import Account

MESSAGE = "The USD-SOFR curve for 2026-12-23 is missing."


@pytest.mark.parametrize("failure", [Failure(Cause.UNPRICEABLE, MESSAGE), MESSAGE], ids=["failure", "message"])
def test_a_figure_takes_a_failure_or_its_bare_message(failure):
    figure = figures.build(Account(), failure, Load(), Decimal(0), run=Run(), mark=0, cause=Figure.Cause.RUN, at=None)
    assert figure.failure == MESSAGE


def test_an_account_whose_cash_was_not_settled_fails_for_that_cause():
    results = margining.margin_each([Position(account=Account(pk=7))], {}, {7: MESSAGE}, context=None)
    assert results[7].margin == Failure(Cause.CASH_NOT_SETTLED, MESSAGE)


def test_cash_is_not_settled_without_the_cover_lock():
    with pytest.raises(NotLocked):
        settlement.settle([Position(account=Account(pk=7))], {}, context=None, now=None)
