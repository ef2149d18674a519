"""The consent request for each client leg of a trade: sending it, and recording what became of it.

An answer clears or rejects its trade, so it comes in through `clearing.registration.services.take_up`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from django.db.models import QuerySet
from django.urls import reverse

from clearing.takeup.models import Consent
from clearing.takeup.selectors import settings
from clearing.takeup.selectors.steps import STEPS
from clearing.trades.models import Trade
from portal import audit, bulk, locks, notices, timetable, words
from portal.errors import Conflict
from portal.models import Account, SpecialDay, User

Status = Consent.Status
MOST_NAMED = 3
_consent = bulk.maker(Consent)


class ConsentRequests:
    """Gathers the requests for trades between these accounts, and then sends them together."""

    def __init__(self, accounts: Iterable[Account], *, actor: User | None, now: datetime) -> None:
        self.settings = settings.by_account(accounts)
        self.actor = actor
        self.now = now
        self.due_at = SpecialDay.calendar().next_session_close(now, timetable.CLOSE)
        self.made: list[tuple[Trade, Account, Consent]] = []

    def ask(self, trade: Trade, agreed: Iterable[User]) -> bool:
        """Make a request for each client leg of a trade, and return whether the trade must wait for an answer.

        A member whose user submitted or affirmed the trade, and so is in `agreed`, has consented by that.
        """
        must_wait = False
        for account in (trade.account, trade.counterparty_account):
            if account is None or account.pk not in self.settings:
                continue
            setting = self.settings[account.pk]
            is_automatic = setting.backloading if trade.is_backloaded else setting.intraday
            consent = _consent(account_id=account.pk, status=Status.ACCEPTED, due_at=self.due_at)
            consent.answered_by_id = next((each.pk for each in agreed if each.member_id == account.member_id), None)
            if consent.answered_by_id or is_automatic:
                consent.answered_at = self.now
            else:
                consent.status = Status.WAITING
                must_wait = True
            self.made.append((trade, account, consent))
        return must_wait

    def send(self) -> None:
        """Save the requests, once their trades are saved, and tell the members of the trades that wait."""
        for trade, _, consent in self.made:
            consent.trade_id = trade.pk
        bulk.insert([consent for _, _, consent in self.made])
        waiting = [(trade, account) for trade, account, consent in self.made if consent.answered_at is None]
        asked = Counter(account.member_id for _, account in waiting)
        first_trades: dict[int, Trade] = {}
        for trade, _ in waiting:
            for member_id in trade.member_ids:
                first_trades.setdefault(member_id, trade)
        for member_id, trade in first_trades.items():
            if legs := asked[member_id]:
                codes = sorted({account.code for _, account in waiting if account.member_id == member_id})
                named = words.listed(codes, "and", most=MOST_NAMED)
                text = f"Take up or reject {words.count(legs, 'trade')} for {named}, by {words.moment(self.due_at)}."
                link = reverse("consents")
            else:
                own = sorted({each.reference for each, _ in waiting if member_id in each.member_ids})
                text = (
                    f"{words.count(len(own), 'trade')} submitted for clearing, to wait for the other member's take-up: "
                    f"{words.listed(own, 'and', most=MOST_NAMED)}."
                )
                link = f"{reverse('trades')}?status=waiting"
            audit.record("consent.requested", trade, text, actor=self.actor, members=[member_id], at=self.now)
            severity = notices.Severity.ACTION if legs else notices.Severity.NEWS
            notices.tell_member(member_id, text, link=link, at=self.now, by_email=bool(legs), severity=severity)


def record_answer(
    asked: QuerySet[Consent], trades: Mapping[int, Trade], *, accept: bool, actor: User, now: datetime
) -> None:
    """Record one answer to all these requests, or to none. `trades` has their trades by id, which must be locked."""
    locks.assert_held(Trade._meta.label_lower, trades)
    step = STEPS["accept" if accept else "reject"]
    status = Status.ACCEPTED if accept else Status.REJECTED
    for consent in asked.select_related("account").order_by("pk"):
        consent.trade = trades[consent.trade_id]
        if consent.status not in step.statuses:
            raise Conflict("wrong_status", f"The request on trade {consent} is {consent.status} already.")
        if now >= consent.due_at:
            raise Conflict("wrong_status", f"The request on trade {consent} is lapsed already.")
        summary = f"{status.label} the take-up of {consent}"
        audit.record(f"consent.{status}", consent.trade, summary, actor=actor, members=[actor.member_id], at=now)
    asked.update(status=status, answered_by=actor, answered_at=now)


def lapse_unanswered(trades: Sequence[Trade]) -> None:
    """Close the requests that still wait on these rejected trades, which must be locked."""
    locks.assert_held(Trade._meta.label_lower, [trade.pk for trade in trades])
    Consent.objects.filter(trade__in=trades, status=Status.WAITING).update(status=Status.LAPSED)
