"""A transfer as one party may see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from clearing.porting import booking
from clearing.porting.models import Response, Transfer
from clearing.trades import exports
from clearing.trades.models import Contract
from portal.models import User

Status = Transfer.Status
COLUMNS = [name for name in exports.CONTRACT_COLUMNS if name not in ("desk", "status")]


@dataclass(frozen=True)
class Sight:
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
        return self.transfer.target.code if self.receives else self.transfer.target.member.code

    @property
    def reason(self) -> str:
        details = (text for key, text in self.transfer.details.items() if str(self.reader.member_id) in ("None", key))
        return " ".join([self.transfer.reason, *details]).strip()

    @property
    def estimate(self) -> dict[str, str]:
        return dict(self.transfer.estimate) if self.receives else {}

    @property
    def response(self) -> Response | None:
        return max(self.transfer.responses.all(), key=lambda each: each.pk, default=None) if self.carries else None

    @property
    def contracts(self) -> QuerySet[Contract] | None:
        """The receiving member has them from Day 1, and no longer if the transfer comes to nothing."""
        listed_in = (Status.ANNOUNCED, Status.OFFERED, Status.AGREED, Status.CALLED, Status.DONE)
        if self.transfer.status in listed_in or (
            self.carries and (self.transfer.contract_numbers or not self.transfer.ended_at)
        ):
            return booking.contracts(self.transfer).select_related("account").prefetch_related("terms").order_by("pk")
        return None

    def rows(self) -> Iterator[dict[str, Any]]:
        contracts = self.contracts
        return map(exports.contract_row, () if contracts is None else contracts.iterator(chunk_size=2000))
