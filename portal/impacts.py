"""What a change of reference data does to members, and telling them of it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import Model

from portal import audit, money, notices, words
from portal.models import Account, Member, User
from portal.roles import Role


@dataclass(frozen=True)
class AccountCover:
    """How an account stands, in its service's currency."""

    excess: Decimal
    shortfall: Decimal
    failure: str = ""  # Why it cannot be margined.


@dataclass(frozen=True)
class CoverMove:
    account: Account
    before: AccountCover
    after: AccountCover

    @property
    def currency(self) -> str:
        return self.account.service.base_currency

    @property
    def is_left_short(self) -> bool:
        return self.after.shortfall > self.before.shortfall or bool(self.after.failure and not self.before.failure)

    @property
    def shown(self) -> dict[str, str]:
        return {
            "before": money.show(self.before.excess, self.currency),
            "after": money.show(self.after.excess, self.currency),
            "shortfall": money.show(self.after.shortfall, self.currency) if self.after.shortfall else "",
        }

    @property
    def warning(self) -> str:
        if self.after.failure and not self.before.failure:
            return f"{self.account} cannot be margined after this. {self.after.failure}"
        shortfall = money.show(self.after.shortfall, self.currency)
        return f"As things stand, this leaves {self.account} {shortfall} short, which is called unless you lodge it."


@dataclass(frozen=True)
class Consequence:
    """Something that a change does to one member, which no other member may read."""

    member: Member
    text: str


@dataclass(frozen=True)
class Impact:
    summary: str  # What changed, with the old values and the new.
    effect: str  # What such a change does, and when.
    members: list[Member]  # Who is told.
    moves: list[CoverMove]
    consequences: list[Consequence]

    @property
    def left_short(self) -> list[CoverMove]:
        return [move for move in self.moves if move.is_left_short]

    @property
    def digest(self) -> str:
        """Name what the admin agrees to: this change, and these accounts' being short."""
        agreed = [self.summary, *sorted(move.account.code for move in self.left_short)]
        return hashlib.sha256("\n".join(agreed).encode()).hexdigest()


def moves(before: Mapping[Account, AccountCover], after: Mapping[Account, AccountCover]) -> list[CoverMove]:
    """Return the accounts whose cover differs, those that are left short first."""
    found = [CoverMove(account, before[account], cover) for account, cover in after.items() if account in before]
    # Margin that is worked out afresh can differ from the stored figure by cents.
    moved = [
        move
        for move in found
        if abs(move.after.excess - move.before.excess) >= 1 or bool(move.after.failure) != bool(move.before.failure)
    ]
    return sorted(moved, key=lambda move: (not move.is_left_short, move.after.excess, move.account.code))


def announce(impact: Impact, thing: Model, *, link: str, actor: User, now: datetime) -> None:
    """Tell each member, in its inbox, by e-mail and in its feed, of the change and of what it does to that member."""
    for member in impact.members:
        parts = [f"{impact.summary}."]
        warnings = [move.warning for move in impact.left_short if move.account.member_id == member.pk]
        parts += warnings
        parts += [each.text for each in impact.consequences if each.member == member]
        text = " ".join([*parts, impact.effect]).strip()
        audit.record("admin.announced", thing, text, actor=actor, members=[member.pk], at=now)
        severity = notices.Severity.URGENT if warnings else notices.Severity.NEWS
        notices.tell_member(member.pk, text, link=link, at=now, by_email=True, severity=severity)
    text = f"{impact.summary}."
    if impact.left_short:
        text += f" It leaves {words.listed((move.account.code for move in impact.left_short), 'and')} short."
    severity = notices.Severity.URGENT if impact.left_short else notices.Severity.NEWS
    for role in (Role.RISK, Role.TREASURY, Role.OPERATIONS):
        notices.tell_staff(role, text, link=link, at=now, severity=severity)
