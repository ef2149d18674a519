import django_filters

from clearing.backloading.models import Cycle


class CycleFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=Cycle.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Cycle.Status.choices, label="Status")


class ItemFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("reference", label="Trade id")


class ItemApiFilter(ItemFilter):
    cycle = django_filters.NumberFilter(max_value=10**18)
