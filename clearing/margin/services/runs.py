"""The margin run: value every contract, post the day's cash, and margin every account."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import chain

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.module_loading import import_string

from clearing.margin.models import Figure, Position, Run
from clearing.margin.rules.measures import Margin
from clearing.margin.rules.parameters import EventsInProgress
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings, margining
from clearing.margin.selectors.context import Context
from clearing.margin.selectors.margining import Result
from clearing.margin.selectors.parameters import in_force
from clearing.margin.services import figures, making_good, settlement, unit_values
from clearing.market.rules import publication
from clearing.market.rules.market_data import FIXING, FX, PRICE
from clearing.market.services import recording
from clearing.trades.models import Contract
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding
from clearing.valuation.rules.market import EURO, Market, overnight_index
from collateral.models import Asset
from collateral.rules.funds import Funds
from collateral.selectors import accruals
from collateral.services import announcements, cover, interest, margin_calls, pricing, segregation
from collateral.services.pricing import Quote
from portal import access, audit, calendars, jobs, locks, notices, timetable, words
from portal.models import Account, House, User
from portal.roles import Role

# A run holds it alone. Whoever works on the latest run shares it, and takes it before any cover lock.
LOCK = "margin run"
RUNNERS = (Role.RISK, Role.OPERATIONS)


def day_at(now: datetime) -> date:
    """Return the last Business Day whose morning run is due at this moment."""
    today = calendars.local_date(now)
    if calendars.is_open(today, (calendars.TARGET,)) and now >= calendars.at(today, timetable.MARGIN_RUN):
        return today
    return calendars.add_business_days(today, -1, (calendars.TARGET,))


def _is_due(now: datetime) -> bool:
    return not Run.objects.filter(day__gte=day_at(now)).exists()


@transaction.atomic
def run_if_due(now: datetime) -> None:
    """Make the morning's margin run, unless it has been made."""
    if _is_due(now):
        locks.hold_until_commit(LOCK)
        # Another process may have made the run while this one waited for the lock.
        if _is_due(now):
            run(now)


def hold_latest(now: datetime) -> Context:
    """Return the context of the run in force, which stays in force until the caller's transaction ends."""
    run_if_due(now)
    locks.hold_until_commit(LOCK, shared=True)
    return contexts.for_run(Run.objects.latest("pk"))


@transaction.atomic
def request(*, actor: User, now: datetime) -> None:
    """Have margin run again on the market data and parameters as they now are. No day's cash is paid twice."""
    access.require(actor, RUNNERS, "run margin")
    jobs.enqueue_anew("clearing.margin.tasks.again", title=f"Margin run, asked for by {actor}", as_of=now)
    audit.record("margin.requested", House.current(), "Asked for a margin run", actor=actor, members=[], at=now)


@transaction.atomic
def run(now: datetime) -> Run:
    """Margin the house. Each member then hears once of all the cash that the run has called."""
    with announcements.gathered(now):
        return _run(now)


def _run(now: datetime) -> Run:
    locks.hold_until_commit(LOCK)
    last = Run.objects.order_by("pk").last()
    market_mark = recording.newest_mark()
    accounts = _lock_every_account()

    this = _record_run(last, market_mark, now)
    context = contexts.for_run(this)
    _price_collateral(context)
    interest.make_good(_published_rates(context.market), calendars.local_date(now), now)

    positions, held = _load_positions(accounts, context)
    unsettled = settlement.settle(positions, held, context, now)
    settlement.mature(list(unsettled), context, now)

    results = margining.margin_each(positions, held, unsettled, context)
    _take_steps_after_margining(accounts, positions, results, context, now)
    funds = _save_requirements(accounts, results, now)
    _save_figures(this, positions, results, funds, now)
    unit_values.replace_all(context, chain.from_iterable(held.values()))

    margin_calls.close_covered(funds, now)
    segregation.after_revaluation({account: funds[pk] for pk, account in accounts.items()}, now)
    _audit_and_notify(this, [position.figure for position in positions], now)
    if last is None or last.day < this.day:
        making_good.warn_of_overdue_fixings(context, now)
    return this


def _lock_every_account() -> dict[int, Account]:
    """Take the cover lock of every account, and return the accounts by id."""
    accounts = Account.objects.select_related("member", "service").in_bulk()
    cover.lock(accounts)
    return accounts


def _record_run(last: Run | None, market_mark: int, now: datetime) -> Run:
    """Record the market data, contracts and parameters that this run works on. A day's first run begins the day."""
    day = max(day_at(now), last.day) if last else day_at(now)
    if last and last.day == day:
        events = EventsInProgress(last.parameters.get("event_margin_held", {}), last.parameters.get("triggered", {}))
    else:
        events = _begin_day(day, now)
        # Those steps may have recorded market data.
        market_mark = recording.newest_mark()
    return Run.objects.create(
        day=day,
        at=now,
        market_mark=market_mark,
        event_mark=holdings.event_mark(),
        parameters=asdict(replace(in_force(), event_margin_held=events.margin_held, triggered=events.triggered)),
        is_sandbox=House.current().is_sandbox,
    )


def _begin_day(day: date, now: datetime) -> EventsInProgress:
    """Take the steps that come before a day's first run, and return what they leave for it to margin."""
    events = EventsInProgress()
    for step in settings.BEFORE_FIRST_MARGIN_RUN:
        events = events.joined_with(import_string(step)(day=day, now=now))
    return events


