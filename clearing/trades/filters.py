import django_filters
from django.db.models import Q, QuerySet

from clearing.products.models import Terms
from clearing.trades.models import Contract, Trade
from portal.filters import SERVICES, ByAccount, Code, DateInput
from portal.models import Account

PRODUCTS = [(code, code) for code in ("IRS", "OIS", "CDS", "NDF")]


class ContractFilter(ByAccount):
    service = django_filters.ChoiceFilter("account__service", choices=SERVICES, label="Service")
    status = django_filters.ChoiceFilter(
        choices=[("live", "Live"), ("ended", "Ended")], method="by_status", label="Status"
    )
    currency = Code("terms__currency", label="Currency")
    desk = Code(label="Desk")
    search = django_filters.CharFilter(method="by_any_id", label="Id, UTI or name")

    def by_status(self, rows: QuerySet[Contract], name: str, value: str) -> QuerySet[Contract]:
        return rows.filter(ended_by__isnull=value == "live")

    def by_any_id(self, rows: QuerySet[Contract], name: str, value: str) -> QuerySet[Contract]:
        # A UTI ends with its contract's id.
        by_id = Q(pk=Contract.number_in(value[-12:])) | Q(reference=value)
        terms = Terms.objects.filter(Q(compression_id=value.upper()) | Q(underlying__icontains=value))
        return rows.filter(by_id | Q(terms__any=list(terms.values_list("pk", flat=True))))

    def filter_queryset(self, rows: QuerySet[Contract]) -> QuerySet[Contract]:
        """By their keys, so that the planner knows whether these accounts are large, and picks its index by that."""
        asked = {"code": self.form.cleaned_data["account"].upper(), "service": self.form.cleaned_data["service"]}
        accounts = Account.objects.filter(**{name: value for name, value in asked.items() if value})
        if member_id := getattr(getattr(self.request, "user", None), "member_id", None):
            accounts = accounts.filter(member=member_id)
        narrowed: QuerySet[Contract] = super().filter_queryset(rows)
        return (
            narrowed.filter(account__in=list(accounts.values_list("pk", flat=True)))
            if accounts.query.where
            else narrowed
        )


class ContractApiFilter(ContractFilter):
    trade_id = django_filters.CharFilter("reference")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS)
    compression_id = Code("terms__compression_id")


class TradeFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("reference", label="Trade id")
    status = django_filters.ChoiceFilter(choices=Trade.Status.choices, label="Status")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS, label="Product")
    submitted = django_filters.DateFilter("submitted_at__date", label="Submitted on", widget=DateInput)
