"""What the demo lacks."""

from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from clearing.compression.models import Run
from clearing.prices.rules.rows import QuoteRow
from clearing.prices.selectors import fixings, requirements
from clearing.prices.services import quotes
from clearing.products.models import Reference
from portal import clock
from tests.house import CDS, SWAP, Api, advance, clear, do, live, user

KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIBERERERERERERERERERERERERERERERERERERERERER nobody's"
NAME = "Ardelune Telecom NV"


def cross():
    day = clock.now().date()
    wanted = requirements.for_day(clock.now().date())
    shared = wanted.filter(member__code="ALP", terms__in=wanted.filter(member__code="BRV").values("terms")).first()
    close = fixings.prices_at_close(day).last(shared.terms.credit)
    for name, mid in (("alp.input", close + 1), ("brv.input", close - 1)):
        sides = {"bid": round(mid - Decimal("0.05"), 2), "ask": round(mid + Decimal("0.05"), 2)}
        row = QuoteRow(0, shared.terms.credit, **sides, is_confirmed=True)
        quotes.submit([row], actor=user(name), now=clock.now())


def furnish():
    do("collateral/payment-files/", "treasury")
    do(f"compression/runs/{Run.objects.filter(member__code='ALP').last().pk}/query/", "alp.input", text="We have 19m.")
    do("warehouse/differences/", "alp.input", contract_id=live("ALP-CDS-H")[0]["contract_id"], detail="The coupon")
    do("extracts/", "alp.input", name="Ours", subject="contracts")
    do("ssh-keys/", "alp.input", public_key=KEY)
    (form,) = Api("treasury").list("tax-forms/")
    Api("dlm.input").client.post(
        f"/api/v1/tax-forms/{form['id']}/provide/", {"file": SimpleUploadedFile("a", b"%PDF-")}
    )
    Reference.objects.filter(name="Europe Main Series 46").update(coupons_bp=[100, 160])
    clear(CDS | {"trade_id": "ODD", "reference": "Europe Main Series 46", "rate_pct": "1.6"})
    dates = {"event_date": "2026-12-21", "pairs_on": "2026-12-22", "notices_until": "2026-12-22"}
    event = do("events/", kind="restructuring", reference=NAME, estimated_recovery_pct=60, **dates)
    clear(SWAP | {"trade_id": "LOST", "account": "HVN-RATES-H"})
    do("defaults/declarations/rehearse/", "risk", member="HVN", stress="Flight to quality", times=3)
    advance("2026-12-21T17:10+01:00")
    cross()
    advance("2026-12-22T10:00+01:00")
    do(f"events/{event['id']}/auction/", final_price_pct="80", settles_on="2026-12-23")
    advance("2026-12-23T10:00+01:00")
    book = Api("risk").list("defaults/books/")[0]
    do(f"defaults/books/{book['id']}/auction/", closes_at="2026-12-23T16:00+01:00")
    advance("2026-12-23T17:30+01:00")
    mail = {"member": "ALP", "file": SimpleUploadedFile("a", b"group"), "received_at": clock.now().isoformat()}
    Api("operations").client.post("/api/v1/mailed-orders/", mail)
