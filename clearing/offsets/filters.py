import django_filters

from clearing.offsets.models import Hedge
from portal.filters import ByAccount


class HedgeFilter(ByAccount):
    status = django_filters.ChoiceFilter(choices=Hedge.Status.choices, label="Status")


class ReversalFilter(ByAccount):
    trade_id = django_filters.CharFilter("trade__reference", label="Trade id")
