import django_filters
from django.db.models import Q, QuerySet

from clearing.products.models import Terms
from clearing.trades.models import Contract
from portal.filters import SERVICES, ByAccount, Code
from portal.models import Account

PRODUCTS = [(code, code) for code in ("IRS", "OIS", "CDS", "NDF")]


class ContractFilter(ByAccount):
    account = django_filters.CharFilter("code", method="by_accounts", label="Account")
    service = django_filters.ChoiceFilter("service", method="by_accounts", choices=SERVICES, label="Service")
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

    def by_accounts(self, rows: QuerySet[Contract], name: str, value: str) -> QuerySet[Contract]:
        """Filter by the accounts' keys. A join would hide from the planner how large the accounts are."""
        account_ids = Account.objects.filter(**{name: value.upper()}).values_list("pk", flat=True)
        return rows.filter(account__in=list(account_ids))


class ContractApiFilter(ContractFilter):
    trade_id = django_filters.CharFilter("reference")
    product = django_filters.ChoiceFilter("terms__product", choices=PRODUCTS)
    compression_id = Code("terms__compression_id")
