import django_tables2 as tables

from portal.web.lists import Day, Moment, Money, Number, PayOrReceive, StatusColumn, Table


class AuctionTable(Table):
    id = tables.Column("Auction", linkify=True)
    status = StatusColumn()
    defaulter = tables.Column("Defaulter", "book__close_out__default__member__name")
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
    kind = tables.Column("Result", "result__kind")
    book = tables.Column("From", "result__book__account__code")
    account = tables.Column("To", order_by="account__code")
    amount = Money("Gain or loss", currency="account__service__base_currency")


class HaircutTable(Table):
    date = Day("Day", "day__date")
    account = tables.Column(order_by="account__code")
    payment = Money("Before haircut")
    adjustment = Money()
    paid = PayOrReceive("After haircut", orderable=False)
    rate = Number("Rate to GBP")
    result_gbp = Money("Result so far", currency="sterling")
    kept_gbp = Money("Haircut so far", currency="sterling")


CURRENCY = "account__service__base_currency"


class ContributionTable(Table):
    account = tables.Column("Account", order_by="code")
    size = Money("Size of the fund", "share__sizing__size", currency=CURRENCY, orderable=False)
    mean_risk = Money("Mean uncovered risk", "share__mean_risk", currency=CURRENCY, orderable=False)
    contribution = Money("Contribution", "share__contribution", currency=CURRENCY, orderable=False)
    paid = Money("Paid in", currency=CURRENCY, orderable=False)
    due = PayOrReceive("Called", "cash", currency=CURRENCY, orderable=False)


class StressTestTable(Table):
    day = Day()
    service = tables.Column()
    status = StatusColumn(orderable=False)
    cover_two = Money("Uncovered risk of the two largest")
    members = tables.Column("Members")
    scenario = tables.Column()
    held = Money("Contributions paid")
