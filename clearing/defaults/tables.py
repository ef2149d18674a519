import django_tables2 as tables

from portal.web.lists import Day, Moment, Money, Number, StatusColumn, Table


class AuctionTable(Table):
    id = tables.Column("Auction", linkify=True)
    status = StatusColumn()
    service = tables.Column(order_by="book__close_out__service")
    size = Number("Contracts", orderable=False)
    closes_at = Moment("Bids close")


class CloseOutTable(Table):
    defaulter = tables.Column("Member", "default__member__name", linkify=lambda record: record.get_absolute_url())
    service = tables.Column()
    status = StatusColumn(order_by="closed_at")
    declared = Moment("Declared", "default__declared_at")
    closed_at = Moment("Closed")


class AttributionTable(Table):
    day = Day("Day", "result__day")
    kind = tables.Column("Of", "result__kind")
    book = tables.Column("From", "result__book__account__code")
    account = tables.Column("To", order_by="account__code")
    amount = Money(currency="account__service__base_currency")


class HaircutTable(Table):
    date = Day("Day", "day__date")
    account = tables.Column(order_by="account__code")
    payment = Money("Before haircut")
    adjustment = Money()
    paid = Money(orderable=False)
    rate = Number("In sterling, at")
    result_gbp = Money("Result so far", currency="sterling")
    kept_gbp = Money("Haircut so far", currency="sterling")


CURRENCY = "account__service__base_currency"


class ContributionTable(Table):
    account = tables.Column("Account", order_by="code")
    size = Money("The fund", "share__sizing__size", currency=CURRENCY, orderable=False)
    mean_risk = Money("Mean uncovered risk", "share__mean_risk", currency=CURRENCY, orderable=False)
    contribution = Money("Contribution", "share__contribution", currency=CURRENCY, orderable=False)
    paid = Money(currency=CURRENCY, orderable=False)
    due = Money("Called", currency=CURRENCY, orderable=False)


class StressTestTable(Table):
    day = Day()
    service = tables.Column()
    status = StatusColumn(orderable=False)
    cover_two = Money("Two largest")
    members = tables.Column("Who")
    scenario = tables.Column()
    held = Money("Contributions paid")
