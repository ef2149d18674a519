"""Whether the house clears a product, and whether an account can hold it."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from functools import cached_property

from clearing.products.models import EligibleProduct, Reference
from clearing.products.rules.eligibility import Fault, Listed, credit_faults, ineligibility
from clearing.products.rules.terms import CdsTerms, ProductTerms, reference_key
from clearing.trades import rules
from clearing.trades.rules import Party
from portal import calendars
from portal.models import Account, House, Service


class Eligibility:
    """Judges products and the named accounts, with the reference data loaded once.

    A freeze stops only a submission, and no step that the house takes on an earlier one. With `may_hedge`, a
    close-out account is open to trades.
    """

    def __init__(
        self, account_codes: Iterable[str], now: datetime, *, is_submission: bool = True, may_hedge: bool = False
    ) -> None:
        named = Account.objects.filter(code__any=set(account_codes))
        indirect = Account.objects.filter(client__in=named.values("client")).exclude(trading_code="")
        self.accounts = {each.code: each for each in (named | indirect).select_related("member")}
        self._today = {service.code: calendars.local_date(now, service.zone) for service in Service.objects.all()}
        self._eligible = EligibleProduct.listing()
        self._parties = {code: _party(each, now, is_submission, may_hedge) for code, each in self.accounts.items()}

    def today(self, service: str) -> date:
        """Return the date in this service's own time zone."""
        return self._today[service]

    @cached_property
    def _credits(self) -> tuple[dict[str, Listed], bool]:
        return {each.key: each.listed for each in Reference.objects.all()}, House.current().clears_unlisted

    def on_product(self, terms: ProductTerms) -> list[Fault]:
        """Return each reason why the house does not clear these terms."""
        today = self.today(terms.service)
        faults = list(ineligibility(terms, self._eligible, today))
        if isinstance(terms, CdsTerms):
            listing, clears_unlisted = self._credits
            listed = listing.get(reference_key(terms.reference))
            faults += credit_faults(terms, listed, today, clears_unlisted=clears_unlisted)
        return faults

    def on_account(self, column: str, code: str, service: str) -> Iterator[Fault]:
        """Yield the reason, if there is one, why this account cannot take a new trade in the service."""
        return rules.account_faults(column, code, self._parties.get(code), service)


def _party(account: Account, now: datetime, is_submission: bool, may_hedge: bool) -> Party:
    may_trade = (
        account.member.is_active
        or (account.member.is_house and not is_submission)
        or (may_hedge and account.kind == Account.Kind.CLOSE_OUT)
    )
    return Party(
        code=account.code,
        service=account.service_id,
        kind=account.get_kind_display(),
        holds_contracts=account.holds_contracts,
        is_open=account.is_open and may_trade,
        is_frozen=bool(is_submission and account.frozen_from and account.frozen_from <= now),
    )
