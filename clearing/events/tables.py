import django_tables2 as tables

from portal.web.lists import WRAPS, Day, Moment, Money, Number, PayOrReceive, StatusColumn, Table


class EventTable(Table):
    reference = tables.Column("Name", linkify=lambda record: record.get_absolute_url(), order_by="reference__name")
    kind = tables.Column()
    status = StatusColumn()
    event_date = Day("Event date")
    announced_at = Moment("Announced")
    final_price_pct = Number("Final price, %")
    settles_on = Day()


class PaymentTable(Table):
    day = Day()
    account = tables.Column(order_by="contract__account__code")
    contract = tables.Column(linkify=True)
    position = Money("Notional settled")
    cash_amount = Money()
    rebate_days = Number("Rebate days")
    rebate = Money("Coupon rebate")
    total = PayOrReceive(orderable=False)


class PairTable(Table):
    id = tables.Column("Pair", linkify=True)
    product = tables.Column(attrs=WRAPS, order_by="bought__terms")
    status = StatusColumn()
    buyer = tables.Column(order_by="bought__account__code")
    seller = tables.Column(order_by="sold__account__code")
    amount = Money("Notional")
    triggered = Money()
