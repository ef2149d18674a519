from django.contrib import admin
from django.http import HttpRequest

from clearing.fees.models import Plan, Subscription
from portal.admin_base import Audited


@admin.register(Plan)
class PlanAdmin(Audited):
    list_display = ("name", "registration_fee")

    def has_delete_permission(self, request: HttpRequest, obj: Plan | None = None) -> bool:
        return False


@admin.register(Subscription)
class SubscriptionAdmin(Audited):
    list_display = ("member", "client", "plan")
