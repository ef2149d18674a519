"""A notice as one party may see it. A receiving member sees its own parts, and nothing of the order."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from django.db.models import QuerySet

from clearing.allocation.models import Allocation, End, Part
from clearing.trades.models import Contract
from portal import money, timeline, words
from portal.models import User


def with_details() -> QuerySet[Allocation]:
    """Return all notices and returns, with the rows that `AllocationForReader` reads."""
    return Allocation.objects.select_related(
        "contract__terms", "contract__account__member", "remainder__terms"
    ).prefetch_related("parts__account__member", "parts__account__client", "ends__member", "transfer__created")


@dataclass(frozen=True)
class AllocationForReader:
    """This is a notice or a return, cut down to what one reader may know of it."""

    allocation: Allocation
    member_id: int | None  # None for the house and the executing party, who see the whole order.
    is_staff: bool = False

    @classmethod
    def seen_by(cls, allocation: Allocation, reader: User) -> "AllocationForReader":
        return cls(allocation, reader.member_id, reader.is_house_staff)

    @property
    def gives(self) -> bool:
        """Return whether the reader is on the giving side, and so sees the whole order."""
        return self.member_id in (None, self.allocation.contract.account.member_id)

    @property
    def contract(self) -> Contract | None:
        return self.allocation.contract if self.gives else None

    @property
    def remainder(self) -> Contract | None:
        return self.allocation.remainder if self.gives else None

    def _owns(self, part: Part) -> bool:
        return self.is_staff or part.account.member_id == self.member_id

    @cached_property
    def parts(self) -> list[dict[str, object]]:
        """Return the account and notional of each part that the reader may see, and more of its own parts."""
        transfer = self.allocation.transfer
        found: list[dict[str, object]] = []
        made = {each.account_id: each.contract_id for each in transfer.created.all()} if transfer else {}
        for part in self.allocation.parts.all():
            if self._owns(part) or self.gives:
                is_named = self._owns(part) or not self.allocation.is_return
                account = part.account.code if is_named else f"{part.account.member}'s suspension account"
                contract_id = made.get(part.account_id) if self._owns(part) else None
                client = part.account.client if self._owns(part) else None
                found.append(
                    {"account": account, "client": client, "notional": part.notional, "contract_id": contract_id}
                )
        return found

    @property
    def allocated(self) -> Decimal:
        return sum((Decimal(str(each["notional"])) for each in self.parts), Decimal(0))

    @property
    def currency(self) -> str:
        return self.allocation.contract.currency

    @property
    def ends(self) -> list[End]:
        """Return the members that must accept, but for any other receiver, of which a receiver does not learn."""
        giver = self.allocation.contract.account.member_id
        return [each for each in self.allocation.ends.all() if self.gives or each.member_id in (self.member_id, giver)]

    @property
    def awaiting(self) -> list[str]:
        """Return the codes of the members, among those that the reader knows of, that have yet to accept."""
        is_waiting = self.allocation.status == Allocation.Status.WAITING
        return [each.member.code for each in self.ends if is_waiting and not each.accepted_at]

    @property
    def reason(self) -> str:
        """Return why it was rejected, with any detail that is the reader's own."""
        details = (each.detail for each in self.ends if self.is_staff or each.member_id == self.member_id)
        return " ".join(filter(None, (self.allocation.reason, *details)))

    @property
    def summary(self) -> str:
        contract = self.allocation.contract
        return (
            f"{money.show(self.allocated, contract.currency)} of {self.contract or contract.terms.underlying} from "
            f"{contract.account if self.gives else contract.account.member} to "
            f"{words.listed((str(each['account']) for each in self.parts), 'and')}"
        )

    def timeline(self, now: datetime) -> list[timeline.Milestone]:
        notice = self.allocation
        steps = [(notice.at, "Sent")]
        steps += [(each.accepted_at, f"{each.member} accepted") for each in self.ends if each.accepted_at]
        last = (notice.decided_at or notice.at, "Rejected" if notice.reason else "Carried out")
        if notice.status == Allocation.Status.WAITING and notice.due_at:
            last = (notice.due_at, "It lapses unless every member has accepted")
        return timeline.milestones([*sorted(steps, key=lambda each: each[0]), last], now)
