"""The one search box: whatever has this id, among what the user may see."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db.models import Q
from django.urls import reverse
from django.utils.http import urlencode

from clearing.products.models import Reference, Terms
from clearing.trades.models import Contract, Trade
from collateral.models import Asset, Instruction
from portal import access
from portal.models import Account, User
from portal.roles import BOOKS
from portal.web.menu import MENU

MOST = 10
# What has a number and a page, by the word that its page uses.
NUMBERED = {
    "instruction": "collateral.Instruction",
    "upload": "portal.Upload",
    "compression run": "compression.Run",
    "cycle": "cycles.Cycle",
    "allocation notice": "allocation.Allocation",
    "transfer": "porting.Transfer",
    "credit event": "events.Announcement",
    "cross trade": "prices.Cross",
    "hedge": "offsets.Hedge",
    "incident": "continuity.Incident",
    "clearing notice": "continuity.Circular",
    "report": "reports.PublishedReport",
}


# Such as "upload 12", "cycle #3" or a bare "12".
_WORD_AND_NUMBER = re.compile("([a-z ]*?)[ #-]*x?([0-9]{1,15})")


@dataclass(frozen=True)
class Hit:
    """One thing that a search has found, and the link to it."""

    kind: str
    text: str
    link: str


def find(text: str, user: User) -> list[Hit]:
    """Return the records, lists and pages that match this text, among those that the user may see."""
    asked = " ".join(text.split())[:200]
    return [*_records(asked, user), *_lists(asked, user)] if asked else []


def _records(text: str, user: User) -> Iterator[Hit]:
    # A UTI ends with its contract's id.
    wanted: list[tuple[str, Any, Q]] = [
        ("contract", Contract, Q(pk=Contract.number_in(text[-12:])) | Q(reference=text)),
        ("trade", Trade, Q(reference=text)),
        ("instruction", Instruction, Q(reference=text)),
        ("product", Reference, Q(name__icontains=text)),
        ("user", User, Q(username__iexact=text)),
    ]
    if numbered := _WORD_AND_NUMBER.fullmatch(text.lower()):
        word, number = numbered.groups()
        wanted += [
            (kind, apps.get_model(label), Q(pk=number))
            for kind, label in NUMBERED.items()
            if word in ("", kind, *kind.split())
        ]
    for kind, model, where in wanted:
        for each in access.visible(model.objects.filter(where), user).distinct().order_by("-pk")[:MOST]:
            yield Hit(kind, str(each), each.get_absolute_url())


def _lists(text: str, user: User) -> Iterator[Hit]:
    code = text.upper()
    blotter = reverse("contracts")
    if user.role in BOOKS:
        for each in access.visible(Account.objects.filter(Q(code=code) | Q(member__code=code)), user):
            page = blotter if each.holds_contracts else reverse("balances")
            yield Hit("account", each.code, f"{page}?account={each}")
        terms = Terms.objects.filter(compression_id=code).values_list("pk", flat=True)
        if access.visible(Contract.objects.filter(terms__in=list(terms)), user).exists():
            yield Hit("terms", code, f"{blotter}?{urlencode({'search': code})}")
        for asset in Asset.objects.filter(pk=code):
            yield Hit("asset", f"{asset.code}, {asset.name}", reverse("assets"))
    for entry in MENU:
        for tab in entry.tabs:
            if user.role in tab.roles and text.lower() in tab.label.lower():
                yield Hit("page", tab.label, reverse(tab.route))
