from django.contrib import admin

from clearing.trades.models import Contract, PartyAlias, Trade
from portal.admin_base import Audited, ReadOnly


@admin.register(Contract)
class ContractAdmin(ReadOnly):
    list_display = ("contract_id", "reference", "account", "terms__underlying", "direction", "notional", "status")
    list_filter = ("account__service", "account__member")
    list_select_related = ("account", "terms")
    search_fields = ("=reference", "=uti")


@admin.register(Trade)
class TradeAdmin(ReadOnly):
    list_display = ("reference", "account", "counterparty_account", "status", "submitted_at", "reason")
    list_filter = ("status",)
    list_select_related = ("account", "counterparty_account")
    search_fields = ("=reference",)


@admin.register(PartyAlias)
class PartyAliasAdmin(Audited):
    list_display = ("party", "sender", "service", "account")
    search_fields = ("party", "sender")
