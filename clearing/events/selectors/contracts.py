"""Which contracts an event touches, and what each account stands to pay or receive."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import QuerySet, Sum

from clearing.events import rules
from clearing.events.models import Announcement
from clearing.products.models import Constituent, Reference, Terms
from clearing.products.rules.terms import reference_key
from clearing.trades.models import Contract
from portal import access, money
from portal.models import User


def products_on(key: str) -> list[Terms]:
    """Return the terms of every CDS product on the reference that has this key."""
    products = Terms.objects.filter(product="CDS")
    names = products.order_by().values_list("underlying", flat=True).distinct()
    spellings = [name for name in names if reference_key(name) == key]
    return list(products.filter(underlying__in=spellings).order_by("pk"))


def contracts_on(reference: Reference, since: date = date.min) -> QuerySet[Contract]:
    """Return the live contracts on a reference that still gave protection on the day `since`."""
    on_it = Contract.objects.live().filter(terms__in=products_on(reference.key), terms__maturity_date__gte=since)
    return on_it.select_related("account__member", "terms").order_by("pk")


def group_by_terms(contracts: QuerySet[Contract]) -> list[list[Contract]]:
    """Return the contracts in groups that share one set of terms."""
    groups = defaultdict(list)
    for each in contracts:
        groups[each.terms_id].append(each)
    return list(groups.values())


def indices_with(name: Reference) -> list[tuple[Reference, Fraction]]:
    """Return each current index that holds this name, with the name's share of that index's notional."""
    held = Constituent.objects.filter(entity=name, index__is_replaced=False, weight_pct__gt=0).select_related("index")
    indices = []
    for constituent in held.order_by("index"):
        share = Fraction(constituent.weight_pct) / Fraction(constituent.index.factor_pct)
        indices.append((constituent.index, min(share, Fraction(1))))
    return indices


def members_touched(event: Announcement) -> set[int]:
    """Return the ids of the members that hold the event's name, alone or in an index, or that it has paired or paid."""
    members = set(event.payments.values_list("contract__account__member", flat=True))
    for sides in event.pairs.values_list("bought__account__member", "sold__account__member"):
        members.update(sides)
    for reference in (event.reference, *(index for index, _ in indices_with(event.reference))):
        held = contracts_on(reference, event.event_date).order_by()
        members.update(held.values_list("account__member", flat=True).distinct())
    return members


@dataclass(frozen=True)
class Exposure:
    """One account's protection on an event's name, in one currency."""

    account: str
    currency: str
    position: Decimal  # Net, with indices looked through; positive if bought.
    cash_amount: Decimal | None  # At the final price, or until there is one at the estimate.

    @property
    def notional(self) -> Decimal:
        return abs(self.position)


def exposures(event: Announcement, reader: User) -> list[Exposure]:
    """Return the exposure of each account that the reader may see, while the event is under way."""
    if not event.is_under_way:
        return []
    positions = defaultdict[tuple[str, str], Decimal](Decimal)
    cash_amounts = defaultdict[tuple[str, str], Decimal](Decimal)
    for reference, share in [(event.reference, Fraction(1)), *indices_with(event.reference)]:
        own = access.visible(contracts_on(reference, event.event_date), reader).order_by()
        nets = own.values_list("account__code", "terms__currency", "terms__columns__seniority").annotate(
            Sum("position")
        )
        for code, currency, seniority, net in nets:
            position = net * share.numerator / share.denominator
            price_pct = event.final_price(seniority)
            if price_pct is None:
                price_pct = event.estimated_recovery_pct or Decimal(0)
            positions[code, currency] += position
            cash_amounts[code, currency] += rules.cash_amount(position, price_pct)
    settles_in_cash = event.is_credit_event and not event.pairs_on
    found = []
    for (code, currency), position in sorted(positions.items()):
        cash_amount = money.rounded(cash_amounts[code, currency], currency) if settles_in_cash else None
        found.append(Exposure(code, currency, money.rounded(position, currency), cash_amount))
    return found
