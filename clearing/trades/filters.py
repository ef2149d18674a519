import django_filters
from django.db.models import Q, QuerySet

from clearing.trades.models import Contract, Trade
from portal.filters import SERVICES, ByAccount, Code, DateInput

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
        by_id = Q(pk=Contract.number_in(value[-12:])) | Q(reference=value) | Q(terms__compression_id=value.upper())
        return rows.filter(by_id | Q(terms__underlying__icontains=value))


class ContractApiFilter(ContractFilter):
    trade_id = django_filters.CharFilter("reference")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS)
    compression_id = Code("terms__compression_id")


class TradeFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("reference", label="Trade id")
    status = django_filters.ChoiceFilter(choices=Trade.Status.choices, label="Status")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS, label="Product")
    submitted = django_filters.DateFilter("submitted_at__date", label="Submitted on", widget=DateInput)
