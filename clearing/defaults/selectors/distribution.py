"""A loss distribution period's inputs: its days, its costs and the resources that meet them."""

from datetime import date
from decimal import Decimal

from clearing.defaults.models import DistributionDay, Period, Result
from clearing.defaults.models.distribution import SERVICE
from clearing.defaults.rules.haircuts import ZERO
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from clearing.defaults.serializers.calculations import DistributionCase
from portal.models import Account


def running_period() -> Period | None:
    """Return the loss distribution period that has not ended, if there is one."""
    return Period.objects.filter(ended_on=None).first()


def case_for_period(period: Period, *further: DistributionDay) -> DistributionCase:
    """Return a period's days, and any further ones, as a valid case of the `loss-distribution` calculation."""
    days = [*period.days.order_by("date"), *further]
    named = Account.objects.filter(code__in={code for each in days for code in each.payments})
    caps = {
        each.member.code: {"contribution": each.contribution, "agreed_cap": each.agreed}
        for each in period.caps.select_related("member")
    }
    case = DistributionCase(
        data={
            "members": caps,
            "accounts": dict(named.values_list("code", "member__code")),
            "days": [
                {
                    "date": each.date,
                    "available_resources": each.available_resources,
                    "transfer_cost": each.transfer_cost,
                    "payments": each.payments,
                    "defaulted": [code for code in each.defaulted if code in caps],
                }
                for each in days
            ],
        }
    )
    case.is_valid(raise_exception=True)
    return case


def available_resources(period: Period, owed: Decimal, day: date) -> list[tuple[str, Decimal]]:
    """Return the title and amount of each resource that meets what a period owes before any haircut.

    What an earlier period left uncovered is no part of this one's loss, or its caps would mean nothing.
    """
    found = waterfall_selectors.inputs_by_close_out(SERVICE, day, without=[period])
    waterfalls = [waterfall_selectors.from_inputs(kept) for each, kept in found.items() if each.period_id == period.pk]
    parts = []
    for layer in waterfalls[-1].layers:
        # One defaulter's surplus is no resource for another's loss.
        is_shared = layer.name in waterfalls[-1].left or len(waterfalls) == 1
        spare = layer.available - layer.used if is_shared else ZERO
        parts.append((layer.title, sum((each.layer(layer.name).used for each in waterfalls), spare)))
    borne = owed - sum(each.loss for each in waterfalls)
    return [
        *((title, amount) for title, amount in parts if amount),
        ("Met by its clients, less what it owed before", borne),
    ]


def transfer_costs(period: Period) -> Decimal:
    """Return what hedges and auctions have cost in a period. A day's change in value is no part of that."""
    costs = ZERO
    for result in Result.objects.filter(book__close_out__period=period):
        costs -= result.total
        if result.kind == Result.Kind.DAILY:
            costs += result.npv_change
    return costs
