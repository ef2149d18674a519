"""The demo's default funds and registers, a default that waits to be declared, and members that bid by themselves."""

import random
from datetime import datetime
from decimal import Decimal

from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.services import auctions, declarations, fund, registers
from clearing.demo.rules.cast import PLAYED
from clearing.demo.selectors.users import user
from clearing.margin.rules.measures import Holder, Load
from clearing.margin.selectors import holdings
from clearing.margin.services import runs
from clearing.trades.models import Contract
from collateral.services import sandbox_banks
from portal import clock, money
from portal.models import Service, User
from portal.roles import Role


def fill_funds() -> None:
    """Size each service's default fund, and have the banks pay the contributions."""
    for service in Service.objects.all():
        fund.size(service=service.code, actor=user("risk"), now=clock.now())
    sandbox_banks.pay_as_banks_would(clock.now())


def leave_waiting(failing: str) -> None:
    """Fill the registers, leave one undertaking unsigned, and propose the default of the failing member."""
    staff = user("operations")
    now = clock.now()
    agent = registers.approve_agent(name="Quarrendon Default Services", actor=staff, now=now)
    for member in ("FNW", "HVN"):
        registers.appoint(agent=agent.name, member=member, actor=staff, now=now)
    seat = registers.invite(service="FX", user="dlm.auth", actor=staff, now=now)
    registers.sign(seat.pk, actor=user("dlm.auth"), now=now)
    registers.invite(service="FX", user="hvn.auth", actor=staff, now=now)
    reason = "It was downgraded last night, and its parent has asked for protection from creditors."
    declarations.propose(member=failing, reason=reason, actor=staff, now=now)


def bid(portfolio_id: int, now: datetime) -> None:
    """Bid for each member that no user plays. Each asks to be paid a fifth to a half of the portfolio's margin."""
    context = runs.hold_latest(now)
    portfolio = auction_selectors.all_auctions().get(pk=portfolio_id)
    members = member_selectors.survivors(portfolio.service).exclude(member__code__in=PLAYED).values("member")
    bidders = User.objects.filter(is_demo=True, is_active=True, role=Role.INPUTTER, member__in=members).order_by("pk")
    if not (bidders and portfolio.takes_bids(now)):
        return
    held = holdings.by_account(Contract.objects.filter(pk__any=portfolio.contract_numbers), context.run.day)
    engine = context.engine(portfolio.service)
    margin = engine.margin(engine.exposure(held[portfolio.book.account_id]), Holder("", is_client=False), 0, Load())
    for bidder in bidders:
        share = Decimal(random.Random(f"{portfolio_id} {bidder}").randint(200, 500)) / 1000
        auctions.bid(portfolio_id, price=money.rounded(-margin.for_risk * share, ""), actor=bidder, now=now)
