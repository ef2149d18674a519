from django.contrib import admin

from collateral.models import Asset, Balance, Instruction, Line
from portal.admin_base import Fixed, ReadOnly


@admin.register(Asset)
class AssetAdmin(Fixed):
    list_display = ("code", "name", "centre", "cut_off", "is_eligible", "fx_haircut_pct", "euro_price", "priced_on")
    fixed_fields = ("code",)


@admin.register(Balance)
class BalanceAdmin(ReadOnly):
    list_display = ("account", "asset", "amount", "reserved")
    list_filter = ("asset", "account__member")


@admin.register(Instruction)
class InstructionAdmin(ReadOnly):
    list_display = ("id", "type", "account", "asset", "amount", "value_date", "status")
    list_filter = ("status", "type", "account__member")


@admin.register(Line)
class LineAdmin(ReadOnly):
    list_display = ("entry", "entry__value_date", "book", "account", "asset", "amount", "entry__narrative")
    list_filter = ("book", "asset", "account__member")
    list_select_related = ("entry", "account", "asset")
