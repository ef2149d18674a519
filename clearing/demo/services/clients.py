"""One of each client workflow, left in progress. None touches the three named members unless a user takes it on."""

from datetime import date, timedelta
from decimal import Decimal

from django.core.files.base import ContentFile

from clearing.allocation.rules import Share
from clearing.allocation.selectors import orders
from clearing.allocation.services import notices, suspension
from clearing.backloading.models import Cycle
from clearing.backloading.services import weekly
from clearing.demo.rules import cast
from clearing.demo.selectors.trades import TradeMaker
from clearing.demo.selectors.users import user
from clearing.demo.services.uploads import upload
from clearing.porting.services import requests
from portal import clock
from portal.models import SpecialDay

# A one-page PDF, in the place of a scan.
CONSENT = b"""%PDF-1.4
1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj
2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj
3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 420 120]/Contents 4 0 R
/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj
4 0 obj<</Length 77>>stream
BT /F 14 Tf 20 60 Td (A made-up consent to a transfer, for a sandbox.) Tj ET
endstream endobj
trailer<</Root 1 0 R>>
%%EOF
"""
PAIRS = (("ALP", "DLM"), ("BRV", "GLD"), ("ALP", "BRV"), ("DLM", "GLD"), ("CHR", "DLM"), ("GLD", "ALP"))


def _seasoned(market: TradeMaker, sides: list[tuple[str, str]], day: date) -> list[dict[str, object]]:
    return [market.trade(first, second, day - timedelta(days=60), counterparty_desk="") for first, second in sides]


def start_on_the_eve(market: TradeMaker, day: date) -> None:
    """Load gold records and start a transfer on the eve of the opening day, so that each has taken a step by then."""
    sides = [(f"{first}-CDS-H", f"{second}-CDS-H") for first, second in PAIRS * 3]
    upload(
        "operations", "gold-records", "gold-records.csv", _seasoned(market, [*sides, ("ALP-CDS-C1", "DLM-CDS-H")], day)
    )
    transfer = requests.enter(
        kind="full",
        from_account="DLM-RATES-C1",
        to_account="GLD-RATES-C1",
        with_assets=True,
        consent=ContentFile(CONSENT),
        position="Client services",
        actor=user("gld.input"),
        now=clock.now(),
    )
    requests.sign(transfer.pk, position="Head of clearing", actor=user("gld.auth"), now=clock.now())


def leave_waiting(market: TradeMaker, day: date) -> None:
    """Leave a take-up, an allocation, a request for a suspension account and a backloading cycle in progress."""
    now = clock.now()
    trades = [
        market.trade("DLM-RATES-C2", "ESK-RATES-H", day),
        market.trade("DLM-RATES-C2", "ESK-RATES-H", day, trading_code="HOLLIN"),
        market.trade("DLM-RATES-C2", "ESK-RATES-H", day, trading_code="HOLLIN"),
        market.trade("FNW-RATES-S1", "HVN-RATES-H", day, notional=40 * 10**6),
    ]
    upload("source", "trades", "client-trades.csv", trades)
    order = orders.unallocated().get(account__code="FNW-RATES-S1").contract_id
    shares = [
        Share(1, order, "FNW-RATES-C1", percent=Decimal(50)),
        Share(2, order, "FNW-RATES-C2", percent=Decimal(25)),
    ]
    notices.allocate(shares, actor=user("executing"), now=now)
    party = "Marrowick Advisers"
    suspension.request_account(service="FX", party=party, lei=cast.lei(party), actor=user("fnw.input"), now=now)
    upload("source", "backloading", "backloading.csv", _seasoned(market, [("DLM-CDS-H", "GLD-CDS-H")] * 3, day))
    for cycle in Cycle.objects.filter(kind=Cycle.Kind.WEEKLY, status=Cycle.Status.OPEN):
        if now > cycle.schedule(SpecialDay.calendar()).choose_by:
            continue
        for name in ("dlm.input", "gld.input"):
            weekly.choose(cycle.pk, everything=True, actor=user(name), now=now)
