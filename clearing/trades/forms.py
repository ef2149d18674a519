from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet

from clearing.products.models import Terms
from clearing.products.rules import indices
from clearing.products.rules.terms import CdsTerms, SwapTerms
from clearing.trades.models import Contract
from portal.filters import SERVICES, ByAccount, Code
from portal.models import Account

PRODUCTS = [(code, code) for code in ("IRS", "OIS", "CDS", "NDF")]
INDICES = sorted((index.name, index.name) for index in indices.KNOWN)
DIRECTIONS = [("pay", "Pay fixed"), ("receive", "Receive fixed"), ("buy", "Buy"), ("sell", "Sell")]
_SWAPS = Q(terms__product__in=("IRS", "OIS"))


def _with_terms_named(value: str) -> Q:
    """Return the condition that a row's terms have this netting key, or an underlying with this in its name."""
    terms = Terms.objects.filter(Q(compression_id=value.upper()) | Q(underlying__icontains=value))
    return Q(terms__any=list(terms.values_list("pk", flat=True)))


def with_id(value: str) -> Q:
    """Return the condition that a contract has this id, trade id or UTI. A UTI ends with its contract's id."""
    return Q(pk=Contract.number_in(value[-12:])) | Q(reference=value)


class HoldingFilter(ByAccount):
    """The filters that contracts and positions share. Each keeps a position whole, or leaves all of it out."""

    account = django_filters.CharFilter("code", method="by_accounts", label="Account")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS, label="Product", empty_label="All")
    currency = Code("terms__currency", label="Currency")
    index = django_filters.ChoiceFilter("terms__underlying", choices=INDICES, label="Index", empty_label="All")
    maturity_from = django_filters.DateFilter("terms__maturity_date", "gte", label="Maturity from")
    maturity_to = django_filters.DateFilter("terms__maturity_date", "lte", label="Maturity to")
    service = django_filters.ChoiceFilter(
        "service", method="by_accounts", choices=SERVICES, label="Service", empty_label="All"
    )
    member = django_filters.CharFilter("member__code", method="by_accounts", label="Member")

    def by_accounts(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        """Filter by the accounts' keys. A join would hide from the planner how large the accounts are."""
        account_ids = Account.objects.filter(**{name: value.upper()}).values_list("pk", flat=True)
        return rows.filter(account__in=list(account_ids))


class PositionFilter(HoldingFilter):
    search = django_filters.CharFilter(method="by_name", label="Name or netting key")

    def by_name(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return rows.filter(_with_terms_named(value))


class PositionApiFilter(PositionFilter):
    compression_id = Code("terms__compression_id")


class ContractFilter(HoldingFilter):
    filters: dict[str, django_filters.Filter]

    status = django_filters.ChoiceFilter(
        choices=[("live", "Live"), ("ended", "Ended")], method="by_status", label="Status", empty_label="All"
    )
    direction = django_filters.ChoiceFilter(
        choices=DIRECTIONS, method="by_direction", label="Direction", empty_label="All"
    )
    trade_date_from = django_filters.DateFilter("trade_date", "gte", label="Traded from")
    trade_date_to = django_filters.DateFilter("trade_date", "lte", label="Traded to")
    desk = Code(label="Desk")
    search = django_filters.CharFilter(method="by_any_id", label="Id, UTI or name")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        first = ("account", "status", "product", "direction")
        self.filters = {name: self.filters[name] for name in first} | self.filters

    def by_status(self, rows: QuerySet[Contract], name: str, value: str) -> QuerySet[Contract]:
        return rows.filter(ended_by__isnull=value == "live")

    def by_direction(self, rows: QuerySet[Contract], name: str, value: str) -> QuerySet[Contract]:
        products = _SWAPS if value in SwapTerms.directions else ~_SWAPS
        is_positive = value in (SwapTerms.directions[0], CdsTerms.directions[0])
        return rows.filter(products, Q(position__gt=0) if is_positive else Q(position__lt=0))

    def by_any_id(self, rows: QuerySet[Contract], name: str, value: str) -> QuerySet[Contract]:
        return rows.filter(with_id(value) | _with_terms_named(value))


class ContractApiFilter(ContractFilter):
    trade_id = django_filters.CharFilter("reference")
    compression_id = Code("terms__compression_id")


class DeskForm(forms.Form):
    desk = forms.CharField(
        label="New desk",
        max_length=40,
        required=False,
        help_text="Choose one of your desks, or type a new one. Leave it empty for no desk.",
        widget=forms.TextInput({"list": "desks", "autocomplete": "off", "autofocus": True}),
    )
