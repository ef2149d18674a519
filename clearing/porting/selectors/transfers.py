"""A transfer's contracts and timeline, and the transfer as one party may see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from clearing.porting.models import Response, Transfer
from clearing.trades.files import exports
from clearing.trades.models import Contract
from portal import timeline
from portal.calendars import HouseCalendar
from portal.models import User

Status = Transfer.Status


def contracts_to_move(transfer: Transfer) -> QuerySet[Contract]:
    """Return the contracts that a transfer lists, or all in its account. Once it is done, return those that moved."""
    own = Contract.objects.filter(account=transfer.source_id)
    if transfer.status == Transfer.Status.DONE:
        return own.filter(pk__any=transfer.contract_numbers)
    if transfer.contract_numbers:
        return own.filter(pk__any=Contract.objects.carried_on(transfer.contract_numbers))
    return own.live()


@dataclass(frozen=True)
class TransferForReader:
    """This is a transfer, cut down to what one reader may know of it. House staff are on both sides."""

    transfer: Transfer
    reader: User

    @property
    def receives(self) -> bool:
        return self.reader.member_id in (None, self.transfer.target.member_id)

    @property
    def carries(self) -> bool:
        return self.reader.member_id in (None, self.transfer.source.member_id)

    @property
    def to_account(self) -> str:
        """Return the receiving account's code, or only its member's if the reader is the carrying member."""
        return self.transfer.target.code if self.receives else self.transfer.target.member.code

    @property
    def summary(self) -> str:
        """Return what kind of transfer it is, for whom, and between which accounts."""
        transfer = self.transfer
        kind = "Early termination" if transfer.is_termination else f"{transfer.get_kind_display()} transfer"
        return f"{kind} for {transfer.client}, from {transfer.source} to {self.to_account}"

    @property
    def reason(self) -> str:
        """Return why the transfer came to nothing, with any detail that is the reader's own."""
        member_id = self.reader.member_id
        details = [text for key, text in self.transfer.details.items() if member_id is None or key == str(member_id)]
        return " ".join([self.transfer.reason, *details]).strip()

    @property
    def estimate(self) -> dict[str, str]:
        return dict(self.transfer.estimate) if self.receives else {}

    @property
    def response(self) -> Response | None:
        """Return the carrying member's last response, which the receiving member does not see."""
        return max(self.transfer.responses.all(), key=lambda each: each.pk, default=None) if self.carries else None

    @property
    def contracts(self) -> QuerySet[Contract] | None:
        """Return the contracts, or None if the reader may not see them.

        The receiving member has them from Day 1, and no longer if the transfer comes to nothing.
        """
        listed_in = (Status.ANNOUNCED, Status.OFFERED, Status.AGREED, Status.CALLED, Status.DONE)
        is_known_to_carrier = self.transfer.contract_numbers or not self.transfer.ended_at
        if self.transfer.status in listed_in or (self.carries and is_known_to_carrier):
            return contracts_to_move(self.transfer).select_related("account").prefetch_related("terms").order_by("pk")
        return None

    def rows(self) -> Iterator[dict[str, Any]]:
        """Return the rows of the file of contracts. It has none if the reader may not see them."""
        contracts = self.contracts
        return map(exports.contract_row, () if contracts is None else contracts.iterator(chunk_size=2000))


def milestones(transfer: Transfer, calendar: HouseCalendar, now: datetime) -> list[timeline.Milestone]:
    """Return the steps of a transfer's timeline, each with its time and whether it has been reached."""
    times = transfer.deadlines(calendar)
    steps = [(transfer.entered_at, "First signature"), (transfer.signed_at or times.form_by, "Second signature")]
    if transfer.signed_at and transfer.is_termination:
        done_at = transfer.ended_at if transfer.status == Status.DONE else None
        steps.append((done_at or times.consent_by, "Operations reads the notices, and transfers the contracts"))
    elif transfer.signed_at:
        if not transfer.source.client_id:
            steps.append((transfer.verified_at or times.announce_at, "Operations passes the papers"))
        if transfer.kind == Transfer.Kind.FULL:
            steps.append((times.freeze_at, "Day 0: the account takes no new trades"))
        assets_too = ", and the assets are listed" if transfer.with_assets else ""
        steps += [
            (times.announce_at, "Day 1: both members get the list of contracts"),
            (times.respond_by, f"Day 2: the carrying member's time to respond ends{assets_too}"),
            (times.consent_by, "Day 2: the receiving member must have consented"),
            (times.call_at, "Day 3: any further margin is called"),
            (times.transfer_at, "Day 3: the transfer is made"),
        ]
    return timeline.milestones(sorted(steps, key=lambda each: each[0]), now, transfer.ended_at)
