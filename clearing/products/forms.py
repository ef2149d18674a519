from typing import Any

import django_filters
from django.db.models import Exists, OuterRef, QuerySet

from clearing.products.models import Constituent
from portal import calendars, clock


class ReferenceFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(lookup_expr="icontains", label="Name")
    type = django_filters.ChoiceFilter(
        choices=[("index", "Index"), ("name", "Single name")], method="of_type", label="Type"
    )
    status = django_filters.ChoiceFilter(
        choices=[("eligible", "Eligible"), ("ineligible", "Ineligible")], method="of_status", label="Status"
    )

    def of_status(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        today = calendars.local_date(clock.now())
        closed = [each.pk for each in rows if each.listed.why_closed(today)]
        return rows.exclude(pk__in=closed) if value == "eligible" else rows.filter(pk__in=closed)

    def of_type(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        is_index = Exists(Constituent.objects.filter(index=OuterRef("pk")))
        return rows.filter(is_index if value == "index" else ~is_index)
