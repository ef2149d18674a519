"""A provider cycle of 20 members and 50,000 contracts, against its linear program's bound."""

from decimal import Decimal

from clearing.cycles.models import Cycle, Signatory
from clearing.cycles.rules.checks import BUCKETS
from clearing.cycles.services import cycles, nominations, proposals
from clearing.demo.rules.cast import lei
from clearing.trades.models import Contract
from portal import clock
from portal.models import Account, Member, User
from tests.benchmarks import bench
from tests.house import breaches, fund, user


def report():
    with bench.house():
        people = []
        now = clock.now()
        staff = user("operations")
        for letter in "ABCDEFGHIJKLMNOPQRST":
            member = Member.objects.create(code=f"M{letter}", name=letter, lei=lei(f"M{letter}"))
            Signatory.objects.create(member=member, signed_on=bench.TODAY)
            Account.objects.create(code=f"M{letter}-RATES-H", member=member, service_id="RATES", kind="house")
            people.append(User.objects.create(username=letter, role="authoriser", member=member))
        fund(dict.fromkeys(sides := [f"{each.member}-RATES-H" for each in people], 10**9))
        bench.upload(bench.swaps(25_000, sides))
        cycle = cycles.open_cycle(day=bench.TODAY, actor=staff, now=now).pk
        tolerances = {currency: dict.fromkeys(BUCKETS, Decimal(1000)) for currency in ("EUR", "GBP", "USD")}
        for each in people:
            nominations.nominate(cycle_id=cycle, tolerances=tolerances, everything=True, actor=each, now=now)
        optimising = bench.seconds(lambda: proposals.optimise(cycle_id=cycle, actor=staff, now=now))
        for each in people:
            cycles.answer(cycle_id=cycle, accept=True, actor=each, now=now)
        effecting = bench.seconds(lambda: cycles.effect_now(cycle_id=cycle, actor=staff, now=now))
        done = Cycle.objects.get()
        left = Contract.objects.live().count()
        assert done.status == "done"
        assert breaches() == {}
    print(
        f"A cycle of 20 members and 50,000 contracts leaves {left:,}, and removes {done.bound_pct:.2f}% of its bound "
        f"(target: 99). Proposing takes {optimising:.0f} s, and effecting {effecting:.0f} s"
    )
