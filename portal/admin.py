from importlib import import_module

from allauth.account.models import EmailAddress
from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.contrib.auth.models import Group
from django_q.models import Failure, OrmQ, Schedule, Success
from knox.models import AuthToken

from portal.admin_base import Audited, Fixed, ReadOnly
from portal.models import Account, AuditEntry, Client, Desk, House, Member, Service, SpecialDay, User

admin.site.site_header = admin.site.site_title = "Novate admin"
admin.site.index_title = "Reference data and books"

# These would let an admin act as another user, or run any function in a worker, with no audit entry.
for library in ("allauth.account", "django_q", "knox"):
    import_module(f"{library}.admin")
admin.site.unregister(
    [
        model
        for model in (AuthToken, EmailAddress, Failure, Group, OrmQ, Schedule, Success)
        if admin.site.is_registered(model)
    ]
)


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
    add_fieldsets = ((None, {"fields": ("username", "role", "member", "client", "password1", "password2")}),)
    filter_horizontal = ()
    # The audit chain knows users by number, and its readers know them by name.
    fixed_fields = ("username",)


@admin.register(AuditEntry)
class AuditEntryAdmin(ReadOnly):
    list_display = ("at", "actor", "member", "action", "summary")
    list_filter = ("member",)
    list_select_related = ("actor", "member")
    search_fields = ("summary", "action", "subject")
