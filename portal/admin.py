from importlib import import_module

from django.apps import apps
from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.db.models import QuerySet
from django.http import HttpRequest

from portal import clock
from portal.admin_base import Audited, Fixed, ReadOnly
from portal.models import Account, AuditEntry, Client, Desk, House, Member, Service, SpecialDay, User
from portal.people import factors
from portal.web.actions import actor

admin.site.site_header = admin.site.site_title = "Novate admin"
admin.site.index_title = "Reference data and books"

# These would let an admin act as another user, or run any function in a worker, with no audit entry.
HIDDEN = ("account", "auth", "django_q", "knox", "mfa", "socialaccount")
for library in ("allauth.account", "allauth.mfa", "allauth.socialaccount", "django_q", "knox"):
    import_module(f"{library}.admin")
for model in apps.get_models():
    if model._meta.app_label in HIDDEN and admin.site.is_registered(model):
        admin.site.unregister(model)


@admin.register(House)
class HouseAdmin(Fixed):
    list_display = ("name", "lei")


@admin.register(Service)
class ServiceAdmin(Fixed):
    list_display = ("code", "name", "base_currency", "compression_opens", "compression_cut_off", "compression_zone")
    fixed_fields = ("code", "base_currency")


@admin.register(SpecialDay)
class SpecialDayAdmin(Audited):
    list_display = ("date", "kind", "reason")


@admin.register(Member)
class MemberAdmin(Audited):
    list_display = ("code", "name", "lei", "is_fcm", "is_active")
    search_fields = ("code", "name", "lei")
    fixed_fields = ("code",)


@admin.register(Client)
class ClientAdmin(Audited):
    list_display = ("name", "member", "lei")
    list_filter = ("member",)
    search_fields = ("name", "lei")
    fixed_fields = ("member",)


@admin.register(Account)
class AccountAdmin(Audited):
    list_display = ("code", "kind", "client", "is_open")
    list_filter = ("service", "kind", "member")
    list_select_related = ("client",)
    search_fields = ("code", "client__name")
    fixed_fields = ("code", "member", "service", "kind", "client", "parent")


@admin.register(Desk)
class DeskAdmin(Audited):
    list_display = ("code", "member")
    list_filter = ("member",)
    fixed_fields = ("code", "member")


@admin.register(User)
class UserAdmin(Audited, DjangoUserAdmin[User]):
    list_display = ("username", "role", "member", "is_active", "last_login")
    list_filter = ("role", "member", "is_active")
    list_select_related = ("member",)
    fieldsets = (
        (
            None,
            {
                "fields": (
                    "username",
                    "password",
                    "role",
                    "member",
                    "client",
                    "first_name",
                    "last_name",
                    "email",
                    "is_active",
                )
            },
        ),
    )
    add_fieldsets = ((None, {"fields": ("username", "role", "member", "client", "email", "password1", "password2")}),)
    filter_horizontal = ()
    # The audit chain knows users by number, and its readers know them by name.
    fixed_fields = ("username",)
    actions = ("forget_factor",)

    @admin.action(description="Remove the second factor of selected users")
    def forget_factor(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            factors.forget(user, actor=actor(request), now=clock.now())


@admin.register(AuditEntry)
class AuditEntryAdmin(ReadOnly):
    list_display = ("at", "actor", "member", "action", "summary")
    list_filter = ("member",)
    list_select_related = ("actor", "member")
    search_fields = ("summary", "action", "subject")
