"""Recording what margin came to."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal

from clearing.margin.models import Figure, Position, Run
from clearing.margin.rules.failures import Failure
from clearing.margin.rules.measures import Load, Margin
from portal.models import Account


def build(
    account: Account,
    margin: Margin | Failure | str,
    others: Load,
    balance: Decimal,
    *,
    run: Run,
    mark: int,
    cause: str,
    at: datetime,
) -> Figure:
    """Return an unsaved figure of an account's margin, or of its failure, which may be given as a bare message."""
    figure = Figure(account=account, run=run, at=at, cause=cause, event_mark=mark, balance=balance)
    if isinstance(margin, Failure | str):
        figure.failure = str(margin)
        return figure
    figure.requirement = margin.requirement
    figure.components = {name: str(amount) for name, amount in margin.components.items()}
    figure.uncovered = {name: str(amount) for name, amount in margin.uncovered.items()}
    figure.estimates = list(margin.estimates)
    figure.inputs = {"settled": margin.workings["settled"], "others": asdict(others)}
    return figure


def save_positions(positions: Sequence[Position]) -> None:
    """Save the positions, each with its new figure."""
    Figure.objects.bulk_create([position.figure for position in positions])
    changing = ["figure", "paid_to", "settled", "value", "pnl", "nets", "estimates"]
    Position.objects.bulk_create(
        positions, batch_size=50, update_conflicts=True, unique_fields=["account"], update_fields=changing
    )
