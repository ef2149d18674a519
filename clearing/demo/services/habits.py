"""What the demo's users have set up for their daily work."""

from decimal import Decimal

from clearing.allocation.services import splits
from clearing.demo.rules.cast import PLAYED
from clearing.demo.selectors.users import user
from clearing.trades.models import Contract
from clearing.trades.services import desks
from portal import clock
from portal.saved_views import services as saved_views

# The list, the view's name, and its filters.
VIEWS = (
    ("contracts", "SOFR swaps", "status=live&index=USD-SOFR"),
    ("contracts", "Treasury desk", "status=live&desk=TREASURY"),
    ("positions", "Credit", "service=CDS"),
)


def set_up() -> None:
    """Save some views of the lists and an allocation split, and move a contract to another desk."""
    now = clock.now()
    for code in PLAYED:
        inputter = user(f"{code.lower()}.input")
        for list_name, name, query in VIEWS:
            saved_views.save(list_name=list_name, name=name, query=query, actor=inputter, now=now)
    parts = [("CHR-RATES-C1", Decimal(60)), ("CHR-RATES-C2", Decimal(40))]
    splits.save_split(name="Quillmere 60/40", service="RATES", parts=parts, actor=user("chr.input"), now=now)
    oldest = Contract.objects.live().filter(account__code="ALP-RATES-H").exclude(desk="TREASURY").earliest("pk")
    desks.move(contract_ids=[oldest.contract_id], desk="TREASURY", actor=user("alp.input"), now=now)
