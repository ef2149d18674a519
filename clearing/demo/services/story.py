"""Fills a sandbox by living its last few days through the real services."""

from dataclasses import asdict
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction

from clearing.allocation.files import ALLOCATION
from clearing.compression.files.uploads import COMPRESSION
from clearing.compression.services import elections
from clearing.cycles.models import Signatory
from clearing.cycles.rules.checks import BUCKETS
from clearing.cycles.services import cycles, nominations
from clearing.demo.rules import assets, cast
from clearing.demo.rules.cast import UNFUNDED
from clearing.demo.selectors.trades import TradeMaker
from clearing.demo.selectors.users import user
from clearing.demo.services import clients, continuity, credit, defaults, market_data, members, references, treasury
from clearing.demo.services.uploads import upload
from clearing.margin.models import Standing
from clearing.margin.services import runs
from collateral.models import Asset, Instruction
from collateral.selectors import bank, coverage
from collateral.services import details, instructions, inventory, thresholds
from portal import calendars, clock, jobs, scheduler, timetable
from portal.calendars import HouseCalendar
from portal.models import Account, House, Member, Notice, User

FIRST_DAY = date(2000, 1, 1)
LAST_DAY = date(2080, 12, 31)
HISTORY = timedelta(days=3653)
OPENING_TIME = time(10, 0)
TRADES_A_DAY = (400, 1200)
# It recalls its excess on the eve of a downgrade, and then misses the call.
SHORT = "ESK-CDS-H"
# The last is one that the house is about to stop taking.
BONDS = (
    ("ALP-CDS-H", "Republic of Nordhaven", 2, 20),
    ("ALP-CDS-H", "Rhenmark Development Bank", 7, 5),
    ("BRV-CDS-H", "Columbrian Union", 7, 15),
    ("DLM-CDS-H", "Republic of Meridava", 20, 6),
)


@transaction.atomic
def fill(day: date) -> None:
    """Fill an empty house, and leave its clock on the morning of this day.

    It is all or nothing, so that an interrupted first start simply starts again.
    """
    calendar = HouseCalendar()
    past = [day]
    # On a closed day the waiting work dates from the last open one.
    if not calendar.is_clearing_day(day):
        past = [calendar.previous_clearing_day(day)]
    for _ in TRADES_A_DAY:
        past.insert(0, calendar.previous_clearing_day(past[0]))
    start = calendars.at(past[0], time(9, 30))
    House.objects.update(sandbox_time=start, sandbox_target=start, timetable_done_to=start)
    members.create()
    references.create()
    treasury.create(day, start)
    market_data.generate(past[0] - HISTORY, past[0] - calendars.ONE_DAY, start)
    maker = TradeMaker(day)
    with jobs.without_workers():
        with scheduler.without_reports():
            _first_morning()
            for each, number in zip(past, TRADES_A_DAY, strict=False):
                _trading_day(maker, each, number, is_last=each == past[-2])
                _price_day(each)
            scheduler.advance(calendars.at(past[-1], time(0, 30)))
        scheduler.advance(calendars.at(past[-1], time(9, 40)))
        Notice.objects.update(is_read=True)
        _leave_work_waiting(maker, past[-1])
        clients.leave_waiting(maker, past[-1])
        credit.leave_waiting(past[-1])
        defaults.leave_waiting(Account.objects.get(code=SHORT).member.code)
        continuity.leave_waiting()
        _reconcile(past[-2])
        scheduler.advance(calendars.at(day, OPENING_TIME))


def _first_morning() -> None:
    funded = Account.objects.exclude(kind__in=[Account.Kind.SUSPENSION, Account.Kind.UNALLOCATED])
    for account in funded.exclude(code=UNFUNDED):
        if account.kind == Account.Kind.HOUSE:
            currency = "EUR"
            millions = 250
        else:
            currency = "USD" if account.member.is_fcm else "EUR"
            millions = 500 if account.is_members_own else 120
        _instruct("deposit", account.code, currency, millions, "Initial funding", steps=3)
    _instruct("deposit", "ALP-RATES-H", "GBP", 40, "Initial funding", steps=3)
    # Securities need their prices.
    runs.run(clock.now())
    for code, issuer, years, millions in BONDS:
        _instruct("deposit", code, assets.bond(issuer, years), millions, "Initial funding", steps=3)
    _, issuer, years, _ = BONDS[-1]
    Asset.objects.filter(code=assets.bond(issuer, years)).update(is_eligible=False)
    # By asset, how many millions the member has to hand, and their cost in basis points.
    costs = {"EUR": (50, 35), "GBP": (20, 40)} | {
        assets.bond(name, 7): (80, 4 + 3 * at) for at, name in enumerate(assets.ISSUERS)
    }
    stock = [
        {"asset": code, "amount": Decimal(size * 10**6), "cost_bp": Decimal(bp)} for code, (size, bp) in costs.items()
    ]
    inventory.replace_all(stock, actor=user("alp.input"), now=clock.now())
    for code, millions, repays in (("GLD-RATES-H", 150, True), ("DLM-CDS-H", 25, False)):
        thresholds.set_threshold(
            account=code,
            amount=Decimal(millions * 10**6),
            repays_excess=repays,
            actor=_user_of(code, "auth"),
            now=clock.now(),
        )
    for code, frequency, level in (
        ("DLM-RATES-H", "daily", "account"),
        ("ESK-CDS-H", "daily", "desk"),
        ("GLD-RATES-H", "weekly", "account"),
    ):
        elections.elect(
            account=code,
            frequency=frequency,
            level=level,
            blend=frequency == "weekly",
            actor=_user_of(code, "input"),
            now=clock.now(),
        )


