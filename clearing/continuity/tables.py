import django_tables2 as tables

from portal.web.lists import WRAPS, Moment, StatusColumn, Table


class IncidentTable(Table):
    id = tables.Column("Incident", linkify=True)
    member = tables.Column()
    status = StatusColumn(orderable=False)
    reported_at = Moment("Reported")
    nature = tables.Column("What has happened", attrs=WRAPS, orderable=False)


class CircularTable(Table):
    id = tables.Column("Number")
    at = Moment("Published")
    title = tables.Column(linkify=True, attrs=WRAPS)
