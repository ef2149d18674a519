from django.contrib import admin

from clearing.cycles.models import Signatory
from portal.admin_base import Audited


@admin.register(Signatory)
class SignatoryAdmin(Audited):
    list_display = ("member", "signed_on", "is_accepted")
    fixed_fields = ("member",)
