"""The margin run: value every contract, post the day's cash, and margin every account."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, datetime
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.module_loading import import_string

from clearing.margin import context as contexts
from clearing.margin import figures, holdings, making_good, settlement
from clearing.margin.context import Context
from clearing.margin.models import Figure, Position, Run
from clearing.margin.models.settings import in_force
from clearing.margin.parameters import EventsInProgress
from clearing.margin.rules import Load, Margin
from clearing.market import publication, source
from clearing.market.rules import FIXING, FX, PRICE
from clearing.trades.models import Contract
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding
from clearing.valuation.market import EURO, Market, overnight_index
from collateral import announcements, calls, cover, interest, pricing, segregation
from collateral.models import Asset
from collateral.pricing import Quote
from portal import access, audit, calendars, jobs, locks, notices, timetable, words
from portal.models import Account, House, User
from portal.roles import Role

# A run holds it alone. Whoever works on the latest run shares it, and takes it before any cover lock.
LOCK = "margin run"
RUNNERS = (Role.RISK, Role.OPERATIONS)


def day_at(now: datetime) -> date:
    """The last Business Day whose morning run is due."""
    today = calendars.local_date(now)
    if calendars.is_open(today, (calendars.TARGET,)) and now >= calendars.at(today, timetable.MARGIN_RUN):
        return today
    return calendars.add_business_days(today, -1, (calendars.TARGET,))


def _is_due(now: datetime) -> bool:
    return not Run.objects.filter(day__gte=day_at(now)).exists()


@transaction.atomic
def run_if_due(now: datetime) -> None:
    if _is_due(now):
        locks.hold_until_commit(LOCK)
        if _is_due(now):
            run(now)


def hold_latest(now: datetime) -> Context:
    """The run in force, which stays so until the caller's transaction ends."""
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
    market_mark = source.newest_mark()
    accounts = Account.objects.select_related("member", "service").in_bulk()
    cover.lock(accounts)
    day = max(day_at(now), last.day) if last else day_at(now)
    if last and last.day == day:
        events = EventsInProgress(last.parameters.get("event_margin_held", {}), last.parameters.get("triggered", {}))
    else:
        events = _begin_day(day, now)
        market_mark = source.newest_mark()
    this = Run.objects.create(
        day=day,
        at=now,
        market_mark=market_mark,
        event_mark=holdings.event_mark(),
        parameters=asdict(replace(in_force(), event_margin_held=events.margin_held, triggered=events.triggered)),
        is_sandbox=House.current().is_sandbox,
    )
    context = contexts.for_run(this)
    _price_collateral(context)
    interest.make_good(_published_rates(context.market), calendars.local_date(now), now)

    known = Position.objects.defer("pnl", "nets").in_bulk()
    since = min([context.market.last_close, *(position.paid_to for position in known.values())])
    held = holdings.by_account(Contract.objects.live(), since)
    positions = []
    holders = Contract.objects.live().values_list("account", flat=True).distinct()
    # Credit quality margin falls on a house account even if it has never traded.
    impaired = (pk for pk, each in accounts.items() if not each.is_clients and is_impaired(each, context))
    for pk in sorted({*known, *holders, *impaired}):
        before = known.get(pk) or Position(paid_to=context.market.last_close)
        positions.append(Position(account=accounts[pk], paid_to=before.paid_to, settled=before.settled))
    failures = settlement.settle(positions, held, context, now)
    settlement.mature(list(failures), context, now)

    results = margin_each(positions, held, failures, context)
    margins = {accounts[pk]: margin for pk, (margin, _) in results.items() if not isinstance(margin, str)}
    for step in settings.AFTER_MARGINING:
        import_string(step)(context=context, positions=positions, margins=margins, now=now)
    requirements = {
        pk: margin if isinstance(margin, str) else margin.requirement for pk, (margin, _) in results.items()
    }
    standing = cover.save_requirements(list(accounts.values()), requirements, calendars.local_date(now))
    mark = holdings.event_mark()
    for position in positions:
        balance = standing[position.pk].balance
        position.figure = figures.make(
            position.account, *results[position.pk], balance, run=this, mark=mark, cause=Figure.Cause.RUN, at=now
        )
    figures.keep(positions)
    calls.close_covered(standing, now)
    segregation.after_revaluation({account: standing[pk] for pk, account in accounts.items()}, now)
    _tell(this, [position.figure for position in positions], now)
    if not last or last.day < day:
        making_good.warn_of_overdue_fixings(context, now)
    return this


