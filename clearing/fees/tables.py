import django_tables2 as tables

from portal.web.lists import Moment, Money, Number, Table


class ChargeTable(Table):
    at = Moment("Charged")
    account = tables.Column(order_by="account__code")
    cause = tables.Column("For", linkify=lambda record: record.link)
    terminated = Number("Contracts")
    plan = tables.Column()
    registration_fee = Money("Registration, each")
    mean_activity = Number("Monthly activity")
    processing_fee = Money("Processing, each")
    total = Money("Fee")
