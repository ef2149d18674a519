from django.contrib import admin

from clearing.products.models import Constituent, EligibleProduct, Reference
from portal.admin_base import Audited


@admin.register(EligibleProduct)
class EligibleProductAdmin(Audited):
    list_display = ("code", "service", "longest_years")
    list_filter = ("service",)


class Constituents(admin.TabularInline[Constituent, Reference]):
    model = Constituent
    fk_name = "index"
    autocomplete_fields = ("entity",)
    extra = 0


@admin.register(Reference)
class ReferenceAdmin(Audited):
    list_display = (
        "name",
        "coupons_bp",
        "eligible_from",
        "eligible_until",
        "member",
        "recovery_pct",
        "event_recovery_pct",
    )
    search_fields = ("name",)
    fixed_fields = ("name",)
    inlines = (Constituents,)
