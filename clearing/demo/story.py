"""Fills a sandbox by living its last few days through the real services."""

from datetime import date, time, timedelta
from decimal import Decimal

from django.db import transaction

from clearing.allocation.uploads import ALLOCATION
from clearing.compression import elections
from clearing.compression.uploads import COMPRESSION
from clearing.demo import cast, credit, tasks
from clearing.demo.trading import UNFUNDED, Market
from clearing.margin.models import Standing
from collateral import cover
from collateral import services as collateral
from collateral.models import Instruction
from portal import calendars, clock, exports, jobs, scheduler
from portal.calendars import HouseCalendar
from portal.models import Account, House, Member, Notice, Upload, User
from portal.uploads import kinds
from portal.uploads import services as uploads

FIRST_DAY, LAST_DAY = date(2000, 1, 1), date(2080, 12, 31)
HISTORY = timedelta(days=3653)
OPENING_TIME = time(10, 0)
TRADES_A_DAY = (250, 250, 1100)
# It recalls its excess on the eve of a downgrade, and so has a call to meet.
SHORT = "ESK-CDS-H"


@transaction.atomic
def fill(day: date) -> None:
    """All or nothing, so that an interrupted first start simply starts again."""
    calendar, past = HouseCalendar(), [day]
    # On a closed day the waiting work dates from the last open one.
    if not calendar.is_clearing_day(day):
        past = [calendar.previous_clearing_day(day)]
    for _ in TRADES_A_DAY:
        past.insert(0, calendar.previous_clearing_day(past[0]))
    start = calendars.at(past[0], time(9, 30))
    House.objects.update(sandbox_time=start, sandbox_target=start, timetable_done_to=start)
    cast.create()
    credit.create()
    tasks.generate(past[0] - HISTORY, past[0] - calendars.ONE_DAY, start)
    market = Market(day)
    with jobs.without_workers():
        _first_morning()
        for each, number in zip(past, TRADES_A_DAY, strict=False):
            _trading_day(market, each, number, is_last=each == past[-2])
        scheduler.advance(calendars.at(past[-1], time(9, 40)))
        Notice.objects.update(is_read=True)
        _leave_work_waiting(market, past[-1])
        scheduler.advance(calendars.at(day, OPENING_TIME))


def _first_morning() -> None:
    for account in Account.objects.exclude(kind__in=[Account.Kind.SUSPENSION, Account.Kind.UNALLOCATED]).exclude(
        code=UNFUNDED
    ):
        if account.kind == Account.Kind.HOUSE:
            _instruct("deposit", account.code, "EUR", 250, "Initial funding", steps=3)
        else:
            _instruct(
                "deposit", account.code, "USD" if account.member.is_fcm else "EUR", 120, "Initial funding", steps=3
            )
    _instruct("deposit", "ALP-RATES-H", "GBP", 40, "Initial funding", steps=3)
    for code, frequency, level in (
        ("DLM-RATES-H", "daily", "account"),
        ("ESK-CDS-H", "daily", "desk"),
        ("GLD-RATES-H", "weekly", "account"),
    ):
        elections.elect(account=code, frequency=frequency, level=level, actor=_user_of(code, "input"), now=clock.now())


def _trading_day(market: Market, day: date, number: int, *, is_last: bool) -> None:
    scheduler.advance(calendars.at(day, time(14, 0)))
    if is_last:
        short = Account.objects.get(code=SHORT)
        _instruct(
            "withdrawal",
            SHORT,
            "EUR",
            int(cover.funds([short], day)[short.pk].excess / 10**6),
            "Excess recall",
            steps=3,
        )
        Standing.objects.create(member=short.member, credit_multiplier=Decimal("1.4"))
        _instruct("withdrawal", "ALP-FX-H", "EUR", 10, "Excess recall", steps=3)
    scheduler.advance(calendars.at(day, time(16, 30)))
    bunched = [market.trade("CHR-RATES-S1", "DLM-RATES-H", day, notional=60 * 10**6)] * is_last
    _upload("source", "trades", f"matched-{day}.csv", [*market.trades(number, day), *bunched])
    if is_last:
        _upload("chr.input", "allocation", "quillmere.csv", ALLOCATION.sample(_user("chr.input"), clock.now()))
        order = [row for row in COMPRESSION.sample(_user("alp.input"), clock.now()) if row["group"] in ("G1", "G2")]
        _upload("alp.input", "compression", "credit-order.csv", order)
        refused = _instruct("deposit", "BRV-FX-H", "USD", 5, "Top-up", steps=2)
        collateral.reject(
            instruction_id=refused.pk, reason="The funds did not arrive.", actor=_user("treasury"), now=clock.now()
        )


def _leave_work_waiting(market: Market, day: date) -> None:
    ceased = {"product": "IRS", "currency": "USD", "index": "USD-LIBOR-BBA", "maturity_date": date(day.year + 5, 6, 20)}
    matched = [
        *market.trades(40, day),
        market.trade("CHR-RATES-S1", "BRV-RATES-H", day, notional=90 * 10**6),
        market.trade(UNFUNDED, "DLM-FX-H", day),
    ]
    _upload(
        "source", "trades", f"matched-{day}.csv", [*matched, market.trade("DLM-RATES-H", "ESK-RATES-H", day, **ceased)]
    )
    for sender, first, second in (("brv.input", "BRV-RATES-H", "ALP-RATES-H"), ("dlm.input", "DLM-CDS-H", "BRV-CDS-H")):
        _upload(
            sender,
            "trades",
            "voice-trades.csv",
            [market.trade(first, second, day, counterparty_desk="") for _ in range(2)],
        )
    for code in ("ALP-FX-H", "BRV-FX-H", "CHR-FX-H"):
        _instruct("deposit", code, "USD", 15, "Top-up", steps=1)
    _instruct("withdrawal", "DLM-RATES-H", "EUR", 20, "Excess recall", steps=2)
    _instruct("deposit", SHORT, "EUR", 40, "Top-up", steps=2)
    # An applicant, whose users the admin has yet to add.
    Member.objects.create(code="IVR", name="Ivorlane Bank", lei=cast.lei("IVR"))


def _user(username: str) -> User:
    return User.objects.get(username=username)


def _user_of(account: str, suffix: str) -> User:
    return _user(f"{account[:3].lower()}.{suffix}")


def _instruct(kind: str, account: str, asset: str, millions: int, reference: str, *, steps: int) -> Instruction:
    now, amount = clock.now(), Decimal(millions) * 10**6
    instruction = collateral.enter(
        type=kind,
        account=account,
        asset=asset,
        amount=amount,
        reference=reference,
        actor=_user_of(account, "input"),
        now=now,
    )
    if steps > 1:
        collateral.authorise(instruction_id=instruction.pk, actor=_user_of(account, "auth"), now=now)
    if steps > 2:
        collateral.approve(instruction_id=instruction.pk, actor=_user("treasury"), now=now)
    return instruction


def _upload(username: str, kind: str, filename: str, rows: exports.Rows) -> None:
    content = exports.write("csv", kinds.named(kind).layout.template, list(rows))
    upload = uploads.submit(
        kind=kind, filename=filename, content=content, options={}, dry_run=False, actor=_user(username), now=clock.now()
    )
    jobs.finish_until(upload.received_at)
    upload = Upload.objects.get(pk=upload.pk)
    if upload.status != Upload.Status.DONE:
        raise RuntimeError(f"The demo's {filename} was refused: {upload.problems[:3]}")
