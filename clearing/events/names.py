"""Which contracts an event touches, and what it does to the list of products."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import F, QuerySet, Sum

from clearing.events import rules
from clearing.events.models import Announcement
from clearing.products.models import Constituent, Reference, Terms
from clearing.products.terms import reference_key
from clearing.trades.models import Contract
from portal import access, money
from portal.errors import Conflict
from portal.models import User


def products_on(key: str) -> list[Terms]:
    return [
        each for each in Terms.objects.filter(product="CDS").order_by("pk") if reference_key(each.underlying) == key
    ]


def contracts_on(reference: Reference, since: date = date.min) -> QuerySet[Contract]:
    """One that matured before `since` gives no protection against what happened then."""
    on_it = Contract.objects.live().filter(terms__in=products_on(reference.key), terms__maturity_date__gte=since)
    return on_it.select_related("account__member", "terms").order_by("pk")


def by_terms(contracts: QuerySet[Contract]) -> list[list[Contract]]:
    groups = defaultdict(list)
    for each in contracts:
        groups[each.terms_id].append(each)
    return list(groups.values())


def indices_with(name: Reference) -> list[tuple[Reference, Fraction]]:
    """Each current index that holds it, and its share of that index's notional."""
    held = Constituent.objects.filter(entity=name, index__is_replaced=False, weight_pct__gt=0).select_related("index")
    return [
        (each.index, min(Fraction(each.weight_pct) / Fraction(each.index.factor_pct), Fraction(1)))
        for each in held.order_by("index")
    ]


def next_version(index: Reference, without: Reference, day: date) -> Reference | None:
    """None if no name is left."""
    lost = index.constituents.get(entity=without).weight_pct
    kept = list(index.constituents.exclude(entity=without))
    made = None
    if lost < index.factor_pct:
        made = copy(index)
        made.pk = None
        made.version = index.version + 1
        made.factor_pct = index.factor_pct - lost
        made.follows = index
        made.name = f"{index.name.removesuffix(f' Version {index.version}')[:88]} Version {made.version}"
        if Reference.objects.filter(key=reference_key(made.name)).exists():
            raise Conflict(
                "name_taken", f"The new version's name, {made}, is that of another reference. An admin must remove it."
            )
        made.save()
        Constituent.objects.bulk_create(
            Constituent(index=made, entity_id=each.entity_id, weight_pct=each.weight_pct) for each in kept
        )
    _retire(index, f"it has given way to {made}" if made else "its last name has defaulted", day)
    return made


def succeed(old: Reference, names: Sequence[str], day: date, *, is_rename: bool) -> list[Reference]:
    """Each takes an equal part of its weight in every current index."""
    heirs = []
    for name in names:
        heir = Reference.objects.filter(key=reference_key(name)).first()
        if heir is None:
            heir = copy(old) if is_rename else Reference(coupons_bp=old.coupons_bp, recovery_pct=old.recovery_pct)
            # One that is traded already has spreads of its own.
            heir.pk = None
            heir.name = name
            heir.follows = None if products_on(reference_key(name)) else old
            heir.save()
        if heir.closed_because:
            raise Conflict("successor_closed", heir.listed.why_closed(date.min))
        heirs.append(heir)
    for held in Constituent.objects.filter(entity=old, index__is_replaced=False):
        held.delete()
        # Weights have four decimals, and money two.
        for heir, part in zip(heirs, money.split(held.weight_pct * 100, [Decimal(1)] * len(heirs), ""), strict=True):
            share, _ = Constituent.objects.get_or_create(
                index_id=held.index_id, entity=heir, defaults={"weight_pct": 0}
            )
            Constituent.objects.filter(pk=share.pk).update(weight_pct=F("weight_pct") + part / 100)
    if old not in heirs:
        _retire(old, f"it has become {' and '.join(map(str, heirs))}", day)
    return heirs


def _retire(reference: Reference, why: str, day: date) -> None:
    Reference.objects.filter(pk=reference.pk).update(is_replaced=True, closed_because=why[:200], closed_on=day)


@dataclass(frozen=True)
class Exposure:
    account: str
    currency: str
    position: Decimal  # Net, with indices looked through; positive if bought.
    cash_amount: Decimal | None  # At the final price, or until there is one at the estimate.


def exposures(event: Announcement, reader: User) -> list[Exposure]:
    totals: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [Decimal(0), Decimal(0)])
    for reference, share in (
        [(event.reference, Fraction(1)), *indices_with(event.reference)] if event.is_under_way else ()
    ):
        own = access.visible(contracts_on(reference, event.event_date), reader).order_by()
        for code, currency, seniority, net in own.values_list(
            "account__code", "terms__currency", "terms__columns__seniority"
        ).annotate(Sum("position")):
            position = net * share.numerator / share.denominator
            price = event.final_price(seniority)
            totals[code, currency][0] += position
            totals[code, currency][1] += rules.cash_amount(
                position, (event.estimated_recovery_pct or Decimal(0)) if price is None else price
            )
    has_cash = event.is_credit_event and not event.pairs_on
    return [
        Exposure(code, currency, money.rounded(position, currency), money.rounded(cash, currency) if has_cash else None)
        for (code, currency), (position, cash) in sorted(totals.items())
    ]
