"""Replacing a trade by two contracts that face the house, if both sides have the cover."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cached_property

from django.urls import reverse

from clearing.margin.services.checks import Check
from clearing.products.rules.terms import ProductTerms
from clearing.registration.selectors import outcomes
from clearing.registration.services import waiting
from clearing.takeup.services.requests import ConsentRequests
from clearing.trades.models import Contract, Event, Trade
from clearing.trades.services import book
from clearing.valuation.rules.holdings import Holding
from portal import audit, bulk, desks, notices, words
from portal.models import Account, User

FAILED_CHECK = "It failed the Notional and Collateral Check, which both sides must pass."
_new_contract = bulk.maker(Contract)


class Novation:
    """Clears trades between these accounts, once they have passed the controls and both members have agreed.

    Give it each trade with `take` or `proceed`, and then call `finish`.
    """

    def __init__(self, accounts: Iterable[Account], *, actor: User | None, now: datetime) -> None:
        self.accounts = list(accounts)
        self.actor = actor
        self.now = now
        self.trades: list[Trade] = []
        self._consent_requests = ConsentRequests(self.accounts, actor=actor, now=now)

    @cached_property
    def check(self) -> Check:
        """Return the cover check. Its first use takes the accounts' cover locks."""
        return Check(self.accounts, self.now)

    def take(self, trade: Trade, terms: ProductTerms, agreed: Sequence[User]) -> None:
        """Ask for the consents that a trade's client legs need, and hold it for take-up or go on with it.

        The members of the users in `agreed` have consented already.
        """
        if self._consent_requests.ask(trade, agreed):
            self._hold(trade, Trade.Stage.TAKE_UP, self._consent_requests.due_at)
        else:
            self.proceed(trade, terms)

    def proceed(self, trade: Trade, terms: ProductTerms) -> None:
        """Decide a trade that has every consent, or hold it for its backloading cycle."""
        if trade.is_backloaded:
            self._hold(trade, Trade.Stage.BACKLOADING, None)
        else:
            self._decide(trade, terms)

    def _hold(self, trade: Trade, stage: Trade.Stage, until: datetime | None) -> None:
        trade.status = Trade.Status.WAITING
        trade.stage = stage
        trade.lapses_at = until
        trade.awaiting_id = None
        self.trades.append(trade)

    def clear(self, trades: Sequence[Trade]) -> None:
        """Mark these trades as cleared. They must have passed `check` together."""
        for trade in trades:
            trade.status = Trade.Status.CLEARED
            trade.decided_at = self.now
        self.trades += trades

    def _decide(self, trade: Trade, terms: ProductTerms) -> None:
        """Mark a trade cleared or rejected by the cover check, on top of those before it."""
        own = trade.account
        other = trade.counterparty_account
        assert own is not None and other is not None
        holding = Holding.from_economics(
            terms, trade.position, trade.rate, trade.trade_date, trade.upfront, trade.upfront_date
        )
        trade.status = Trade.Status.CLEARED
        trade.decided_at = self.now
        if refusal := self.check.admit([(own, holding), (other, holding.times(-1))]):
            trade.status = Trade.Status.REJECTED
            trade.reason = f"It cannot be valued. {refusal.unpriceable}" if refusal.unpriceable else FAILED_CHECK
            trade.shortage = refusal.by_account.get(own.pk, "")
            trade.counterparty_shortage = refusal.by_account.get(other.pk, "")
        self.trades.append(trade)

    def finish(self) -> None:
        """Save the trades, and book those that cleared."""
        decision_fields = [
            "status",
            "decided_at",
            "desk",
            "counterparty_desk",
            "reason",
            "shortage",
            "counterparty_shortage",
        ]
        waited = [trade for trade in self.trades if trade.pk]
        Trade.objects.bulk_update(waited, [*decision_fields, "stage", "lapses_at", "awaiting"], batch_size=500)
        bulk.insert([trade for trade in self.trades if not trade.pk], unique="reference")
        self._consent_requests.send()
        for status in (Trade.Status.CLEARED, Trade.Status.REJECTED):
            waiting.tell_sources([trade for trade in waited if trade.status == status], status, self.now)
        if cleared := [trade for trade in self.trades if trade.status == Trade.Status.CLEARED]:
            self._book(cleared)
            self.check.save()
        self._tell_refused([trade for trade in self.trades if trade.status == Trade.Status.REJECTED])

    def _book(self, trades: list[Trade]) -> None:
        contracts = [contract for trade in trades for contract in _contracts(trade)]
        event = Event(kind=Event.Kind.NOVATION, reason="Novation of a trade")
        book.apply([book.Change(event, creates=contracts)], self.now)
        member_of = {pk: each.account.member_id for pk, each in self.check.books.items()}
        desks.remember({(member_of[each.account_id], each.desk) for each in contracts})
        trades_of = outcomes.by_member(trades)
        for member_id, number in Counter(member_of[each.account_id] for each in contracts).items():
            text = (
                f"{words.count(number, 'contract')} registered by novation of {outcomes.named(trades_of[member_id])}."
            )
            audit.record("trades.novated", event, text, actor=self.actor, members=[member_id], at=self.now)
            notices.tell_member(member_id, text, link=reverse("contracts"), at=self.now, but=self.actor)

    def _tell_refused(self, trades: list[Trade]) -> None:
        first_trades = {member_id: trade for trade in reversed(trades) for member_id in trade.member_ids}
        for member_id, number in Counter(each for trade in trades for each in trade.member_ids).items():
            trade = first_trades[member_id]
            text = f"Trade {trade} was rejected. {trade.reason} {trade.shortages(member_id)}".strip()
            link = trade.get_absolute_url()
            if number > 1:
                text = f"{text} So were {number - 1:,} more."
                link = f"{reverse('trades')}?status=rejected"
            audit.record("trades.failed_check", trade, text, actor=self.actor, members=[member_id], at=self.now)
            severity = notices.Severity.ACTION
            notices.tell_member(member_id, text, link=link, at=self.now, but=self.actor, severity=severity)


def _contracts(trade: Trade) -> Iterator[Contract]:
    """Yield the two contracts that replace a trade."""
    for account_id, desk, sign in (
        (trade.account_id, trade.desk, 1),
        (trade.counterparty_account_id, trade.counterparty_desk, -1),
    ):
        assert account_id is not None
        yield _new_contract(
            account_id=account_id,
            trade_id=trade.pk,
            reference=trade.reference,
            terms_id=trade.terms_id,
            position=sign * trade.position,
            rate=trade.rate,
            trade_date=trade.trade_date,
            desk=desk,
            upfront=sign * trade.upfront,
            upfront_date=trade.upfront_date,
        )
