"""The eligibility controls, with the reference data that they need loaded once."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from clearing.products import rules as product_rules
from clearing.products.models import EligibleProduct
from clearing.products.rules import Fault
from clearing.products.terms import ProductTerms
from clearing.trades import rules
from clearing.trades.rules import Party, Submission
from portal import calendars
from portal.models import Account, Service, SpecialDay


class Controls:
    def __init__(self, account_codes: Iterable[str], now: datetime) -> None:
        self.calendar = SpecialDay.calendar()
        self.accounts = {
            account.code: account
            for account in Account.objects.filter(code__any=set(account_codes)).select_related("member")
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
                each.is_open and each.member.is_active,
            )
            for code, each in self.accounts.items()
        }

    def today(self, service: str) -> date:
        return self._today[service]

    def on_product(self, terms: ProductTerms) -> list[Fault]:
        return list(product_rules.ineligibility(terms, self._eligible, self.today(terms.service)))

    def on_terms(self, terms: ProductTerms) -> list[Fault]:
        if terms.compression_id not in self._by_terms:
            closure = rules.closure(self.calendar, self.today(terms.service))
            self._by_terms[terms.compression_id] = [*self.on_product(terms), *closure]
        return self._by_terms[terms.compression_id]

    def on_account(self, column: str, code: str, service: str) -> Iterator[Fault]:
        return rules.account_faults(column, code, self._parties.get(code), service)

    def on(self, submission: Submission) -> list[Fault]:
        service = submission.terms.service
        return [
            *self.on_terms(submission.terms),
            *self.on_account("account", submission.account, service),
            *self.on_account("counterparty_account", submission.counterparty_account, service),
            *rules.trade_faults(submission, self.today(service)),
        ]
