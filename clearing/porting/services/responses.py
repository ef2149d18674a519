"""The carrying member's response: its grounds to refuse, or an FCM's schedule of the client's assets."""

from collections.abc import Collection, Mapping
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.porting import rules
from clearing.porting.models import Response, Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors.steps import STEPS, takes_response
from clearing.porting.services import progress, requests
from portal import audit, calendars, money, notices, words
from portal.errors import Conflict, Refused
from portal.models import SpecialDay, User
from portal.roles import Role
from portal.workflows import Step


def _lock(transfer_id: int, actor: User, step: Step, now: datetime) -> Transfer:
    transfer = requests.lock_for_step(transfer_id, actor, step.roles, "respond", as_carrier=True)
    if not takes_response(transfer, now):
        deadline = words.moment(transfer.deadlines(SpecialDay.calendar()).respond_by)
        raise Conflict("too_late", f"A response to a transfer between members needs both signatures by {deadline}.")
    return transfer


@transaction.atomic
def enter(
    transfer_id: int,
    *,
    grounds: Collection[str] = (),
    assets: Mapping[str, Decimal] | None = None,
    position: str,
    actor: User,
    now: datetime,
) -> None:
    """Record the carrying member's response with its first signature. It gives grounds or assets, but not both."""
    transfer = _lock(transfer_id, actor, STEPS["respond"], now)
    offered = rules.grounds_for(transfer.source.kind)
    listed = {code.upper(): size for code, size in (assets or {}).items()}
    if unknown := sorted(set(grounds) - set(offered)):
        message = f"{words.quoted(unknown[0])} is no ground for this account. Choose from {words.listed(offered)}."
        raise Refused("invalid_ground", message, field="grounds")
    if listed and not client_assets.are_scheduled(transfer):
        raise Refused(
            "no_schedule", "Only an FCM lists assets, and only when the client has asked for them.", field="assets"
        )
    if bool(grounds) == bool(listed):
        raise Refused(
            "invalid_response", "Give grounds to refuse, or as an FCM the assets, but not both.", field="grounds"
        )
    held = client_assets.free_in(client_assets.holding_accounts(transfer), calendars.local_date(now))
    for code, size in listed.items():
        if code not in held or not 0 <= size <= held[code] or size != money.rounded(size, code):
            there = money.show(held[code], code) if code in held else f"no {words.quoted(code)}"
            raise Refused(
                "invalid_assets", f"The client's account and your unallocated excess have {there} free.", field="assets"
            )
    Response.objects.create(
        transfer=transfer,
        grounds=sorted(set(grounds)),
        assets={code: str(money.rounded(size, code)) for code, size in listed.items()},
        entered_by=actor,
        entered_as=position,
        entered_at=now,
    )
    text = f"{transfer}, for {transfer.client}: {actor} signed a response, which needs an authoriser's signature too."
    audit.record("transfer.response_entered", transfer, text, actor=actor, members=[actor.member_id], at=now)
    link = transfer.get_absolute_url()
    notices.tell_member(
        transfer.source.member_id,
        text,
        link=link,
        at=now,
        roles=[Role.AUTHORISER],
        but=actor,
        severity=notices.Severity.ACTION,
    )


@transaction.atomic
def sign(transfer_id: int, *, position: str, actor: User, now: datetime) -> None:
    """Give the last response its second signature. If it has grounds to refuse, that ends the transfer."""
    transfer = _lock(transfer_id, actor, STEPS["sign-response"], now)
    response = transfer.responses.order_by("pk").last()
    if response is None:
        raise Conflict("no_response", "Enter a response first.")
    requests.countersign(response, position, actor, now).save()
    summary = f"Signed the response to {str(transfer).lower()}, for {transfer.client}"
    audit.record("transfer.response_signed", transfer, summary, actor=actor, members=[actor.member_id], at=now)
    if response.grounds:
        transfer.details = {str(actor.member_id): f"{'. '.join(response.stated_grounds)}."}
        text = "The carrying member says that a condition of the transfer is not met, so it will not proceed."
        progress.end(transfer, Transfer.Status.REFUSED, text, actor, now)
