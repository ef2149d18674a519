"""The deadlines that operations can extend."""

from datetime import datetime, time

from django.db.models import Min

from clearing.compression.selectors import orders
from collateral.models import Asset
from portal import calendars
from portal.models import Extension, Service

CALLS = "calls"
DEADLINES = [(CALLS, "Calls that are due"), *Extension.What.choices]


def cut_off_today(deadline: str, now: datetime) -> datetime:
    """Return today's cut-off for compression or collateral, with any extension. Of collateral's, it is the earliest."""
    if deadline == Extension.What.COMPRESSION:
        window = orders.usual_window(Service.objects.get(pk="CDS"))
        usual = window.cut_off
        zone = window.zone
    else:
        usual = Asset.objects.aggregate(first=Min("cut_off", default=time.min))["first"]
        zone = calendars.PARIS
    return calendars.at(calendars.local_date(now), Extension.cut_off(deadline, usual, now, zone), zone)
