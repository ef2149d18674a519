from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import count
from typing import Any

from django.conf import settings
from stdnum.iso7064 import mod_97_10

from portal import words
from portal.membership import files, services
from portal.membership.files import Entry
from portal.membership.services import Item
from portal.models import Account, Client, Member, Upload, User
from portal.reading.results import Problem
from portal.roles import Role
from portal.uploads.kinds import Kind, Outcome


def apply(entries: list[Entry], upload: Upload) -> Outcome:
    admission = services.admit(entries, actor=upload.user, now=upload.received_at)
    if admission.errors:
        summary = f"The file has {words.count(len(admission.errors), 'error')}, so none of it is used."
        return Outcome([], summary, errors=admission.errors)
    outcome = Outcome(["Row", "What", "Name", "Details"], accepted=len(admission.items))
    for item in admission.items:
        page = item.thing if isinstance(item.thing, User) else None
        outcome.add_line("done" if item.is_new else "unchanged", partial(_cells, item), page)
    added = [item.thing for item in admission.items if item.is_new]
    counts = [
        words.count(sum(isinstance(thing, model) for thing in added), model.__name__.lower())
        for model in (Member, Client, Account, User)
    ]
    outcome.summary = f"{words.listed(counts, 'and')} added, {len(admission.items) - len(added):,} unchanged."
    uninvited = [str(each) for each in added if isinstance(each, User) and not (each.email and settings.SENDS_EMAIL)]
    if uninvited:
        message = (
            f"No invitation can be e-mailed to {words.listed(uninvited)}. "
            "Hand over a one-time password link from each user's page under Admin."
        )
        outcome.warnings.append(Problem(None, None, message))
    return outcome


def _cells(item: Item) -> list[str]:
    return [str(item.row), type(item.thing).__name__, str(item.thing), _details(item.thing)]


def _details(thing: Member | Client | Account | User) -> str:
    parts: list[object]
    if isinstance(thing, Member):
        parts = [thing.name, thing.lei, "FCM" if thing.is_fcm else ""]
    elif isinstance(thing, Client):
        parts = [f"Client of {thing.member}", thing.lei]
    elif isinstance(thing, Account):
        parts = [thing.get_kind_display(), thing.client]
    else:
        parts = [thing.get_role_display(), thing.member or thing.client, thing.email]
    return ", ".join(str(part) for part in parts if part)


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield two invented members, under codes that are free, each with a house account and two users."""
    taken = set(Member.objects.values_list("code", flat=True))
    free_codes = (code for number in count(1) if (code := f"EX{number}") not in taken)
    for code in (next(free_codes), next(free_codes)):
        # No issuer of LEIs has this prefix.
        stem = f"SAMPLE{code:0>12}"
        yield {
            "member": code,
            "name": f"Example Bank {code.removeprefix('EX')}",
            "lei": stem + mod_97_10.calc_check_digits(stem),
            "fcm": "no",
            "account": f"{code}-RATES-H",
            "account_kind": Account.Kind.HOUSE.value,
        }
        yield {"member": code, "username": f"{code.lower()}.input", "role": Role.INPUTTER.value}
        yield {"member": code, "username": f"{code.lower()}.auth", "role": Role.AUTHORISER.value}


MEMBERS = Kind(
    name="members",
    title="Members and users",
    about=(
        "Members with their accounts and users, and the house's own staff. A row names a member, and may give one "
        "account and one user. The file adds what is new, all of it or none, and changes nothing that exists."
    ),
    roles=(Role.ADMIN,),
    layout=files.LAYOUT,
    read=files.read,
    describe=files.describe,
    apply=apply,
    sample=sample,
)
