"""Pages that only show what is on record: accounts and the audit trail."""

from collections.abc import Mapping
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet

from portal import audit
from portal.filters import AccountFilter, AuditFilter
from portal.models import Account, AuditEntry
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table


class AccountTable(Table):
    code = tables.Column("Account")
    member = tables.Column(accessor="member__name")
    service = tables.Column(accessor="service_id", verbose_name="Service")
    kind = tables.Column()
    client = tables.Column("Client or executing party")
    lei = tables.Column("LEI", accessor="member__lei", orderable=False)
    is_open = tables.Column("Status")

    def render_lei(self, value: str, record: Account) -> str:
        return record.client.lei if record.client else value

    def render_is_open(self, value: bool) -> str:
        return StatusColumn.badge("active" if value else "closed")


class AccountList(ListPage):
    title = "Accounts"
    empty = "There are no accounts yet. The house's admin opens them."
    table_class = AccountTable
    filterset_class = AccountFilter
    export = ("code", "member__code", "service__code", "kind", "client__name", "is_open")

    def rows(self) -> QuerySet[Account]:
        return Account.objects.select_related("member", "client", "service").order_by("code")


class AuditTable(Table):
    at = Moment("Time")
    member = tables.Column()
    actor = tables.Column("By", empty_values=(), orderable=False)
    action = tables.Column()
    summary = tables.Column("What happened", attrs=WRAPS, orderable=False)

    def render_actor(self, record: AuditEntry) -> str:
        return audit.actor_name(record.actor, self.view.user)


class AuditList(ListPage):
    title = "Audit trail"
    about = "Every change, in order. Entries cannot be edited or removed. Search to see reports being published."
    empty = "Nothing has happened yet."
    table_class = AuditTable
    filterset_class = AuditFilter
    export = ("at", "member__code", "actor", "action", "subject", "summary")

    def rows(self) -> QuerySet[AuditEntry]:
        entries = AuditEntry.objects.select_related("actor__member", "member").order_by("-id")
        # There are dozens a day.
        return entries if self.request.GET.get("text") else entries.exclude(action="report.published")

    def export_row(self, row: AuditEntry) -> Mapping[str, Any]:
        return {**super().export_row(row), "actor": audit.actor_name(row.actor, self.user)}
