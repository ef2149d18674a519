"""What compression would do for an account, before anybody asks for it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from clearing.compression import elections, files, netting, orders, planning, rules
from clearing.compression.models import waiting_contracts
from clearing.compression.planning import Step
from clearing.compression.rules import Holding
from clearing.fees import services as fees
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, calendars, exports
from portal.errors import Conflict
from portal.models import Account, House, Service, SpecialDay, Upload, User
from portal.uploads import services as uploads

FREE = Decimal("0.00")


def _fewer(steps: Iterable[Step]) -> int:
    return sum(step.ended - len(step.creates) for step in steps)


@dataclass(frozen=True)
class Gain:
    steps: list[Step]
    fee: Decimal  # In dollars.
    fee_after_netting: Decimal  # Netting is free, and leaves fewer for blending to end.
    contracts_after_netting: int  # How many go in all, that way.

    @property
    def contracts(self) -> int:
        return _fewer(self.steps)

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
    waiting: int  # In an order or another workflow already, and so left out.
    netting: Gain
    blending: Gain | None  # With netting, where it gains more.


def find(accounts: Sequence[Account], now: datetime) -> list[Opportunity]:
    """Each part is planned for the day on which an order sent now would run."""
    today = calendars.local_date(now)
    taken = [*waiting_contracts(accounts), *holds.reasons_by_contract(accounts)]
    own_contracts = Contract.objects.live().filter(account__in=accounts)
    free = own_contracts.exclude(pk__any=taken)
    ordered = Counter(own_contracts.filter(pk__any=taken).values_list("account", flat=True))
    held = defaultdict[str, list[Holding]](list)
    may_blend = House.current().offers_blending
    for each in netting.holdings(free, today):
        held[each.account].append(each)
    found = []
    calendar = SpecialDay.calendar()
    windows = {service.code: orders.window_at(service, now) for service in Service.objects.all()}
    for account in accounts:
        own = held[account.code]
        waiting = ordered[account.pk]
        window = windows[account.service_id]
        nets_on = window.day_for(now, calendar)
        blends_on = calendars.local_date(window.blends_at(now, calendar), window.zone)
        live = waiting + sum(len(each.numbers) for each in own)
        nets = planning.plan(own, nets_on).steps
        netted = Gain(nets, FREE, FREE, _fewer(nets))
        blended = _blended(account, own, nets, nets_on, blends_on) if may_blend else None
        found.append(Opportunity(account, live, waiting, netted, blended))
    return found


def _blends(held: Iterable[Holding], day: date) -> list[Step]:
    return [step for step in planning.plan(held, day, blend=True).steps if step.is_blend]


def _without(held: Sequence[Holding], steps: Sequence[Step]) -> list[Holding]:
    ending = {id(each) for step in steps for each in step.ends}
    return [each for each in held if id(each) not in ending]


def _blended(account: Account, own: Sequence[Holding], nets: list[Step], nets_on: date, blends_on: date) -> Gain | None:
    if not (blends := _blends(own, blends_on)):
        return None
    fee = fees.quote_blending(account, sum(step.ended for step in blends), blends_on)
    # Netting can remove a group's highest or lowest rate, and with it the blend. So that book is planned anew.
    survivors = _without(own, nets) + [
        replace(step.ends[0], numbers=step.numbers[:1], position=position, gross=abs(position))
        for step in nets
        for position, _ in step.creates
    ]
    later = _blends(survivors, blends_on)
    steps = blends + planning.plan(_without(own, blends), nets_on).steps
    cheaper = replace(fee, terminated=sum(step.ended for step in later)).total
    return Gain(steps, fee.total, cheaper, _fewer(nets + later))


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
    (found,) = find([own], now)
    if not (steps := ((blend and found.blending) or found.netting).steps):
        raise Conflict("nothing_to_compress", f"Nothing in {own} can be compressed now.")
    content = exports.write("csv", files.LAYOUT.template, order_rows(steps))
    return uploads.submit(
        kind="compression", filename=f"{own}.csv", content=content, options={}, dry_run=False, actor=actor, now=now
    )
