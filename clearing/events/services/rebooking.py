"""Replacing contracts for an event, and paying what that leaves owed."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from clearing.events import rules
from clearing.events.models import Announcement, Payment
from clearing.events.services.locking import assert_events_locked
from clearing.margin.models import Position
from clearing.margin.services import settlement
from clearing.products.rules.terms import CdsTerms
from clearing.products.services import store_terms
from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from collateral.models import Asset
from collateral.services import cash_assets, cash_calls, cover
from portal import audit, calendars, money, notices, words
from portal.models import Account

AMOUNTS = {"cash_amount": "Cash settlement", "rebate": "Coupon rebate and accrual", "upfront": "Upfronts"}
ZERO = Decimal(0)


def position_shares(contracts: Sequence[Contract], share: Fraction) -> list[Decimal]:
    """Return a share of each position, for contracts with one set of terms, rounded so that the house stays flat."""
    return money.rounded_together([Fraction(each.position) * share for each in contracts], contracts[0].currency)


class Rebooking:
    """The changes that an event makes to contracts, and its payments, gathered until `finish` books them all."""

    def __init__(self, event: Announcement, kind: Event.Kind, day: date, now: datetime) -> None:
        self.event = event
        self.kind = kind
        self.day = day
        self.now = now
        self.paid_to = dict(Position.objects.values_list("account", "paid_to"))
        self._changes: list[book.Change] = []
        self._new_terms: list[tuple[Contract, CdsTerms]] = []
        self._payments: dict[int, Payment] = {}
        self._ended_by_member: dict[int, int] = defaultdict(int)
        self._account_ids: set[int] = set()

    def _paid_to(self, contract: Contract) -> date:
        # With no position, it has yet to see a margin run, which will start from the last close.
        return self.paid_to.get(contract.account_id) or calendars.add_business_days(self.day, -1, (calendars.TARGET,))

    def unpaid_from(self, contract: Contract, traded: date | None = None) -> date:
        """Return the first day of accrual that no coupon has paid for, from its trade date or else `traded`."""
        return rules.unpaid_from(contract.terms.credit, traded or contract.trade_date, self._paid_to(contract))

    def upfront_due(self, contract: Contract) -> date | None:
        """Return the day of the contract's upfront, if that is still to be paid."""
        if contract.upfront_date and contract.upfront_date > self._paid_to(contract):
            return contract.upfront_date
        return None

    def replace(self, old: Contract, parts: Sequence[tuple[CdsTerms, Decimal]], *, traded: date | None = None) -> None:
        """End a contract, and create one for each part, which is a set of terms and a position.

        The first part takes its upfront. With no part, an upfront that is not yet due is paid now.
        """
        made: list[Contract] = []
        for terms, position in parts:
            if position:
                new = book.successor(
                    old, account_id=old.account_id, position=position, upfront=ZERO if made else old.upfront
                )
                new.rate = terms.coupon_pct
                new.trade_date = traded or old.trade_date
                new.upfront_date = old.upfront_date if new.upfront else None
                made.append(new)
                self._new_terms.append((new, terms))
        if not made and self.upfront_due(old):
            self._payment(old).upfront = -old.upfront
        if traded and self.unpaid_from(old, traded) != self.unpaid_from(old):
            # The new trade date misses a coupon that the old contract was about to pay.
            self._accrue(old, old.position, self.unpaid_from(old, traded))
        self.merge([old], made)

    def merge(self, olds: Sequence[Contract], made: list[Contract]) -> None:
        """End some contracts of one account, and create others in their place."""
        cause = Event(kind=self.kind, reason=str(self.event)[:200], link=self.event.get_absolute_url())
        self._changes.append(book.Change(cause, [each.pk for each in olds], made))
        self._ended_by_member[olds[0].account.member_id] += len(olds)
        self._account_ids.update(each.account_id for each in olds)

    def settle(self, contract: Contract, position: Decimal, final_price_pct: Decimal | None) -> None:
        """Pay the cash amount and the coupon rebate on this much of a contract.

        With no price there is no cash amount: bonds have been delivered against par, or the protection had ended.
        """
        payment = self._payment(contract)
        payment.position = position
        payment.final_price_pct = final_price_pct
        payment.cash_amount = ZERO if final_price_pct is None else rules.cash_amount(position, final_price_pct)
        last_day_owed = min(self.event.event_date, contract.terms.maturity_date)
        self._accrue(contract, position, last_day_owed + calendars.ONE_DAY)

    def _accrue(self, contract: Contract, position: Decimal, owed_until: date) -> None:
        payment = self._payment(contract)
        paid_until = self.unpaid_from(contract)
        payment.rebate_days = (paid_until - owed_until).days
        payment.rebate = rules.rebate(position, contract.rate, paid_until, owed_until)

    def _payment(self, contract: Contract) -> Payment:
        nothing = dict.fromkeys((*AMOUNTS, "position", "rebate_days"), 0)
        return self._payments.setdefault(
            contract.pk, Payment(announcement=self.event, contract=contract, day=self.day, **nothing)
        )

    def finish(self, what_happened: str) -> list[Payment]:
        """Book the changes, post and call the cash, tell the members, and return the payments."""
        if not self._changes:
            return []
        assert_events_locked()
        cover.assert_locked(self._account_ids)
        ids = store_terms(terms for _, terms in self._new_terms)
        for contract, terms in self._new_terms:
            contract.terms_id = ids[terms.compression_id]
        book.apply(self._changes, self.now)
        by_currency = defaultdict(list)
        for payment in self._payments.values():
            by_currency[payment.currency].append(payment)
        for currency, payments in sorted(by_currency.items()):
            self._post(cash_assets.get_or_add(currency), payments)
        for member_id, number in self._ended_by_member.items():
            text = f"{words.count(number, 'contract')} {what_happened}, for {self.event.subject}."
            audit.record(f"event.{self.kind}", self.event, text, actor=None, members=[member_id], at=self.now)
            notices.tell_member(member_id, text, link=self.event.get_absolute_url(), at=self.now)
        return Payment.objects.bulk_create(self._payments.values())

    def _post(self, asset: Asset, payments: list[Payment]) -> None:
        """Round one currency's payments so that they still net, post them to the ledger, and call them."""
        totals = defaultdict[Account, Decimal](Decimal)
        for name, title in AMOUNTS.items():
            amounts = defaultdict[Account, Decimal](Decimal)
            exact = [getattr(each, name) for each in payments]
            for payment, amount in zip(payments, money.rounded_together(exact, asset.code), strict=True):
                setattr(payment, name, amount)
                amounts[payment.contract.account] += amount
                totals[payment.contract.account] -= amount
            key = f"{Payment.ENTRY_KIND}:{name}:{asset.code}:{self._changes[0].event.pk}"
            settlement.post(amounts, asset, key, f"{title}, {self.event.reference}", self.day, self.now)
        cash_calls.call_cash(totals, asset, self.day, self.now)
