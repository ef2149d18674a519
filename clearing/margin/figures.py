"""Recording what margin came to."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal

from clearing.margin.models import Figure, Position, Run
from clearing.margin.rules import Load, Margin
from portal.models import Account


def make(
    account: Account,
    margin: Margin | str,
    others: Load,
    balance: Decimal,
    *,
    run: Run,
    mark: int,
    cause: str,
    at: datetime,
) -> Figure:
    """`margin` may be the reason that there is none."""
    figure = Figure(account=account, run=run, at=at, cause=cause, event_mark=mark, balance=balance)
    if isinstance(margin, str):
        figure.failure = margin
        return figure
    figure.requirement = margin.requirement
    figure.components = {name: str(amount) for name, amount in margin.components.items()}
    figure.uncovered = {name: str(amount) for name, amount in margin.uncovered.items()}
    figure.estimates = list(margin.estimates)
    figure.inputs = {"settled": margin.workings["settled"], "others": asdict(others)}
    return figure


def keep(positions: Sequence[Position]) -> None:
    """Save the positions, each with its new figure."""
    Figure.objects.bulk_create([position.figure for position in positions])
    changing = ["figure", "paid_to", "settled", "value", "pnl", "nets", "estimates"]
    Position.objects.bulk_create(
        positions, batch_size=50, update_conflicts=True, unique_fields=["account"], update_fields=changing
    )
