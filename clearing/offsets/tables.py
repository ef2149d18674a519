import django_tables2 as tables

from portal.web.lists import Moment, Money, StatusColumn, Table


class HedgeTable(Table):
    reference = tables.Column("Hedge", linkify=True)
    status = StatusColumn()
    account = tables.Column(order_by="account__code")
    direction = tables.Column(orderable=False)
    notional = Money(orderable=False)
    product = tables.Column(order_by="terms__underlying")
    due_at = Moment("Confirm before")
