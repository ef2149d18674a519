"""The demo's earlier days. They have trades, margin, cash and collateral, and no other step of the timetable."""

from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal

from clearing.compression.services import elections
from clearing.demo.rules import assets
from clearing.demo.rules.assets import BONDS
from clearing.demo.rules.books import MILLION
from clearing.demo.rules.products import Row
from clearing.demo.selectors import margins
from clearing.demo.selectors.users import user, user_of
from clearing.demo.services import funding
from clearing.demo.services.uploads import upload
from clearing.margin.models import Figure, Method
from clearing.margin.services import runs, statements
from collateral.models import Asset
from collateral.services import interest, inventory, sandbox_banks, thresholds
from portal import calendars, clock, job_runner, timetable
from portal.models import House

DEALING_TIME = time(11, 0)
LAST_UPDATE = time.fromisoformat(timetable.MARGIN_UPDATES[-1])
# It stands for each default fund until that is sized, and is about what the books will need.
PROVISIONAL_FUND = 500 * MILLION


def set_clock(day: date, at: time) -> None:
    """Put the clock at a time in Paris, and run none of the timetable's steps on the way."""
    moment = calendars.at(day, at)
    House.objects.update(sandbox_time=moment, sandbox_target=moment, timetable_done_to=moment)


def first_day(day: date, trades: Sequence[Row]) -> None:
    """Lodge collateral for the opening books, clear them, and save the members' standing choices."""
    Method.objects.update(default_fund=PROVISIONAL_FUND)
    set_clock(day, timetable.MARGIN_RUN)
    context = runs.hold_latest(clock.now())
    set_clock(day, time(9, 30))
    funding.instruct("deposit", "ALP-RATES-H", "GBP", 40, "Initial funding")
    for code, issuer, years, millions in BONDS:
        funding.instruct("deposit", code, assets.bond(issuer, years), millions, "Initial funding")
    funding.open_balances(margins.requirements(trades, context))
    # The next accrual catches up from here.
    interest.accrue(day, clock.now())
    _list_inventory()
    _elect_compression()
    _deal(day, trades)


def quiet_day(day: date, trades: Sequence[Row]) -> None:
    """Run margin, call and pay the cash, adjust the collateral, and clear the day's trades."""
    set_clock(day, timetable.MARGIN_RUN)
    runs.run(clock.now())
    set_clock(day, timetable.CALLS["morning"][1])
    statements.issue(Figure.Cause.MORNING, day, clock.now())
    set_clock(day, timetable.SANDBOX_BANKS_PAY[0])
    sandbox_banks.pay_as_banks_would(clock.now())
    set_clock(day, time(10, 0))
    funding.keep_cover()
    _deal(day, trades)


def _deal(day: date, trades: Sequence[Row]) -> None:
    """Clear the day's trades, and give every account a closing figure."""
    set_clock(day, DEALING_TIME)
    if trades:
        upload("source", "trades", f"matched-{day}.csv", trades)
    set_clock(day, LAST_UPDATE)
    statements.issue(Figure.Cause.UPDATE, day, clock.now())
    job_runner.finish_work_until(clock.now())


def change_terms() -> None:
    """Stop taking one of the lodged bonds, and have two members set thresholds. Each applies from the next day."""
    _, issuer, years, _ = BONDS[-1]
    Asset.objects.filter(code=assets.bond(issuer, years)).update(is_eligible=False)
    for code, millions, repays in (("GLD-RATES-H", 30, True), ("DLM-CDS-H", 15, False)):
        thresholds.set_threshold(
            account=code,
            amount=Decimal(millions * MILLION),
            repays_excess=repays,
            actor=user_of(code, "auth"),
            now=clock.now(),
        )


def _list_inventory() -> None:
    # By asset, how many millions the member has to hand, and their cost in basis points.
    costs = {"EUR": (50, 35), "GBP": (20, 40)} | {
        assets.bond(name, 7): (80, 4 + 3 * at) for at, name in enumerate(assets.ISSUERS)
    }
    stock = [
        {"asset": code, "amount": Decimal(size * MILLION), "cost_bp": Decimal(bp)} for code, (size, bp) in costs.items()
    ]
    inventory.replace_all(stock, actor=user("alp.input"), now=clock.now())


def _elect_compression() -> None:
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
            actor=user_of(code, "input"),
            now=clock.now(),
        )
