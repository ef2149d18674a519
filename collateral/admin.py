from django.contrib import admin
from django.http import HttpRequest

from collateral.models import Asset, Balance, Haircut, Instruction, Issuer, IssuerGroup, Line
from portal.admin_base import Audited, ReadOnly


@admin.register(Asset)
class AssetAdmin(Audited):
    list_display = ("code", "name", "currency", "cut_off", "is_eligible", "maturity_date", "price_pct", "priced_on")
    search_fields = ("code", "name")
    fixed_fields = ("code", "currency")

    def get_fields(self, request: HttpRequest, obj: Asset | None = None) -> tuple[str, ...]:
        own = (
            ("fx_haircut_pct", "interest_spread_bp", "iban", "bic")
            if obj and obj.is_cash
            else ("issuer", "maturity_date", "eligible_until")
        )
        return ("code", "name", "currency", "centre", "cut_off", "is_eligible", *own)

    def has_delete_permission(self, request: HttpRequest, obj: Asset | None = None) -> bool:
        return False


@admin.register(IssuerGroup)
class IssuerGroupAdmin(Audited):
    list_display = ("name", "share_pct", "cap")


class Haircuts(admin.TabularInline[Haircut, Issuer]):
    model = Haircut
    extra = 0


@admin.register(Issuer)
class IssuerAdmin(Audited):
    list_display = ("name", "group")
    inlines = (Haircuts,)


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
