from datetime import datetime

from django.contrib import admin
from django.http import HttpRequest

from collateral.models import Asset, Balance, Haircut, Instruction, Issuer, IssuerGroup, Line
from collateral.services import rescheduling
from portal.admin_announced import COVER_NOW, Announced
from portal.admin_base import Edit, ReadOnly, Rows
from portal.impacts import Consequence
from portal.web.actions import actor


class ValuesCollateral(Announced):
    """Nobody holds what has just been added, so only a change to these touches members."""

    announces_records = False
    members_page = "assets"
    forecast = COVER_NOW
    effect = "It takes effect at once. A shortfall is called at the next call."


@admin.register(Asset)
class AssetAdmin(ValuesCollateral):
    list_display = ("code", "name", "currency", "cut_off", "is_eligible", "maturity_date", "price_pct", "priced_on")
    search_fields = ("code", "name")
    fixed_fields = ("code", "currency")
    member_fields = (
        *("centre", "cut_off", "is_eligible", "issuer", "maturity_date", "eligible_until"),
        *("fx_haircut_pct", "interest_spread_bp", "iban", "bic"),
    )
    forecast = "collateral.selectors.forecasts.cover_after_notice"

    def effect_of(self, edit: Edit) -> str:
        assert isinstance(edit.thing, Asset)
        if not edit.thing.is_being_withdrawn:
            return self.effect
        return (
            "The security counts until its last eligible day, which is at most ten Business Days on if it is marked "
            "ineligible. Any shortfall that is given here is the one after that day."
        )

    def follow_up(self, request: HttpRequest, edit: Edit, now: datetime) -> list[Consequence]:
        assert isinstance(edit.thing, Asset)
        found = []
        if "centre" in edit.fields:
            found += rescheduling.after_new_centre(edit.thing, actor=actor(request), now=now)
        if "cut_off" in edit.fields:
            found += rescheduling.after_new_cut_off(edit.thing, now)
        return found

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
class IssuerGroupAdmin(ValuesCollateral):
    member_fields = ("share_pct", "cap")
    list_display = ("name", "share_pct", "cap")


class Haircuts(Rows):
    model = Haircut


@admin.register(Issuer)
class IssuerAdmin(ValuesCollateral):
    member_fields = ("group",)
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
