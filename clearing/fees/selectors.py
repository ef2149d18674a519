"""What blending would cost an account, and what it has been charged."""

from datetime import date, time
from itertools import pairwise
from typing import Any

from django.db.models import Count, F, Q, QuerySet

from clearing.allocation.models import Allocation
from clearing.fees import rules
from clearing.fees.models import Charge, Invoice, Plan, Subscription
from clearing.fees.rules import CURRENCY, Fee
from clearing.trades.models import Contract, Event
from portal import calendars, money
from portal.models import Account


def plan_for(account: Account) -> Plan:
    """Return the account's fee plan: its client's, or else its member's, or else the house's first."""
    own = Subscription.objects.filter(Q(client=None) | Q(client=account.client_id), member=account.member_id)
    found = own.select_related("plan").order_by(F("client").asc(nulls_last=True)).first()
    return found.plan if found else Plan.objects.earliest("pk")


def monthly_activity(account: Account, today: date) -> list[int]:
    """Return, for each month of last quarter, how many trades the account's owner cleared or blended in the service."""
    owner = Q(account__client=account.client_id) if account.client_id else Q(account=account)
    edges = [calendars.at(day, time.min, account.service.compression_zone) for day in rules.previous_quarter(today)]
    # A client's share of a bunched order is a trade of its own, though it comes by transfer.
    allocated = Allocation.objects.filter(kind=Allocation.Kind.ALLOCATION).values("transfer")
    cleared = Q(created_by__kind=Event.Kind.NOVATION) | Q(created_by__in=allocated)
    counts = {}
    for month, (start, end) in enumerate(pairwise(edges)):
        counts[f"cleared{month}"] = Count("pk", filter=cleared & Q(created_at__gte=start, created_at__lt=end))
        counts[f"blended{month}"] = Count(
            "pk", filter=Q(ended_by__kind=Event.Kind.BLENDING, ended_at__gte=start, ended_at__lt=end)
        )
    contracts = Contract.objects.filter(owner, account__service=account.service_id, created_at__lt=edges[-1])
    found = contracts.aggregate(**counts)
    return [found[f"cleared{month}"] + found[f"blended{month}"] for month in range(3)]


def quote_blending(account: Account, terminated: int, today: date) -> Fee:
    """Return the fee for a blend that ends this many of the account's contracts today."""
    activity = monthly_activity(account, today)
    registration_fee = money.rounded(plan_for(account).registration_fee, CURRENCY)
    return rules.blending_fee(activity, terminated, registration_fee)


def charges_caused_by(cause: Any) -> QuerySet[Charge]:
    """Return the charges of one compression run. A charge records its run only as the link to the run's page."""
    return Charge.objects.filter(link=cause.get_absolute_url()).select_related("account")


def charges_on_invoice(invoice: Invoice) -> QuerySet[Charge]:
    """Return the charges that make up an invoice, oldest first."""
    return Charge.objects.filter(
        account=invoice.account_id, at__year=invoice.month.year, at__month=invoice.month.month
    ).order_by("pk")
