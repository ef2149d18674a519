"""Reading contracts in the form that the rules of compression take."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Case, Count, F, Max, Q, QuerySet, Sum, When
from django.db.models.functions import Abs

from clearing.compression.rules import savings
from clearing.compression.rules.netting import Holding
from clearing.compression.rules.savings import Saving
from clearing.products.models import Terms
from clearing.trades.models import Contract
from portal.models import Account


def contracts_by_number(numbers: Iterable[int]) -> dict[int, Contract]:
    """Return these contracts, live or ended, with their accounts and terms."""
    return {contract.pk: contract for contract in Contract.objects.for_display().filter(pk__any=list(numbers))}


def from_contract(contract: Contract) -> Holding:
    """Return the holding that stands for this one contract."""
    return Holding(
        name=contract.contract_id,
        numbers=[contract.pk],
        account=contract.account.code,
        terms=contract.terms.value,
        rate=contract.rate,
        position=contract.position,
        gross=abs(contract.position),
        traded=contract.trade_date,
        desk=contract.desk,
        upfront_date=contract.upfront_date,
        is_live=contract.ended_by_id is None,
    )


def summed(contracts: QuerySet[Contract], day: date) -> list[Holding]:
    """Return a holding for each set of these contracts that a run on the day would treat alike.

    The database does the summing, so that a large account is never loaded a contract at a time.
    """
    rows = list(
        contracts.annotate(
            upfront_due=Case(When(upfront_date__gt=day, then="upfront_date")),
            new_cds_date=Case(When(_is_new_cds(day), then="trade_date")),
        )
        .values("account", "terms", "rate", "desk", "upfront_due", "new_cds_date")
        .annotate(numbers=ArrayAgg("pk"), net=Sum("position"), gross=Sum(Abs(F("position"))), traded=Max("trade_date"))
        .order_by()
    )
    terms = {each.pk: each.value for each in Terms.objects.filter(pk__any={row["terms"] for row in rows})}
    codes = dict(Account.objects.filter(pk__any={row["account"] for row in rows}).values_list("pk", "code"))
    found = [
        Holding(
            name=Contract.name_of(min(row["numbers"])),
            numbers=sorted(row["numbers"]),
            account=codes[row["account"]],
            terms=terms[row["terms"]],
            rate=row["rate"],
            position=row["net"],
            gross=row["gross"],
            traded=row["traded"],
            desk=row["desk"],
            upfront_date=row["upfront_due"],
        )
        for row in rows
    ]
    return sorted(found, key=lambda each: each.name)


def unchanged_by_account(contracts: QuerySet[Contract]) -> dict[int, list[Saving]]:
    """Return, by account id, the count and gross notional in each currency of contracts that are to be left alone."""
    sums = contracts.values_list("account", "terms__currency").annotate(Count("pk"), gross=Sum(Abs("position")))
    by_account = defaultdict(list)
    for account_id, currency, count, gross in sums:
        by_account[account_id].append(savings.unchanged(currency, count, gross))
    return by_account


def _is_new_cds(day: date) -> Q:
    """Match a CDS that has just been traded. It may not pay the next coupon, so its trade date sets it apart."""
    return Q(terms__product="CDS", trade_date__gt=day - timedelta(days=7))


def not_ready(contracts: QuerySet[Contract], day_by_account: Mapping[str, date]) -> list[int]:
    """Return the numbers of the contracts that must wait, on the day given for their account's code."""
    first_day = min(day_by_account.values())
    last_day = max(day_by_account.values())
    may_wait = Q(terms__maturity_date__lte=last_day) | Q(upfront_date__gt=first_day) | _is_new_cds(first_day)
    doubtful = summed(contracts.filter(may_wait), first_day)
    return [number for each in doubtful if each.why_it_waits(day_by_account[each.account]) for number in each.numbers]
