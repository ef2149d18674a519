"""What compression would do for an account, before anybody asks for it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from clearing.compression import elections, files, holds, netting, planning, rules
from clearing.compression.models import waiting_contracts
from clearing.compression.planning import Step
from clearing.compression.rules import Holding
from clearing.fees import services as fees
from clearing.trades.models import Contract
from portal import access, calendars, exports
from portal.errors import Conflict
from portal.models import Account, House, SpecialDay, Upload, User
from portal.uploads import services as uploads


@dataclass(frozen=True)
class Gain:
    steps: list[Step]
    fee: Decimal  # In dollars.
    fee_after_netting: Decimal = Decimal("0.00")  # Netting is free, and leaves fewer for blending to end.

    @property
    def contracts(self) -> int:
        return sum(step.ended - len(step.creates) for step in self.steps)

    @property
    def gross(self) -> dict[str, Decimal]:
        removed: dict[str, Decimal] = defaultdict(Decimal)
        for step in self.steps:
            removed[step.ends[0].terms.currency] += sum(each.gross for each in step.ends) - sum(
                abs(size) for size, _ in step.creates
            )
        return dict(sorted(removed.items()))


@dataclass(frozen=True)
class Opportunity:
    account: Account
    live: int
    waiting: int  # In an order already, and so left out.
    netting: Gain
    blending: Gain | None  # With netting, where it gains more.


def find(accounts: Sequence[Account], today: date) -> list[Opportunity]:
    taken, own_contracts = (
        [*waiting_contracts(accounts), *holds.of(accounts)],
        Contract.objects.live().filter(account__in=accounts),
    )
    free, ordered = (
        own_contracts.exclude(pk__any=taken),
        Counter(own_contracts.filter(pk__any=taken).values_list("account", flat=True)),
    )
    held, may_blend = defaultdict[str, list[Holding]](list), House.current().offers_blending
    for each in netting.holdings(free, today):
        held[each.account].append(each)
    found, calendar = [], SpecialDay.calendar()
    for account in accounts:
        own, waiting, blending = held[account.code], ordered[account.pk], None
        steps = planning.plan(own, today, blend=True).steps if may_blend else []
        if ended := sum(step.ended for step in steps if step.is_blend):
            fee = fees.quote_blending(account, ended, rules.next_run("weekly", today, calendar) or today)
            survivors = sum(
                bool(rules.net(alike)) for step in steps if step.is_blend for alike in rules.nettable(step.ends)
            )
            blending = Gain(steps, fee.total, replace(fee, terminated=survivors).total)
        live = waiting + sum(len(each.numbers) for each in own)
        found.append(
            Opportunity(account, live, waiting, Gain(planning.plan(own, today).steps, Decimal("0.00")), blending)
        )
    return found


def order_rows(steps: Sequence[Step]) -> Iterator[dict[str, Any]]:
    groups: list[Step] = []
    for step in steps:
        groups += [step] if step.is_blend else map(planning.netted, rules.nettable(step.ends))
    for label, step in enumerate(groups, start=1):
        for number in step.numbers:
            yield {
                "group": f"G{label}",
                "contract_id": Contract.name_of(number),
                "method": "blend" if step.is_blend else "net",
            }


@transaction.atomic
def submit(*, account: str, blend: bool, actor: User, now: datetime) -> Upload:
    """Write the opportunity out as an order, which then takes the path of any upload."""
    own = access.find(elections.compressible_accounts(), actor, code=account.upper())
    access.require(actor, elections.REQUESTERS, "order compression")
    (found,) = find([own], calendars.local_date(now))
    if not (steps := ((blend and found.blending) or found.netting).steps):
        raise Conflict("nothing_to_compress", f"Nothing in {own} can be compressed now.")
    content = exports.write("csv", files.LAYOUT.template, order_rows(steps))
    return uploads.submit(
        kind="compression", filename=f"{own}.csv", content=content, options={}, dry_run=False, actor=actor, now=now
    )
