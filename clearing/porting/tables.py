import django_tables2 as tables

from portal.web.lists import Day, StatusColumn, Table


class TransferTable(Table):
    transfer = tables.Column("Transfer", linkify=True, order_by="id")
    kind = tables.Column("Kind", "transfer__get_kind_display", order_by="kind")
    client = tables.Column("Client", "transfer__client", order_by="client")
    source = tables.Column("From", "transfer__source", order_by="source__code")
    to_account = tables.Column("To", order_by="target__member__code")
    day_zero = Day("Day 0", accessor="transfer__day_zero", order_by="day_zero")
    status = StatusColumn("Status", "transfer__status", order_by="status")
