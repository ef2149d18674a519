from datetime import datetime
from importlib import import_module

from django.apps import apps
from django.contrib import admin
from django.db import transaction
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils.module_loading import import_string

from portal.admin_announced import Announced
from portal.admin_base import Audited, Edit, Fixed, ReadOnly
from portal.impacts import Consequence
from portal.models import Account, AuditEntry, Client, Desk, House, Member, Service, SpecialDay, User
from portal.people.admin import UserAdmin
from portal.web.actions import actor

# These would let an admin act as another user, or run any function in a worker, with no audit entry.
HIDDEN = ("account", "auth", "django_q", "knox", "mfa", "socialaccount")
for library in ("allauth.account", "allauth.mfa", "allauth.socialaccount", "django_q", "knox"):
    import_module(f"{library}.admin")
for model in apps.get_models():
    if model._meta.app_label in HIDDEN and admin.site.is_registered(model):
        admin.site.unregister(model)


def change_own_password(request: HttpRequest) -> HttpResponse:
    """Show the admin site's own page for this, naming the user for the audit entry."""
    user = actor(request)
    user.password_set_by = user
    with transaction.atomic():
        return admin.AdminSite.password_change(admin.site, request)


admin.site.password_change = change_own_password  # type: ignore[method-assign,assignment]


@admin.register(House)
class HouseAdmin(Fixed):
    list_display = ("name", "lei")


class MovesOrders(Announced):
    """A change to these moves the compression orders that wait for a cut-off."""

    members_page = "timetable"

    def follow_up(self, request: HttpRequest, edit: Edit, now: datetime) -> list[Consequence]:
        moved: list[Consequence] = import_string("clearing.compression.services.rescheduling.move_waiting_orders")(now)
        return moved


@admin.register(Service)
class ServiceAdmin(MovesOrders, Fixed):
    list_display = ("code", "name", "base_currency", "compression_opens", "compression_cut_off", "compression_zone")
    fixed_fields = ("code", "base_currency")
    member_fields = ("zone", "compression_opens", "compression_cut_off", "compression_zone")


@admin.register(SpecialDay)
class SpecialDayAdmin(MovesOrders):
    list_display = ("date", "kind", "reason")
    effect = "On a special day no trade clears. Margin is still worked out, and the Morning Call is still made."

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return not (isinstance(obj, SpecialDay) and obj.has_passed)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.has_change_permission(request, obj)


@admin.register(Member)
class MemberAdmin(Announced):
    list_display = ("code", "name", "lei", "is_fcm", "is_active")
    search_fields = ("code", "name", "lei")
    fixed_fields = ("code",)
    member_fields = ("is_fcm", "is_active")
    announces_records = False
    is_private = True
    members_page = "accounts"


@admin.register(Client)
class ClientAdmin(Audited):
    list_display = ("name", "member", "lei")
    list_filter = ("member",)
    search_fields = ("name", "lei")
    fixed_fields = ("member",)


@admin.register(Account)
class AccountAdmin(Announced):
    list_display = ("code", "kind", "client", "is_open")
    list_filter = ("service", "kind", "member")
    list_select_related = ("client",)
    search_fields = ("code", "client__name")
    fixed_fields = ("code", "member", "service", "kind", "client", "parent")
    member_fields = ("is_open", "trading_code")
    announces_records = False
    is_private = True
    members_page = "accounts"


@admin.register(Desk)
class DeskAdmin(Audited):
    list_display = ("code", "member")
    list_filter = ("member",)
    fixed_fields = ("code", "member")


admin.site.register(User, UserAdmin)


@admin.register(AuditEntry)
class AuditEntryAdmin(ReadOnly):
    list_display = ("at", "actor", "member", "action", "summary")
    list_filter = ("member",)
    list_select_related = ("actor", "member")
    search_fields = ("summary", "action", "subject")
