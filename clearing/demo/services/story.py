"""Fills a sandbox by living its last eight days through the real services. Yesterday has the whole timetable."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, time, timedelta
from decimal import Decimal

from django.db import transaction

from clearing.allocation.files import ALLOCATION
from clearing.compression.files.uploads import COMPRESSION
from clearing.cycles.models import Signatory
from clearing.cycles.rules.checks import BUCKETS
from clearing.cycles.services import cycles, nominations
from clearing.demo.rules import assets, cast
from clearing.demo.rules.cast import DOWNGRADED, PLAYED, UNFUNDED
from clearing.demo.rules.dealing import Dealer
from clearing.demo.rules.products import Row
from clearing.demo.selectors.trades import TradeMaker
from clearing.demo.selectors.users import user
from clearing.demo.services import (
    clients,
    continuity,
    credit,
    defaults,
    funding,
    habits,
    history,
    market_data,
    members,
    references,
    treasury,
    tuning,
)
from clearing.demo.services.funding import AUTHORISED, ENTERED, instruct
from clearing.demo.services.uploads import upload
from clearing.margin.models import Standing
from collateral.selectors import bank
from collateral.services import details, instructions
from portal import calendars, clock, jobs, scheduler, timetable
from portal.calendars import HouseCalendar
from portal.models import Member, Notice

FIRST_DAY = date(2000, 1, 1)
LAST_DAY = date(2080, 12, 31)
HISTORY = timedelta(days=3653)
OPENING_TIME = time(10, 0)
DAYS = 8
# How many standard trades are drawn for the day before yesterday, and for yesterday, when both are sent.
TRADES_A_DAY = (400, 1200)
SMALL_SWAPS = 36


@transaction.atomic
def fill(day: date) -> None:
    """Fill an empty house, and leave its clock on the morning of this day.

    It is all or nothing, so that an interrupted first start simply starts again.
    """
    # On a closed day the waiting work dates from the last open one.
    *earlier, eve, today = _clearing_days_to(day)
    tuning.tune_until_commit()
    history.set_clock(earlier[0], time(0, 0))
    members.create()
    references.create()
    treasury.create(day, clock.now())
    maker = TradeMaker(day)
    dealer = Dealer(earlier[0])
    with jobs.without_workers():
        _live_earlier_days(dealer, earlier)
        _live_the_eve(maker, dealer, earlier[-1], eve)
        scheduler.advance(calendars.at(today, time(9, 40)))
        Notice.objects.update(is_read=True)
        _leave_work_waiting(maker, dealer, today)
        clients.leave_waiting(maker, today)
        credit.leave_waiting(today)
        defaults.leave_waiting(DOWNGRADED)
        continuity.leave_waiting()
        _reconcile(eve)
        funding.keep_cover(only_out_of_bounds=True)
        scheduler.advance(calendars.at(day, OPENING_TIME))
    # A sandbox makes up the same figures where none are stored. Storing them last spares each run reading them.
    market_data.generate(eve - HISTORY, eve - calendars.ONE_DAY, clock.now())


def _clearing_days_to(day: date) -> list[date]:
    """Return the last Clearing Days up to this day, earliest first."""
    calendar = HouseCalendar()
    days = [calendar.previous_clearing_day(day + calendars.ONE_DAY)]
    while len(days) < DAYS:
        days.insert(0, calendar.previous_clearing_day(days[0]))
    return days


def _live_earlier_days(dealer: Dealer, days: Sequence[date]) -> None:
    history.first_day(days[0], dealer.opening_books())
    # Every third day has no trades.
    for number, day in enumerate(days[1:], start=1):
        dealer.start_day(day)
        history.quiet_day(day, dealer.days_trades() if number % 3 else [])
    defaults.fill_funds()
    history.change_terms()


def _standard_trades(maker: TradeMaker, day_before: date, day: date) -> list[Row]:
    """Return two days' trades in the standard products, and a bunched order."""
    trades: list[Row] = []
    for each, number in zip((day_before, day), TRADES_A_DAY, strict=True):
        # It is drawn for each day, used or not. The later trades follow from the same random numbers.
        bunched_order = maker.trade("CHR-RATES-S1", "DLM-RATES-H", each, notional=60 * 10**6)
        trades += filter(_is_worth_clearing, maker.trades(number, each))
    return [*trades, bunched_order]


def _is_worth_clearing(trade: Row) -> bool:
    """Return whether a trade is ALP's, or between two members that a user plays. The rest would only slow the start."""
    sides = (trade["account"], trade["counterparty_account"])
    return any(code.startswith("ALP") for code in sides) or all(code.startswith(PLAYED) for code in sides)


