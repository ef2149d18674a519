"""The demo's clearing notice, invitation, tax form, correction and incident."""

from decimal import Decimal

from clearing.continuity.services import circulars, incidents
from clearing.demo.selectors.users import user
from collateral.services import corrections, tax_forms
from portal import clock
from portal.people import services as people


def leave_waiting() -> None:
    """Publish a clearing notice, and leave an invitation, a tax form, a correction and an incident waiting."""
    now = clock.now()
    text = (
        "Reports can now be fetched by SFTP as well. Register a key under Reports, and ask operations for the address."
    )
    circulars.publish(title="Means of access to reports", text=text, actor=user("operations"), now=now)
    people.invite(username="deputy", email="deputy@example.org", role="authoriser", actor=user("dlm.admin"), now=now)
    tax_forms.request(name="W-8BEN-E", member="DLM", actor=user("treasury"), now=now)
    mistake = {"account": "GLD-CDS-H", "currency": "EUR", "reason": "Bank charges on a returned payment"}
    corrections.enter(**mistake, amount=Decimal(125), actor=user("treasury"), now=now)
    details = {
        "site": "data_centre",
        "country": "Norway",
        "caller": "The duty desk",
        "caller_email": "desk@example.org",
    }
    nature = "A power cut has stopped our payments system."
    incidents.report(
        member="ESK", **details, nature=nature, expected_at=now.replace(minute=59), actor=user("esk.input"), now=now
    )
