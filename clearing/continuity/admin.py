from datetime import datetime

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest

from clearing.continuity.services import holidays
from portal.admin_announced import COVER_AFTER_MARGIN, Announced
from portal.admin_base import Edit
from portal.impacts import Consequence
from portal.models import HolidayChange
from portal.web.actions import actor


@admin.register(HolidayChange)
class HolidayChangeAdmin(Announced):
    list_display = ("date", "centre", "kind", "reason", "made_on")
    list_filter = ("centre",)
    ordering = ("-id",)
    members_page = "holidays"
    forecast = COVER_AFTER_MARGIN
    effect = (
        "Cleared swaps and CDS follow the new holidays, and keep their terms and compression identifiers. "
        "A coupon that was payable by today keeps its dates, and one that would move to today or before is paid "
        "on the next open day, so each is paid once. An index needs no fixing for its centre's holidays. "
        "NDFs and upfronts keep their stated dates. Margin runs again at once, and earlier figures stand."
    )

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def write(self, request: HttpRequest, thing: Model, is_change: bool) -> None:
        assert isinstance(thing, HolidayChange)
        holidays.record_change(thing, actor=actor(request))

    def follow_up(self, request: HttpRequest, edit: Edit, now: datetime) -> list[Consequence]:
        assert isinstance(edit.thing, HolidayChange)
        return holidays.follow_up(edit.thing, actor=actor(request), now=now)

    def headline(self, edit: Edit) -> str:
        assert isinstance(edit.thing, HolidayChange)
        return f"{edit.thing}: {edit.thing.reason.rstrip('.')}"
