from typing import Any

import django_filters
from django.db.models import Exists, OuterRef, QuerySet

from clearing.products.models import Constituent


class ReferenceFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(lookup_expr="icontains", label="Name")
    type = django_filters.ChoiceFilter(
        choices=[("index", "Index"), ("name", "Single name")], method="of_type", label="Type"
    )

    def of_type(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        is_index = Exists(Constituent.objects.filter(index=OuterRef("pk")))
        return rows.filter(is_index if value == "index" else ~is_index)
