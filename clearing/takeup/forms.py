import django_filters

from clearing.takeup.models import Consent
from portal.filters import ByAccount


class ConsentFilter(ByAccount):
    status = django_filters.ChoiceFilter(choices=Consent.Status.choices, label="Status")
    trade_id = django_filters.CharFilter("trade__reference", label="Trade id")