def _price_collateral(context: Context) -> None:
    """Hand the collateral system the last close's exchange rates, prices and overnight rates."""
    market = context.market
    quotes = {}
    overnight = {}
    for asset in Asset.objects.exclude(maturity_date__lte=market.today):
        with suppress(Unpriceable):
            rate = Decimal(market.rate(asset.currency, EURO))
            if asset.is_cash:
                quotes[asset.code] = Quote(_close_of_rate(asset.code, market), rate)
            else:
                _, prices = market.quotes(PRICE, asset.code)
                price = Decimal(str(prices[0]))
                quotes[asset.code] = Quote(market.last_close, rate * price / 100, price)
        with suppress(Unpriceable):
            if asset.is_cash:
                overnight[asset.code] = Decimal(str(market.overnight_rate(asset.code)))
    pricing.reprice(quotes, overnight)


def _close_of_rate(currency: str, market: Market) -> date:
    """Return the day of the close that a currency's rate to the euro is from, which is earlier if it was carried."""
    history = None if currency == EURO else market.history(FX, f"{EURO}/{currency}")
    if history and history.is_carried(history.latest) and (earlier := history.before(history.latest)):
        return earlier.latest
    return market.last_close


def _published_rates(market: Market) -> dict[tuple[str, date], Decimal]:
    """Return, by currency and day, the published overnight fixing for each day whose interest on cash is open."""
    rates = {}
    for currency, day in accruals.open_days(market.today):
        index = overnight_index(currency)
        # A weekend or a holiday earns the rate of the day before it.
        fixing_day = calendars.adjust(day, "PRECEDING", publication.fixing_centres(index))
        if (rate_pct := market.published(FIXING, index.name, fixing_day)) is not None:
            rates[currency, day] = Decimal(str(rate_pct))
    return rates


def _load_positions(
    accounts: Mapping[int, Account], context: Context
) -> tuple[list[Position], dict[int, list[Holding]]]:
    """Return an unsaved position for each account that is to be margined, and the holdings by account id."""
    last_close = context.market.last_close
    known = Position.objects.defer("pnl", "nets").in_bulk()
    since = min([last_close, *(position.paid_to for position in known.values())])
    held = holdings.by_account(Contract.objects.live(), since)
    holders = Contract.objects.live().values_list("account", flat=True).distinct()
    # Credit quality margin falls on a house account even if it has never traded.
    impaired = [pk for pk, each in accounts.items() if not each.is_clients and margining.is_impaired(each, context)]
    positions = []
    for pk in sorted({*known, *holders, *impaired}):
        before = known.get(pk) or Position(paid_to=last_close)
        positions.append(Position(account=accounts[pk], paid_to=before.paid_to, settled=before.settled))
    return positions, held


def _take_steps_after_margining(
    accounts: Mapping[int, Account],
    positions: Sequence[Position],
    results: Mapping[int, Result],
    context: Context,
    now: datetime,
) -> None:
    """Hand the margins to each step that a higher app has listed in the settings."""
    margins = {accounts[pk]: result.margin for pk, result in results.items() if isinstance(result.margin, Margin)}
    for step in settings.AFTER_MARGINING:
        import_string(step)(context=context, positions=positions, margins=margins, now=now)


def _save_requirements(
    accounts: Mapping[int, Account], results: Mapping[int, Result], now: datetime
) -> dict[int, Funds]:
    """Hand the collateral system the new requirements, and return every account's funds by id."""
    requirements = margining.requirements_for_cover(results)
    return cover.save_requirements(list(accounts.values()), requirements, calendars.local_date(now))


def _save_figures(
    this: Run, positions: Sequence[Position], results: Mapping[int, Result], funds: Mapping[int, Funds], now: datetime
) -> None:
    """Save each position with a figure of what its margin came to."""
    mark = holdings.event_mark()
    for position in positions:
        result = results[position.pk]
        balance = funds[position.pk].balance
        position.figure = figures.build(
            position.account, result.margin, result.others, balance, run=this, mark=mark, cause=Figure.Cause.RUN, at=now
        )
    figures.save_positions(positions)


def _audit_and_notify(this: Run, made: list[Figure], now: datetime) -> None:
    """Put the run in the audit trail, and tell risk and the members of each account that failed."""
    failed = [figure for figure in made if figure.failure]
    summary = f"Margined {words.count(len(made) - len(failed), 'account')} for {this.day}; {len(failed):,} failed"
    audit.record("margin.ran", this, summary, actor=None, members=[], at=now)
    for figure in failed:
        text = f"{figure.account} could not be margined for {this.day}. {figure.failure}"
        audit.record("margin.failed", figure, text, actor=None, members=[figure.account.member_id], at=now)
        notices.tell_member(
            figure.account.member_id, text, link=figure.get_absolute_url(), at=now, severity=notices.Severity.URGENT
        )
    if failed:
        named = words.listed((str(figure.account) for figure in failed), "and", most=3)
        text = f"{words.count(len(failed), 'account')} could not be margined: {named}. {failed[0].failure}"
        notices.tell_staff(Role.RISK, text, link=reverse("margin"), at=now, severity=notices.Severity.URGENT)
