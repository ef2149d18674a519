import django_tables2 as tables

from portal.web.lists import WRAPS, Moment, StatusColumn, Table


class CycleTable(Table):
    id = tables.Column("Cycle", linkify=True)
    kind = tables.Column()
    compression_at = Moment("Compression time")
    status = StatusColumn()
    reason = tables.Column(attrs=WRAPS)
