from django.contrib import admin

from clearing.products.models import EligibleProduct
from portal.admin_base import Audited


@admin.register(EligibleProduct)
class EligibleProductAdmin(Audited):
    list_display = ("code", "service", "longest_years")
    list_filter = ("service",)
