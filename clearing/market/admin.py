from django.contrib import admin

from clearing.market.models import Tolerance
from portal.admin_base import Fixed


@admin.register(Tolerance)
class ToleranceAdmin(Fixed):
    list_display = ("kind", "lowest", "highest", "largest_move")
    fixed_fields = ("kind",)
