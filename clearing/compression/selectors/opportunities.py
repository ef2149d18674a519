"""What compression would do for an account, before anybody asks for it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256

from django.core.cache import caches
from django.db.models import Count, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Abs

from clearing.compression.rules import planning, savings
from clearing.compression.rules.netting import Holding, Step
from clearing.compression.rules.savings import Saving
from clearing.compression.selectors import compressible, holdings, orders
from clearing.compression.selectors.orders import Timing
from clearing.fees import selectors as fees
from clearing.fees.rules import Fee
from clearing.trades.models import Contract, Tally
from portal import access
from portal.models import Account, House, User

# What is available in a book of more contracts than this is kept, and summed again only when the book changes.
LARGE_BOOK = 10_000
KEPT_SECONDS = 24 * 60 * 60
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
        return {each.currency: each.gross_removed for each in savings.by_currency(savings.of_book([], self.steps))}


@dataclass(frozen=True)
class Opportunity:
    """What one account would gain by netting, and by blending."""

    account: Account
    live: int
    waiting: int  # In an order or another workflow already, and so left out.
    netting: Gain
    blending: Gain | None  # With netting, where it gains more.
    by_currency: list[Saving] = field(default_factory=list)  # The whole account, before and after netting.
    timing: Timing | None = None

    @property
    def left_by_netting(self) -> int:
        """Return how many live contracts the account would have once it is netted."""
        return self.live - self.netting.contracts

    @property
    def can_net_now(self) -> bool:
        """Return whether there is something to net, and the service would take the order now."""
        return bool(self.netting.steps and self.timing and self.timing.nets_at)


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
    day_by_account = {account.code: days[account.service_id] for account in accounts}
    selection = compressible.select(Contract.objects.all(), accounts)
    states = _book_states(accounts)
    if sum(live for _, live, _ in states) <= LARGE_BOOK:
        return _sum_available(selection.free, day_by_account)
    inputs = repr([states, sorted(day_by_account.items()), sorted(selection.reasons)])
    key = f"compression-available:{sha256(inputs.encode()).hexdigest()}"
    found: Available | None = caches["default"].get(key)
    if found is None:
        found = _sum_available(selection.free, day_by_account)
        caches["default"].set(key, found, KEPT_SECONDS)
    return found


def _book_states(accounts: Sequence[Account]) -> list[tuple[int, int, int]]:
    """Return each account's id, its count of live contracts and the newest of them.

    Contracts never change and their numbers only rise, so any change to a book changes one of these figures.
    """
    newest = Contract.objects.live().filter(account=OuterRef("account")).order_by("-pk").values("pk")[:1]
    tallies = Tally.objects.filter(account__in=accounts, live__gt=0).annotate(newest=Subquery(newest))
    return list(tallies.order_by("account").values_list("account", "live", "newest"))


def _sum_available(free: QuerySet[Contract], day_by_account: Mapping[str, date]) -> Available:
    not_ready = holdings.not_ready(free, day_by_account)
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
    pending = holdings.unchanged_by_account(selection.pending)
    may_blend = House.current().offers_blending
    timings = orders.timings(now)
    free = defaultdict[str, list[Holding]](list)
    for each in holdings.summed(selection.free, min(timing.nets_on for timing in timings.values())):
        free[each.account].append(each)

    blends: dict[Account, list[Step]] = {}
    quotes: dict[Account, Fee] = {}
    if may_blend:
        for service, timing in timings.items():
            own = {each: _blends(free[each.code], timing.blends_on) for each in accounts if each.service_id == service}
            ended = {account: sum(step.ended for step in steps) for account, steps in own.items() if steps}
            blends |= own
            quotes |= fees.quote_each(ended, timing.blends_on)

    found = []
    for account in accounts:
        book = free[account.code]
        timing = timings[account.service_id]
        nettings = planning.plan(book, timing.nets_on).steps
        by_blending = None
        if account in quotes:
            by_blending = _gain_by_blending(book, nettings, blends[account], quotes[account], timing)
        left_alone = pending.get(account.pk, [])
        whole_account = savings.by_currency([*left_alone, *savings.of_book(book, nettings)])
        opportunity = Opportunity(
            account=account,
            live=sum(each.contracts_before for each in whole_account),
            waiting=sum(each.contracts_before for each in left_alone),
            netting=Gain(nettings, FREE, FREE, _contracts_removed(nettings)),
            blending=by_blending,
            by_currency=whole_account,
            timing=timing,
        )
        found.append(opportunity)
    return found


def _gain_by_blending(
    free: Sequence[Holding], nettings: list[Step], blends: list[Step], fee: Fee, timing: Timing
) -> Gain:
    nettings_of_the_rest = planning.plan(planning.left_by(blends, free), timing.nets_on).steps
    # Netting can remove a group's highest or lowest rate, and with it the blend. So that book is planned anew.
    later_blends = _blends(planning.book_after(nettings, free), timing.blends_on)
    later_fee = replace(fee, terminated=sum(step.ended for step in later_blends))
    return Gain(
        steps=blends + nettings_of_the_rest,
        fee=fee.total,
        fee_after_netting=later_fee.total,
        contracts_after_netting=_contracts_removed(nettings + later_blends),
    )


def _blends(book: Iterable[Holding], day: date) -> list[Step]:
    return [step for step in planning.plan(book, day, blend=True).steps if step.is_blend]


def _contracts_removed(steps: Iterable[Step]) -> int:
    return sum(step.ended - len(step.creates) for step in steps)