def _live_the_eve(maker: TradeMaker, dealer: Dealer, day_before: date, day: date) -> None:
    """Live the last Clearing Day before the first start, with every step and every report."""
    history.set_clock(day, time(0, 0))
    scheduler.advance(calendars.at(day, timetable.MARGIN_RUN) - timedelta(minutes=1))
    credit.announce_credit_event(day)
    scheduler.advance(calendars.at(day, time(14, 0)))
    funding.keep_cover()
    habits.set_up()
    instruct("withdrawal", "ALP-FX-H", "EUR", 4, "Excess recall")
    scheduler.advance(calendars.at(day, time(16, 30)))
    dealer.start_day(day)
    trades = [*dealer.days_trades(), *dealer.small_swaps(SMALL_SWAPS), *_standard_trades(maker, day_before, day)]
    upload("source", "trades", f"matched-{day}.csv", trades)
    upload("chr.input", "allocation", "quillmere.csv", ALLOCATION.sample(user("chr.input"), clock.now()))
    order = [row for row in COMPRESSION.sample(user("alp.input"), clock.now()) if row["group"] in ("G1", "G2")]
    upload("alp.input", "compression", "credit-order.csv", order)
    clients.start_on_the_eve(maker, day)
    refused = instruct("deposit", "BRV-FX-H", "USD", 5, "Top-up", until=AUTHORISED)
    reason = "The funds did not arrive."
    instructions.step("reject", instruction_id=refused.pk, reason=reason, actor=user("treasury"), now=clock.now())
    scheduler.advance(calendars.at(day, timetable.PRICES_OPEN, calendars.LONDON))
    credit.quote(day, clock.now(), everyone=True)
    Standing.objects.create(member=Member.objects.get(code=DOWNGRADED), credit_multiplier=Decimal("1.4"))


def _leave_work_waiting(maker: TradeMaker, dealer: Dealer, day: date) -> None:
    dealer.start_day(day)
    ceased = {"product": "IRS", "currency": "USD", "index": "USD-LIBOR-BBA", "maturity_date": date(day.year + 5, 6, 20)}
    matched = [
        *dealer.days_trades(),
        *maker.trades(40, day),
        maker.trade("CHR-RATES-S1", "BRV-RATES-H", day, notional=90 * 10**6),
        maker.trade(UNFUNDED, "DLM-FX-H", day),
    ]
    upload(
        "source", "trades", f"matched-{day}.csv", [*matched, maker.trade("DLM-RATES-H", "ESK-RATES-H", day, **ceased)]
    )
    for sender, first, second in (("brv.input", "BRV-RATES-H", "ALP-RATES-H"), ("dlm.input", "DLM-CDS-H", "BRV-CDS-H")):
        upload(
            sender,
            "trades",
            "voice-trades.csv",
            [maker.trade(first, second, day, counterparty_desk="") for _ in range(2)],
        )
    for code in ("ALP-FX-H", "BRV-FX-H", "CHR-FX-H"):
        instruct("deposit", code, "USD", 15, "Top-up", until=ENTERED)
    instruct("withdrawal", "DLM-RATES-H", "EUR", 10, "Excess recall", until=AUTHORISED)
    instruct("deposit", f"{DOWNGRADED}-CDS-H", "EUR", 40, "Top-up", until=AUTHORISED)
    swapped = {"new_asset": assets.bond("Republic of Nordhaven", 7), "new_amount": Decimal(16 * 10**6)}
    instruct(
        "substitution", "BRV-CDS-H", assets.bond("Columbrian Union", 7), 15, "Repo recall", until=AUTHORISED, **swapped
    )
    instruct("transfer", "FNW-RATES-H", "EUR", 5, "Rebalance", until=AUTHORISED, to_account="FNW-FX-H")
    moved = {"holder": "Delmarrow Bank", "iban": assets.bank_account("moved"), "bic": "DEMOGB2LTRY"}
    details.enter(side="house", asset="EUR", **moved, actor=user("dlm.input"), now=clock.now())
    _start_cycle(day)
    # An applicant, whose users the admin has yet to add.
    Member.objects.create(code="IVR", name="Ivorlane Bank", lei=cast.lei("IVR"))


def _start_cycle(day: date) -> None:
    """Open a provider cycle, in which two members have nominated."""
    signed = Member.objects.exclude(code__in=["FNW", "HVN"])
    Signatory.objects.bulk_create(Signatory(member=each, signed_on=day - timedelta(days=90)) for each in signed)
    due = calendars.add_business_days(day, 3, (calendars.TARGET,))
    cycle = cycles.open_cycle(day=due, actor=user("operations"), now=clock.now())
    tolerances = {currency: dict.fromkeys(BUCKETS, Decimal(5000)) for currency in ("EUR", "GBP", "USD")}
    for username in ("brv.input", "esk.input"):
        nominations.nominate(
            cycle_id=cycle.pk, tolerances=tolerances, everything=True, actor=user(username), now=clock.now()
        )


def _reconcile(day: date) -> None:
    """Upload the day's statement, with a charge that the ledger knows nothing of."""
    postings = bank.postings(bank.bank_lines().filter(entry__value_date=day))
    charge = {"value_date": day, "currency": "EUR", "amount": Decimal("-125.00"), "reference": "Account charges"}
    upload("treasury", "statement", f"statement-{day}.csv", [*map(asdict, postings), charge])
