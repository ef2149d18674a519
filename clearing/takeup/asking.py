"""Sending a consent request for each client leg of a trade."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from django.db.models import Q
from django.urls import reverse

from clearing.takeup.models import Consent, Setting
from clearing.trades.models import Trade
from portal import audit, bulk, notices, timetable, words
from portal.models import Account, SpecialDay, User

_consent = bulk.maker(Consent)


def settings_of(accounts: Iterable[Account]) -> dict[int, Setting]:
    own = [each for each in accounts if each.is_clients]
    stored = Setting.objects.filter(Q(account__in=own) | Q(client__in=[each.client_id for each in own]))
    found = {(each.client_id, each.account_id): each for each in stored}
    keys = {each.pk: (each.client_id, None if each.client_id else each.pk) for each in own}
    return {pk: found.get(key) or Setting(client_id=key[0], account_id=key[1]) for pk, key in keys.items()}


class Requests:
    """For trades between these accounts."""

    def __init__(self, accounts: Iterable[Account], *, actor: User | None, now: datetime) -> None:
        self.settings = settings_of(accounts)
        self.actor = actor
        self.now = now
        self.due_at = SpecialDay.calendar().next_session_close(now, timetable.CLOSE)
        self.made: list[tuple[Trade, Account, Consent]] = []

    def ask(self, trade: Trade, agreed: Iterable[User]) -> bool:
        """Whether it must wait. A member whose user submitted or affirmed it has consented by that."""
        must_wait = False
        for account in (trade.account, trade.counterparty_account):
            if account is None or not (setting := self.settings.get(account.pk)):
                continue
            consent = _consent(account_id=account.pk, status=Consent.Status.ACCEPTED, due_at=self.due_at)
            consent.answered_by_id = next((each.pk for each in agreed if each.member_id == account.member_id), None)
            if consent.answered_by_id or (setting.backloading if trade.is_backloaded else setting.intraday):
                consent.answered_at = self.now
            else:
                consent.status = Consent.Status.WAITING
                must_wait = True
            self.made.append((trade, account, consent))
        return must_wait

    def send(self) -> None:
        """Call it once the trades are saved."""
        for trade, _, consent in self.made:
            consent.trade_id = trade.pk
        bulk.insert([consent for _, _, consent in self.made])
        waiting = [(trade, account) for trade, account, consent in self.made if consent.answered_at is None]
        asked = Counter(account.member_id for _, account in waiting)
        first = dict[int, Trade]()
        for trade, _ in waiting:
            first |= {member_id: trade for member_id in trade.member_ids if member_id not in first}
        for member_id, trade in first.items():
            text = f"Take up or reject {words.count(asked[member_id], 'client leg')} by {words.moment(self.due_at)}."
            link = reverse("consents")
            if not asked[member_id]:
                number = len({each.pk for each, _ in waiting if member_id in each.member_ids})
                text = f"{words.count(number, 'trade')} submitted for clearing, to wait for the other member's take-up."
                link = f"{reverse('trades')}?status=waiting"
            audit.record("consent.requested", trade, text, actor=self.actor, members=[member_id], at=self.now)
            notices.tell_member(member_id, text, link=link, at=self.now, by_email=bool(asked[member_id]))
