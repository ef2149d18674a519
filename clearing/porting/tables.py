import django_tables2 as tables
from django.utils.html import format_html

from clearing.porting.selectors import paths
from clearing.porting.selectors.transfers import TransferForReader
from portal.web import components
from portal.web.lists import WRAPS, Day, StatusColumn, Table


class TransferTable(Table):
    transfer = tables.Column("Transfer", linkify=True, order_by="id")
    kind = tables.Column("Kind", "transfer__get_kind_display", order_by="kind")
    client = tables.Column("Client", "transfer__client", order_by="client", attrs=WRAPS)
    source = tables.Column("From", "transfer__source", order_by="source__code")
    to_account = tables.Column("To", order_by="target__member__code")
    day_zero = Day("Day 0", accessor="transfer__day_zero", order_by="day_zero")
    status = StatusColumn("Status", "transfer__status", order_by="status")
    next_stage = tables.Column("Next", empty_values=(), orderable=False)

    def render_next_stage(self, record: TransferForReader) -> str:
        stages = paths.stages(record.transfer, record.transfer.deadlines(self.view.calendar))
        stage = next((each for each in stages if each.state == "next"), None)
        if stage is None or stage.at is None:
            return ""
        due = components.time_left(stage.at, self.view.now)
        return format_html('{} <span class="unit">{}</span> {}', stage.title, stage.who, due)
