"""Adding the members, clients, accounts and users of one file: all of them, or none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model

from portal import access, audit, jobs, locks, words
from portal.membership.files import Entry
from portal.models import Account, Client, Member, Service, User
from portal.reading.results import Problem
from portal.roles import Role

# For each model, the file's column for each of its fields. The first is the one that names a row of the model.
COLUMNS: dict[type[Model], dict[str, str]] = {
    Member: {"code": "member", "name": "name", "lei": "lei", "is_fcm": "fcm"},
    Client: {"name": "client", "lei": "client_lei"},
    Account: {
        "code": "account",
        "kind": "account_kind",
        "client": "client",
        "parent": "parent",
        "trading_code": "trading_code",
    },
    User: {
        "username": "username",
        "role": "role",
        "member": "member",
        "client": "client",
        "email": "email",
        "first_name": "first_name",
        "last_name": "last_name",
    },
}


@dataclass(frozen=True)
class Item:
    """A member, client, account or user that the file names."""

    row: int
    thing: Member | Client | Account | User
    is_new: bool


@dataclass
class Admission:
    """What a file came to. If it has errors, none of its items was kept."""

    items: list[Item] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)


@transaction.atomic
def admit(entries: Sequence[Entry], *, actor: User, now: datetime) -> Admission:
    """Add whatever the house lacks. What it has already must agree with the file, and is never changed."""
    access.require(actor, [Role.ADMIN], "add members")
    locks.hold_until_commit("users")
    intake = _Intake(entries, actor, now)
    for entry in entries:
        intake.take_member(entry)
    for entry in entries:
        intake.take_client(entry)
    # A sub-account may stand above its parent in the file.
    for entry in sorted(entries, key=lambda each: bool(each.parent)):
        intake.take_account(entry)
    for entry in entries:
        intake.take_user(entry)
    if intake.errors:
        transaction.set_rollback(True)
        return Admission([], intake.errors)
    return Admission(sorted(intake.items.values(), key=lambda item: item.row), [])


class _Intake:
    """Takes each row's parts in turn. It passes over a part whose member or client it has refused."""

    def __init__(self, entries: Sequence[Entry], actor: User, now: datetime) -> None:
        self.entries = entries
        self.actor = actor
        self.now = now
        self.items: dict[Model, Item] = {}
        self.errors: list[Problem] = []
        self.members: dict[str, Member | None] = {}
        self.clients: dict[tuple[str, str], Client | None] = {}
        self.services = list(Service.objects.values_list("code", flat=True))

    def take_member(self, entry: Entry) -> None:
        if not entry.member:
            return
        if entry.member not in self.members:
            self.members[entry.member] = Member.objects.filter(code=entry.member).first() or self._add_member(entry)
        if member := self.members[entry.member]:
            is_fcm = entry.fcm == "yes" if entry.fcm else None
            self._compare(entry, member, {"name": entry.name, "lei": entry.lei, "is_fcm": is_fcm})

    def _add_member(self, entry: Entry) -> Member | None:
        own_rows = [each for each in self.entries if each.member == entry.member]
        member = Member(
            code=entry.member,
            name=_first_stated(own_rows, "name"),
            lei=_first_stated(own_rows, "lei"),
            is_fcm=_first_stated(own_rows, "fcm") == "yes",
        )
        if lacking := [column for column in ("name", "lei") if not getattr(member, column)]:
            message = f"There is no member {entry.member} yet, and a new one needs its {words.listed(lacking, 'and')}."
            self._refuse(entry, lacking[0], message)
            return None
        stating_lei = next(each for each in own_rows if each.lei)
        return member if self._add(stating_lei, member) else None

    def take_client(self, entry: Entry) -> None:
        member = self.members.get(entry.member)
        if not (entry.client and member):
            return
        key = _client_key(entry)
        if key not in self.clients:
            known = member.clients.filter(name__iexact=entry.client).first()
            self.clients[key] = known or self._add_client(entry, member)
        if client := self.clients[key]:
            self._compare(entry, client, {"lei": entry.client_lei})

    def _add_client(self, entry: Entry, member: Member) -> Client | None:
        own_rows = [each for each in self.entries if _client_key(each) == _client_key(entry)]
        client = Client(member=member, name=entry.client, lei=_first_stated(own_rows, "client_lei"))
        return client if self._add(entry, client) else None

    def take_account(self, entry: Entry) -> None:
        member = self.members.get(entry.member)
        client = self.clients.get(_client_key(entry))
        if not (entry.account and member) or (entry.client and not client):
            return
        parent = Account.objects.filter(code=entry.parent).first() if entry.parent else None
        service = next((each for each in self.services if entry.account.startswith(f"{member}-{each}-")), None)
        if service is None:
            message = (
                f"An account of {member} is named {member}-SERVICE-KIND, such as {member}-RATES-H. "
                f"The services are {words.listed(self.services, 'and')}."
            )
            self._refuse(entry, "account", message)
            return
        if entry.parent and parent is None:
            self._refuse(entry, "parent", f"There is no account {entry.parent}.")
            return
        stated = {"kind": entry.account_kind, "client": client, "parent": parent, "trading_code": entry.trading_code}
        if known := Account.objects.filter(code=entry.account).first():
            self._compare(entry, known, stated)
        elif entry.account_kind or entry.account.endswith("-H"):
            stated["kind"] = entry.account_kind or Account.Kind.HOUSE
            self._add(entry, Account(code=entry.account, member=member, service_id=service, **stated))
        else:
            self._refuse(entry, "account_kind", f"{entry.account} is new, and needs its account_kind.")

    def take_user(self, entry: Entry) -> None:
        member = self.members.get(entry.member)
        client = self.clients.get(_client_key(entry))
        if not entry.username or (entry.member and not member) or (entry.client and not client):
            return
        # An executing party's user belongs to a client, and the member only says whose client that is.
        employer: dict[str, Any] = {"client": client} if entry.role == Role.EXECUTOR else {"member": member}
        user = User(
            username=entry.username,
            role=entry.role,
            email=entry.email,
            first_name=entry.first_name,
            last_name=entry.last_name,
            **employer,
        )
        user.set_unusable_password()
        if known := User.objects.filter(username__iexact=entry.username).first():
            self._compare_user(entry, known, user)
        elif namesake := _sharing_an_address(user):
            message = f"{namesake} has this address too. Whoever reads it could act as both, so give each its own."
            self._refuse(entry, "email", message)
        elif self._add(entry, user) and user.email and settings.SENDS_EMAIL:
            title = f"Invitation to {user}"
            jobs.enqueue_anew("portal.people.passwords.invite", title=title, as_of=self.now, user_id=user.pk)

    def _compare_user(self, entry: Entry, known: User, stated: User) -> None:
        if not known.is_active:
            self._refuse(entry, "username", f"The user {known} has been removed. Choose another name.")
            return
        stated.email = known.email if stated.email.lower() == known.email.lower() else stated.email
        self._compare(entry, known, {name: getattr(stated, name) for name in COLUMNS[User] if name != "username"})

    def _add(self, entry: Entry, thing: Member | Client | Account | User) -> bool:
        """Check it as the admin's form would, then save and audit it. Return whether it passed."""
        columns = COLUMNS[type(thing)]
        try:
            thing.full_clean()
        except ValidationError as faults:
            for name, messages in faults.message_dict.items():
                column = columns.get(name) or ("role" if isinstance(thing, User) else next(iter(columns.values())))
                self._refuse(entry, column, " ".join(messages))
            return False
        thing.save()
        self.items[thing] = Item(entry.row, thing, is_new=True)
        values = ", ".join(f"{name}: {getattr(thing, name)}" for name in columns if getattr(thing, name))
        summary = f"Added {thing._meta.verbose_name} {thing} ({values})"
        member_id = thing.pk if isinstance(thing, Member) else thing.member_id
        audit.record("admin.added", thing, summary, actor=self.actor, members=[member_id], at=self.now)
        return True

    def _compare(self, entry: Entry, known: Member | Client | Account | User, stated: Mapping[str, Any]) -> None:
        """Refuse each value that the row states, and that the house or an earlier row has otherwise."""
        item = self.items.setdefault(known, Item(entry.row, known, is_new=False))
        for name, value in stated.items():
            held = getattr(known, name)
            if value in ("", None) or value == held:
                continue
            column = COLUMNS[type(known)][name]
            if item.is_new:
                message = f"Another row gives {known} the {column} {_shown(held)}, not {_shown(value)}. Keep one."
            else:
                message = (
                    f"{known} exists already, with the {column} {_shown(held)}, not {_shown(value)}. "
                    "A file only adds: change it under Admin."
                )
            self._refuse(entry, column, message)

    def _refuse(self, entry: Entry, column: str, message: str) -> None:
        self.errors.append(Problem(entry.row, column, message))


def _first_stated(entries: Sequence[Entry], column: str) -> str:
    return next((getattr(each, column) for each in entries if getattr(each, column)), "")


def _client_key(entry: Entry) -> tuple[str, str]:
    return entry.member, entry.client.casefold()


def _sharing_an_address(user: User) -> User | None:
    """Find a colleague at the same member with this user's e-mail address, which would defeat the four-eyes rule."""
    if not (user.email and user.member):
        return None
    return User.objects.filter(member=user.member, email__iexact=user.email, is_active=True).first()


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "'yes'" if value else "'no'"
    return words.quoted(value) if value else "empty"