def _begin_day(day: date, now: datetime) -> EventsInProgress:
    """Take the steps that come before a day's first run, and return what they leave for it to margin."""
    events = EventsInProgress()
    for step in settings.BEFORE_FIRST_MARGIN_RUN:
        events = events.joined_with(import_string(step)(day=day, now=now))
    return events


def is_impaired(account: Account, context: Context) -> bool:
    return context.parameters.standing(account.member.code).is_impaired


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
                price = Decimal(str(market.quotes(PRICE, asset.code)[1][0]))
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
    for currency, day in interest.open_days(market.today):
        index = overnight_index(currency)
        # A weekend or a holiday earns the rate of the day before it.
        fixing_day = calendars.adjust(day, "PRECEDING", publication.fixing_centres(index))
        if (rate_pct := market.published(FIXING, index.name, fixing_day)) is not None:
            rates[currency, day] = Decimal(str(rate_pct))
    return rates


def margin_each(
    positions: Sequence[Position], held: Mapping[int, list[Holding]], failures: Mapping[int, str], context: Context
) -> dict[int, tuple[Margin | str, Load]]:
    """Each account's margin, or why it has none, and the load that it bears for the member's other accounts."""
    results: dict[int, tuple[Margin | str, Load]] = {pk: (reason, Load()) for pk, reason in failures.items()}
    loads: dict[tuple[int, str], Load] = defaultdict(Load)
    # House accounts come last, as credit quality margin counts the others.
    for position in sorted(positions, key=lambda each: each.account.kind == Account.Kind.HOUSE):
        account = position.account
        if account.pk in results:
            continue
        engine = context.engine(account.service_id)
        holder = contexts.holder(account)
        family = (account.member_id, account.service_id)
        others = Load() if holder.is_client else loads[family]
        if not holder.is_client and is_impaired(account, context):
            siblings = (
                each.account for each in positions if (each.account.member_id, each.account.service_id) == family
            )
            if failed := next((each for each in siblings if isinstance(results.get(each.pk, (None,))[0], str)), None):
                results[account.pk] = (f"Its credit quality margin counts {failed}. {results[failed.pk][0]}", Load())
                continue
        try:
            position.exposure = exposure = engine.exposure(held.get(account.pk, []))
            margin = engine.margin(exposure, holder, context.worth(position.settled, engine.currency), others)
        except Unpriceable as fault:
            results[account.pk] = (str(fault), Load())
        else:
            results[account.pk] = (margin, others)
            loads[family] += margin.load
    return results


def _tell(this: Run, made: list[Figure], now: datetime) -> None:
    failed = [figure for figure in made if figure.failure]
    summary = f"Margined {words.count(len(made) - len(failed), 'account')} for {this.day}; {len(failed):,} failed"
    audit.record("margin.ran", this, summary, actor=None, members=[], at=now)
    for figure in failed:
        text = f"{figure.account} could not be margined for {this.day}. {figure.failure}"
        audit.record("margin.failed", figure, text, actor=None, members=[figure.account.member_id], at=now)
        notices.tell_member(figure.account.member_id, text, link=figure.get_absolute_url(), at=now)
    if failed:
        text = f"{words.count(len(failed), 'account')} could not be margined. {failed[0].failure}"
        notices.tell_staff(Role.RISK, text, link=reverse("margin"), at=now)
