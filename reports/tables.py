import django_tables2 as tables

from portal.web.lists import WRAPS, Day, Moment, Number, Snippet, Table


class ReportTable(Table):
    business_date = Day()
    member = tables.Column()
    title = tables.Column("Report", linkify=True, attrs=WRAPS)
    name = tables.Column("Name", attrs=WRAPS)
    news = Snippet("reports/news.html", "Status")
    as_of = Moment("As of")
    rows_ = Number("Rows", accessor="rows")
    formats = Snippet("reports/formats.html", "Download")
