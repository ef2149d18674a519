from django.contrib import admin
from django.http import HttpRequest

from clearing.fees.models import Plan, Subscription
from portal.admin_announced import Announced


@admin.register(Plan)
class PlanAdmin(Announced):
    list_display = ("name", "registration_fee")
    member_fields = ("registration_fee",)
    announces_records = False
    members_page = "fees"

    def has_delete_permission(self, request: HttpRequest, obj: Plan | None = None) -> bool:
        return False


@admin.register(Subscription)
class SubscriptionAdmin(Announced):
    list_display = ("member", "client", "plan")
    fixed_fields = ("member",)
    is_private = True
    members_page = "fees"
