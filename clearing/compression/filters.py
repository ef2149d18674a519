import django_filters

from clearing.compression.models import Run
from portal.filters import SERVICES


class RunFilter(django_filters.FilterSet):
    service = django_filters.ChoiceFilter(choices=SERVICES, label="Service")
    kind = django_filters.ChoiceFilter(choices=Run.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Run.Status.choices, label="Status")
