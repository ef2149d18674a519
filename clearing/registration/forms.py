from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet

from clearing.registration.selectors import choices
from clearing.registration.services import typed
from clearing.trades.files.columns import RATE
from clearing.trades.forms import PRODUCTS
from clearing.trades.models import Trade
from portal.filters import ByAccount, DateInput
from portal.models import Account, User
from portal.roles import Role
from portal.web.fields import AmountField


class TradeFilter(ByAccount):
    trade_id = django_filters.CharFilter("reference", label="Trade id")
    account = django_filters.CharFilter(method="by_account", label="Account")
    status = django_filters.ChoiceFilter(choices=Trade.Status.choices, label="Status")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS, label="Product")
    submitted = django_filters.DateFilter("submitted_at__date", label="Submitted on", widget=DateInput)
    decided = django_filters.DateFilter("decided_at__date", label="Decided on", widget=DateInput)
    awaiting = django_filters.CharFilter(method="by_affirmer", label="To be affirmed by")

    def __init__(self, data: Any = None, queryset: Any = None, *, request: Any = None, prefix: Any = None) -> None:
        super().__init__(data, queryset, request=request, prefix=prefix)
        # A trade source has no list of accounts to choose from, so it types the code.
        if getattr(getattr(request, "user", None), "role", None) == Role.SOURCE:
            del self.filters["account"].extra["widget"]

    def by_account(self, rows: QuerySet[Trade], name: str, value: str) -> QuerySet[Trade]:
        """Match either side. A member matches only its own accounts, since it may not learn the other side's."""
        accounts = Account.objects.filter(code=value.upper())
        if member_id := self.request.user.member_id:
            accounts = accounts.filter(member=member_id)
        account_ids = list(accounts.values_list("pk", flat=True))
        return rows.filter(Q(account__in=account_ids) | Q(counterparty_account__in=account_ids))

    def by_affirmer(self, rows: QuerySet[Trade], name: str, value: str) -> QuerySet[Trade]:
        return rows.filter(status=Trade.Status.WAITING, awaiting__code=value.upper())


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=[("affirm", "Affirm"), ("decline", "Decline")])
    desk = forms.CharField(required=False, max_length=40)
    reason = forms.CharField(required=False, max_length=200)


def _day(label: str, **options: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=DateInput, **options)


class TradeForm(forms.Form):
    """One trade of one product. Its fields are columns of a trades file, and the same reader judges them."""

    _SWAP = ("index", "rate_pct", "effective_date", "maturity_date", "spread_bp", "upfront", "upfront_date")
    PRODUCTS = {
        "IRS": (*_SWAP[:1], "index_tenor", *_SWAP[1:]),
        "OIS": _SWAP,
        "CDS": ("reference", "seniority", "currency", "rate_pct", "maturity_date", "upfront", "upfront_date"),
        "NDF": ("pair", "currency", "forward_rate", "fixing_date", "maturity_date"),
    }
    PARTIES = ("trade_id", "trade_date", "account", "counterparty_account", "desk")

    trade_id = forms.CharField(label="Trade id", max_length=100, help_text="An id is booked once, ever.")
    trade_date = _day("Trade date", required=False, help_text="Leave it empty for today.")
    account = forms.ChoiceField(help_text="The side that the direction describes.")
    counterparty_account = forms.CharField(
        label="Counterparty",
        max_length=32,
        widget=forms.TextInput({"list": "counterparties", "autocomplete": "off"}),
        help_text="An account, or a member for its house account.",
    )
    desk = forms.CharField(required=False, max_length=40, help_text="Optional.")
    direction = forms.ChoiceField()
    notional = AmountField(min_value=Decimal("0.01"), decimal_places=2, help_text="Such as 10m or 2,500,000.")
    index = forms.ChoiceField(label="Floating index", help_text="It sets the currency and the conventions.")
    index_tenor = forms.CharField(required=False, max_length=4, help_text="Such as 3M. Leave it empty for the usual.")
    reference = forms.ChoiceField(label="Index or name")
    seniority = forms.ChoiceField(choices=[("senior", "Senior"), ("subordinated", "Subordinated")])
    pair = forms.ChoiceField(label="Currency pair")
    currency = forms.ChoiceField(label="Currency of the notional")
    rate_pct = AmountField(label="Fixed rate, in percent", min_value=-RATE.largest, max_value=RATE.largest)
    forward_rate = AmountField(decimal_places=10, help_text="The pair's second currency for one of its first.")
    effective_date = _day("Effective date")
    fixing_date = _day("Fixing date")
    maturity_date = _day("Maturity date")
    spread_bp = AmountField(label="Spread, in bp", required=False, help_text="Optional. It is added to the index.")
    upfront = AmountField(
        required=False, decimal_places=2, help_text="Optional. What the account pays; negative if it receives."
    )
    upfront_date = _day("Upfront date", required=False, help_text="Leave it empty for three Business Days on.")

    def __init__(self, data: Any, *, initial: dict[str, Any], user: User, today: date) -> None:
        super().__init__(data, initial=initial)
        asked = (data or initial).get("product")
        self.product = asked if asked in self.PRODUCTS else "IRS"
        self.terms = ("direction", "notional", *self.PRODUCTS[self.product])
        self.fields = {name: self.fields[name] for name in (*self.PARTIES, *self.terms)}
        self.offered = choices.for_trade(self.product, user, today)
        for name, options in self.offered.by_column.items():
            field = self.fields[name]
            assert isinstance(field, forms.ChoiceField)
            field.choices = options if len(options) == 1 else [("", "Choose"), *options]
        if self.product == "CDS":
            self.fields["rate_pct"].label = "Coupon, in percent"
            self.fields["rate_pct"].help_text = "Such as 1, or 100bp."

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [("Parties", [self[name] for name in self.PARTIES]), ("Terms", [self[name] for name in self.terms])]

    def clean_counterparty_account(self) -> str:
        code: str = self.cleaned_data["counterparty_account"].upper()
        return self.offered.house_accounts.get(code, code)

    def clean(self) -> None:
        if self.errors:
            return
        for problem in typed.problems(self.row()):
            self.add_error(problem.column if problem.column in self.fields else None, problem.message)

    def row(self) -> dict[str, Any]:
        """Return the trade as a row of a trades file."""
        row = {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}
        if "index" in row:
            row["currency"] = self.offered.index_currencies[row["index"]]
        return {"product": self.product} | row

    def as_typed(self) -> dict[str, str]:
        """Return what was typed, from which the form can be filled in again."""
        return {"product": self.product} | {name: self.data[name] for name in self.fields if self.data.get(name)}
