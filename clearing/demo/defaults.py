"""The demo's default funds and registers, a default that waits to be declared, and members that bid by themselves."""

import random
from datetime import datetime
from decimal import Decimal

from clearing.defaults import auctions, declaring, fund, managing, registers
from clearing.demo.acting import user
from clearing.demo.credit_day import PLAYED
from clearing.margin import holdings, runs
from clearing.margin.rules import Holder, Load
from clearing.trades.models import Contract
from collateral import calls
from portal import clock, money
from portal.models import Service, User
from portal.roles import Role


def fill_funds() -> None:
    for service in Service.objects.all():
        fund.size(service=service.code, actor=user("risk"), now=clock.now())
    calls.pay_as_banks_would(clock.now())


def leave_waiting(failing: str) -> None:
    staff = user("operations")
    now = clock.now()
    agent = registers.approve(name="Quarrendon Default Services", actor=staff, now=now)
    for member in ("FNW", "HVN"):
        registers.appoint(agent=agent.name, member=member, actor=staff, now=now)
    registers.sign(
        registers.invite(service="FX", user="dlm.auth", actor=staff, now=now).pk, actor=user("dlm.auth"), now=now
    )
    registers.invite(service="FX", user="hvn.auth", actor=staff, now=now)
    declaring.propose(member=failing, reason="It has missed this morning's call.", actor=staff, now=now)


def bid(portfolio_id: int, now: datetime) -> None:
    """Each asks to be paid a fifth to a half of the portfolio's margin."""
    context = runs.hold_latest(now)
    portfolio = auctions.every().get(pk=portfolio_id)
    members = managing.survivors(portfolio.service).exclude(member__code__in=PLAYED).values("member")
    bidders = User.objects.filter(is_demo=True, is_active=True, role=Role.INPUTTER, member__in=members).order_by("pk")
    if not (bidders and portfolio.takes_bids(now)):
        return
    held = holdings.by_account(Contract.objects.filter(pk__any=portfolio.contract_numbers), context.run.day)
    engine = context.engine(portfolio.service)
    margin = engine.margin(engine.exposure(held[portfolio.book.account_id]), Holder("", is_client=False), 0, Load())
    for bidder in bidders:
        share = Decimal(random.Random(f"{portfolio_id} {bidder}").randint(200, 500)) / 1000
        auctions.bid(portfolio_id, price=money.rounded(-margin.for_risk * share, ""), actor=bidder, now=now)