def _trading_day(maker: TradeMaker, day: date, number: int, *, is_last: bool) -> None:
    scheduler.advance(calendars.at(day, time(14, 0)))
    if is_last:
        defaults.fill_funds()
        short = Account.objects.get(code=SHORT)
        _instruct(
            "withdrawal",
            SHORT,
            "EUR",
            int(coverage.funds([short], day)[short.pk].excess / 10**6),
            "Excess recall",
            steps=3,
        )
        Standing.objects.create(member=short.member, credit_multiplier=Decimal("1.4"))
        Member.objects.filter(pk=short.member_id).update(bank_pays=False)
        _instruct("withdrawal", "ALP-FX-H", "EUR", 10, "Excess recall", steps=3)
    scheduler.advance(calendars.at(day, time(16, 30)))
    # It is drawn every day, used or not. The later trades follow from the same random numbers.
    bunched_order = maker.trade("CHR-RATES-S1", "DLM-RATES-H", day, notional=60 * 10**6)
    bunched = [bunched_order] if is_last else []
    upload("source", "trades", f"matched-{day}.csv", [*maker.trades(number, day), *bunched])
    if is_last:
        upload("chr.input", "allocation", "quillmere.csv", ALLOCATION.sample(user("chr.input"), clock.now()))
        order = [row for row in COMPRESSION.sample(user("alp.input"), clock.now()) if row["group"] in ("G1", "G2")]
        upload("alp.input", "compression", "credit-order.csv", order)
        clients.start_on_the_eve(maker, day)
        credit.announce_credit_event(day)
        refused = _instruct("deposit", "BRV-FX-H", "USD", 5, "Top-up", steps=2)
        instructions.step(
            "reject",
            instruction_id=refused.pk,
            reason="The funds did not arrive.",
            actor=user("treasury"),
            now=clock.now(),
        )


def _price_day(day: date) -> None:
    scheduler.advance(calendars.at(day, timetable.PRICES_OPEN, calendars.LONDON))
    credit.quote(day, clock.now(), everyone=True)


def _leave_work_waiting(maker: TradeMaker, day: date) -> None:
    ceased = {"product": "IRS", "currency": "USD", "index": "USD-LIBOR-BBA", "maturity_date": date(day.year + 5, 6, 20)}
    matched = [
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
        _instruct("deposit", code, "USD", 15, "Top-up", steps=1)
    _instruct("withdrawal", "DLM-RATES-H", "EUR", 20, "Excess recall", steps=2)
    _instruct("deposit", SHORT, "EUR", 40, "Top-up", steps=2)
    swapped = {"new_asset": assets.bond("Republic of Nordhaven", 7), "new_amount": Decimal(16 * 10**6)}
    _instruct("substitution", "BRV-CDS-H", assets.bond("Columbrian Union", 7), 15, "Repo recall", steps=2, **swapped)
    _instruct("transfer", "FNW-RATES-H", "EUR", 5, "Rebalance", steps=2, to_account="FNW-FX-H")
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


def _user_of(account: str, suffix: str) -> User:
    """Return one of the users of an account's member."""
    member = Member.objects.get(accounts__code=account)
    return user(f"{member.code.lower()}.{suffix}")


def _instruct(
    kind: str, account: str, asset: str, millions: int, reference: str, *, steps: int, **further: Any
) -> Instruction:
    """Enter a collateral instruction. With two `steps` it is authorised too, and with three approved."""
    now = clock.now()
    amount = Decimal(millions) * 10**6
    instruction = instructions.enter(
        type=kind,
        account=account,
        asset=asset,
        amount=amount,
        reference=reference,
        **further,
        actor=_user_of(account, "input"),
        now=now,
    )
    if steps > 1:
        instructions.step("authorise", instruction_id=instruction.pk, actor=_user_of(account, "auth"), now=now)
    if steps > 2:
        instructions.step("approve", instruction_id=instruction.pk, actor=user("treasury"), now=now)
    return instruction
