import django_tables2 as tables

from clearing.products.models import Reference
from portal.web import tags
from portal.web.lists import Day, Table


class ReferenceTable(Table):
    name = tables.Column(linkify=True)
    status = tables.Column(empty_values=(), orderable=False)
    size = tables.Column("Type")
    coupons = tables.Column("Coupons, bp", order_by="coupons_bp", default="Any")
    obligation = tables.Column("Reference obligation")
    eligible_from = Day()
    eligible_until = Day()

    def render_status(self, record: Reference) -> str:
        return tags.badge("ineligible" if record.listed.why_closed(self.view.today) else "eligible")

    def render_size(self, value: int) -> str:
        return f"Index of {value}" if value else "Single name"
