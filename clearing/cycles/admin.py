from django.contrib import admin

from clearing.cycles.models import Signatory
from portal.admin_announced import Announced


@admin.register(Signatory)
class SignatoryAdmin(Announced):
    list_display = ("member", "signed_on", "is_accepted")
    fixed_fields = ("member",)
    is_private = True
    members_page = "cycles"
