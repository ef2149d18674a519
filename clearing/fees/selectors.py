"""What blending would cost an account, and what it has been charged."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from itertools import pairwise

from django.db.models import Count, Q, QuerySet, Sum

from clearing.allocation.models import Allocation
from clearing.fees import rules
from clearing.fees.models import Charge, Invoice, Plan, Subscription
from clearing.fees.rules import CURRENCY, Fee
from clearing.trades.models import Contract, Event
from portal import calendars, money
from portal.models import Account


def plan_for(account: Account) -> Plan:
    """Return the account's fee plan: its client's, or else its member's, or else the house's first."""
    return _plans([account])[account]


def _plans(accounts: Collection[Account]) -> dict[Account, Plan]:
    subscriptions = Subscription.objects.filter(member__in={account.member_id for account in accounts})
    subscribed = {(each.member_id, each.client_id): each.plan for each in subscriptions.select_related("plan")}
    first_plan = Plan.objects.earliest("pk")
    plans = {}
    for account in accounts:
        members_plan = subscribed.get((account.member_id, None), first_plan)
        plans[account] = subscribed.get((account.member_id, account.client_id), members_plan)
    return plans


def monthly_activity(account: Account, today: date) -> list[int]:
    """Return, for each month of last quarter, how many trades the account's owner cleared or blended in the service."""
    return _monthly_activities([account], today)[account]


def _monthly_activities(accounts: Collection[Account], today: date) -> dict[Account, list[int]]:
    """Return the monthly activity of each of these accounts, which are all in one service."""
    service = next(iter(accounts)).service
    edges = [calendars.at(day, time.min, service.compression_zone) for day in rules.previous_quarter(today)]
    # A client's share of a bunched order is a trade of its own, though it comes by transfer.
    allocated = Allocation.objects.filter(kind=Allocation.Kind.ALLOCATION).values("transfer")
    cleared = Q(created_by__kind=Event.Kind.NOVATION) | Q(created_by__in=allocated)
    counts = []
    for start, end in pairwise(edges):
        trades = Count("pk", filter=cleared & Q(created_at__gte=start, created_at__lt=end))
        blended = Count("pk", filter=Q(ended_by__kind=Event.Kind.BLENDING, ended_at__gte=start, ended_at__lt=end))
        counts.append(trades + blended)
    client_ids = {account.client_id for account in accounts if account.client_id}
    same_owners = Q(account__in=accounts) | Q(account__client__in=client_ids)
    contracts = Contract.objects.filter(same_owners, account__service=service, created_at__lt=edges[-1])
    by_owner: dict[tuple[str, int], list[int]] = defaultdict(lambda: [0, 0, 0])
    by_account = contracts.values_list("account", "account__client")
    for account_id, client_id, *months in by_account.annotate(first=counts[0], second=counts[1], third=counts[2]):
        activity = by_owner[_owner(account_id, client_id)]
        for month, count in enumerate(months):
            activity[month] += count
    return {account: by_owner[_owner(account.pk, account.client_id)] for account in accounts}


def _owner(account_id: int, client_id: int | None) -> tuple[str, int]:
    """Return whose activity an account's counts as. A client's accounts count together, and a house account alone."""
    return ("client", client_id) if client_id else ("account", account_id)


def quote_blending(account: Account, terminated: int, today: date) -> Fee:
    """Return the fee for a blend that ends this many of the account's contracts today."""
    return quote_each({account: terminated}, today)[account]


def quote_each(terminated: Mapping[Account, int], today: date) -> dict[Account, Fee]:
    """Return the fee for a blend that ends so many of each account's contracts today. They are all in one service."""
    if not terminated:
        return {}
    activities = _monthly_activities(list(terminated), today)
    plans = _plans(list(terminated))
    fees = {}
    for account, count in terminated.items():
        registration_fee = money.rounded(plans[account].registration_fee, CURRENCY)
        fees[account] = rules.blending_fee(activities[account], count, registration_fee)
    return fees


@dataclass(frozen=True)
class Billing:
    """Where some accounts' fees stand, in dollars."""

    this_month: Decimal  # To be invoiced on the next month's first Clearing Day.
    this_year: Decimal
    invoiced: Decimal  # Invoiced, and not called yet.
    called_on: date | None  # When the first of that is called.


def billing(charges: QuerySet[Charge], today: date) -> Billing:
    """Return where the fees stand of the accounts that bore these charges."""
    sums = charges.filter(at__year=today.year).aggregate(
        this_month=Sum("total", filter=Q(at__month=today.month), default=0), this_year=Sum("total", default=0)
    )
    uncalled = list(Invoice.objects.filter(call=None, total__gt=0, account__in=charges.values("account")))
    return Billing(
        this_month=sums["this_month"],
        this_year=sums["this_year"],
        invoiced=sum((invoice.total for invoice in uncalled), Decimal(0)),
        called_on=min((invoice.due_on for invoice in uncalled), default=None),
    )


def charges_on_invoice(invoice: Invoice) -> QuerySet[Charge]:
    """Return the charges that make up an invoice, oldest first."""
    return Charge.objects.filter(
        account=invoice.account_id, at__year=invoice.month.year, at__month=invoice.month.month
    ).order_by("pk")
