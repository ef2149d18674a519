"""What compression would do for an account, before anybody asks for it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Count, Sum
from django.db.models.functions import Abs

from clearing.compression.rules import planning
from clearing.compression.rules.netting import Holding, Step
from clearing.compression.selectors import compressible, holdings, orders
from clearing.fees import selectors as fees
from clearing.trades.models import Contract
from portal import access, calendars
from portal.models import Account, House, Service, SpecialDay, User

FREE = Decimal("0.00")


@dataclass(frozen=True)
class Gain:
    """What some steps would remove from an account, and what they would cost."""

    steps: list[Step]
    fee: Decimal  # In dollars.
    fee_after_netting: Decimal  # Netting is free, and leaves fewer for blending to end.
    contracts_after_netting: int  # How many go in all, that way.

    @property
    def contracts(self) -> int:
        """Return how many fewer contracts the account would have."""
        return _contracts_removed(self.steps)

    @property
    def gross(self) -> dict[str, Decimal]:
        """Return the gross notional that would be removed, by currency."""
        removed: dict[str, Decimal] = defaultdict(Decimal)
        for step in self.steps:
            before = sum(each.gross for each in step.ends)
            after = sum(abs(position) for position, _ in step.creates)
            removed[step.ends[0].terms.currency] += before - after
        return dict(sorted(removed.items()))


@dataclass(frozen=True)
class Opportunity:
    """What one account would gain by netting, and by blending."""

    account: Account
    live: int
    waiting: int  # In an order or another workflow already, and so left out.
    netting: Gain
    blending: Gain | None  # With netting, where it gains more.


@dataclass(frozen=True)
class Available:
    """What netting would take off a reader's accounts."""

    contracts: int
    gross_notional: dict[str, Decimal]  # By currency.


def available(user: User, now: datetime) -> Available:
    """Return the sum of what `find` offers by netting in the user's accounts. The database does the netting."""
    accounts = list(access.visible(compressible.compressible_accounts(), user))
    if not accounts:
        return Available(0, {})
    days = orders.netting_days(now)
    free = compressible.select(Contract.objects.all(), accounts).free
    not_ready = holdings.not_ready(free, {account.code: days[account.service_id] for account in accounts})
    positions = (
        free.exclude(pk__any=not_ready)
        .values("account", "terms", "rate", "terms__currency")
        .annotate(count=Count("pk"), net=Sum("position"), gross=Sum(Abs("position")))
        .filter(count__gt=1)
        .values_list("terms__currency", "count", "net", "gross")
    )
    contracts = 0
    gross_notional: dict[str, Decimal] = defaultdict(Decimal)
    for currency, count, net, gross in positions:
        contracts += count - 1 if net else count
        gross_notional[currency] += gross - abs(net)
    return Available(contracts, dict(sorted(gross_notional.items())))


def find(accounts: Sequence[Account], now: datetime) -> list[Opportunity]:
    """Return each account's opportunity, planned for the days on which an order sent now would net and blend."""
    selection = compressible.select(Contract.objects.all(), accounts)
    waiting_by_account = Counter(selection.spoken_for.values_list("account", flat=True))
    may_blend = House.current().offers_blending
    free_by_code = defaultdict[str, list[Holding]](list)
    for each in holdings.summed(selection.free, calendars.local_date(now)):
        free_by_code[each.account].append(each)
    calendar = SpecialDay.calendar()
    windows = {service.code: orders.window_at(service, now) for service in Service.objects.all()}
    found = []
    for account in accounts:
        free = free_by_code[account.code]
        waiting = waiting_by_account[account.pk]
        live = waiting + sum(len(each.numbers) for each in free)
        window = windows[account.service_id]
        nets_on = window.day_for(now, calendar)
        blends_on = calendars.local_date(window.blends_at(now, calendar), window.zone)
        nettings = planning.plan(free, nets_on).steps
        by_netting = Gain(nettings, FREE, FREE, _contracts_removed(nettings))
        by_blending = _gain_by_blending(account, free, nettings, nets_on, blends_on) if may_blend else None
        found.append(Opportunity(account, live, waiting, by_netting, by_blending))
    return found


def _gain_by_blending(
    account: Account, free: Sequence[Holding], nettings: list[Step], nets_on: date, blends_on: date
) -> Gain | None:
    blends = _blends(free, blends_on)
    if not blends:
        return None
    fee = fees.quote_blending(account, sum(step.ended for step in blends), blends_on)
    nettings_of_the_rest = planning.plan(planning.left_by(blends, free), nets_on).steps
    # Netting can remove a group's highest or lowest rate, and with it the blend. So that book is planned anew.
    later_blends = _blends(_book_after(nettings, free), blends_on)
    later_fee = replace(fee, terminated=sum(step.ended for step in later_blends))
    return Gain(
        steps=blends + nettings_of_the_rest,
        fee=fee.total,
        fee_after_netting=later_fee.total,
        contracts_after_netting=_contracts_removed(nettings + later_blends),
    )


def _blends(book: Iterable[Holding], day: date) -> list[Step]:
    return [step for step in planning.plan(book, day, blend=True).steps if step.is_blend]


def _book_after(nettings: Sequence[Step], book: Sequence[Holding]) -> list[Holding]:
    created = [
        replace(step.ends[0], numbers=step.numbers[:1], position=position, gross=abs(position))
        for step in nettings
        for position, _ in step.creates
    ]
    return planning.left_by(nettings, book) + created


def _contracts_removed(steps: Iterable[Step]) -> int:
    return sum(step.ended - len(step.creates) for step in steps)
