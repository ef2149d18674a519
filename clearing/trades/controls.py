"""The eligibility controls, with the reference data that they need loaded once."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

from clearing.products import rules as product_rules
from clearing.products.models import EligibleProduct, Reference
from clearing.products.rules import Fault, Listed
from clearing.products.terms import CdsTerms, ProductTerms, reference_key
from clearing.trades import rules
from clearing.trades.columns import TRADING_CODES
from clearing.trades.rules import Party, Submission
from portal import calendars, words
from portal.models import Account, House, Service, SpecialDay


class Controls:
    def __init__(
        self, account_codes: Iterable[str], now: datetime, *, is_submission: bool = True, may_hedge: bool = False
    ) -> None:
        """The session and a freeze stop only a submission, and no step that the house takes on an earlier one."""
        self.calendar = SpecialDay.calendar()
        self._is_submission = is_submission
        named = Account.objects.filter(code__any=set(account_codes))
        indirect = Account.objects.filter(client__in=named.values("client")).exclude(trading_code="")
        self.accounts = {each.code: each for each in (named | indirect).select_related("member")}
        self._indirect = {
            (each.client_id, each.service_id, each.trading_code): code
            for code, each in self.accounts.items()
            if each.trading_code
        }
        self._today = {service.code: calendars.local_date(now, service.zone) for service in Service.objects.all()}
        self._eligible = EligibleProduct.listing()
        self._by_terms: dict[str, list[Fault]] = {}
        self._parties = {
            code: Party(
                code,
                each.service_id,
                each.get_kind_display(),
                each.holds_contracts,
                each.is_open
                and (
                    each.member.is_active
                    or (each.member.is_house and not is_submission)
                    or (may_hedge and each.kind == Account.Kind.CLOSE_OUT)
                ),
                bool(is_submission and each.frozen_from and each.frozen_from <= now),
            )
            for code, each in self.accounts.items()
        }

    def today(self, service: str) -> date:
        return self._today[service]

    @cached_property
    def _credits(self) -> tuple[dict[str, Listed], bool]:
        return {each.key: each.listed for each in Reference.objects.all()}, House.current().clears_unlisted

    def on_product(self, terms: ProductTerms) -> list[Fault]:
        today = self.today(terms.service)
        faults = list(product_rules.ineligibility(terms, self._eligible, today))
        if isinstance(terms, CdsTerms):
            listing, clears_unlisted = self._credits
            listed = listing.get(reference_key(terms.reference))
            faults += product_rules.credit_faults(terms, listed, today, clears_unlisted=clears_unlisted)
        return faults

    def on_terms(self, terms: ProductTerms) -> list[Fault]:
        if terms.compression_id not in self._by_terms:
            closure = rules.closure(self.calendar, self.today(terms.service)) if self._is_submission else ()
            self._by_terms[terms.compression_id] = [*self.on_product(terms), *closure]
        return self._by_terms[terms.compression_id]

    def on_account(self, column: str, code: str, service: str) -> Iterator[Fault]:
        return rules.account_faults(column, code, self._parties.get(code), service)

    def routed(self, submission: Submission) -> tuple[Submission, list[Fault]]:
        """With each side that gives a trading code in the indirect account that has it."""
        faults: list[Fault] = []
        for column, side in TRADING_CODES.items():
            if (code := getattr(submission, column)) and (account := self.accounts.get(getattr(submission, side))):
                if indirect := self._indirect.get((account.client_id, account.service_id, code)):
                    submission = replace(submission, **dict[str, Any]({side: indirect}))
                else:
                    faults.append((column, f"{account} has no indirect clients with the code {words.quoted(code)}."))
        return submission, faults

    def on(self, submission: Submission) -> list[Fault]:
        service = submission.terms.service
        return [
            *self.on_terms(submission.terms),
            *(() if submission.is_hedge else self.on_account("account", submission.account, service)),
            *self.on_account("counterparty_account", submission.counterparty_account, service),
            *rules.trade_faults(submission, self.today(service)),
        ]
