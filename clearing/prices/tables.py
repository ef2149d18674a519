import django_tables2 as tables

from portal.web.lists import RIGHT, WRAPS, Day, Moment, Money, Number, StatusColumn, Table


class LogTable(Table):
    at = Moment("Time")
    member = tables.Column()
    product = tables.Column()
    level = StatusColumn("Outcome")
    message = tables.Column(attrs=WRAPS, orderable=False)


class FixingTable(Table):
    day = Day()
    product = tables.Column(linkify=True, order_by=("terms__underlying", "terms__maturity_date"))
    price = tables.Column(attrs=RIGHT, default="Awaited")
    source = StatusColumn()
    composite = tables.Column(attrs=RIGHT)
    width = Number("Width", "width__points")
    width_source = tables.Column("Source of the width", "width__source")


class CrossTable(Table):
    reference = tables.Column("Cross", linkify=True, order_by="pk")
    status = StatusColumn()
    product = tables.Column("Product", "fixing__product", attrs=WRAPS, order_by="fixing__terms__underlying")
    seller = tables.Column()
    buyer = tables.Column()
    notional = Money()
    price = tables.Column(attrs=RIGHT)
    due_at = Moment("Confirm by")


class MissTable(Table):
    day = Day()
    member = tables.Column()
    kind = tables.Column("Missed")
    count = Number("Count")
    detail = tables.Column(attrs=WRAPS, orderable=False)


class FirmDayTable(Table):
    date = Day()
