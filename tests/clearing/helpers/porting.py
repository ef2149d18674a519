"""A client's two accounts, and the steps of a transfer between them."""

from django.core.files.uploadedfile import SimpleUploadedFile

from clearing.demo.services.clients import CONSENT
from tests.house import SWAP, Api, advance, set_clock

OLD = "ALP-RATES-C1"
NEW = "BRV-RATES-C2"
CLIENT = "Tarnwick Pension Trust"
M = 10**6
# Its first coupon is paid on Day 4.
SEASONED = SWAP | {
    "account": OLD,
    "effective_date": "2025-12-23",
    "maturity_date": "2030-12-23",
    "payment_lag": 3,
    "rate_pct": "2",
}


def form(name="brv.input", papers=("consent",), paper=CONSENT, **fields):
    fields = {"kind": "full", "from_account": OLD, "to_account": NEW, "position": "Clerk"} | fields
    return (
        Api(name)
        .client.post(
            "/api/v1/porting/transfers/", fields | {each: SimpleUploadedFile("scan", paper) for each in papers}
        )
        .json()
    )


def state(name="operations"):
    return Api(name).list("porting/transfers/")[0]


def take(name, verb, **body):
    body = {"position": "Director"} | body if "sign" in verb or verb == "respond" else body
    answer = Api(name).post(f"porting/transfers/{state()['id']}/{verb}/", **body).json()
    return answer.get("code") or answer["status"]


def signed(name="brv", **fields):
    assert "id" in (sent := form(f"{name}.input", **fields)), sent
    return take(f"{name}.auth", "sign")


def to_day_two():
    set_clock("2026-12-23T03:00+01:00")
    advance("2026-12-23T12:01+01:00")


def to_the_transfer():
    set_clock("2026-12-23T17:00+01:00")
    advance("2026-12-23T17:01+01:00")
    set_clock("2026-12-24T03:00+01:00")
    advance("2026-12-24T09:05+01:00")
