"""Creating the demo's securities, haircuts and settlement details."""

from datetime import date, datetime
from decimal import Decimal

from clearing.demo.rules import assets
from clearing.demo.rules.assets import CENTRES, GROUPS, ISSUERS, TERMS
from collateral.models import Asset, Details, Haircut, Issuer, IssuerGroup
from portal.models import Member, User
from portal.roles import Role


def create(day: date, now: datetime) -> None:
    """Create the demo's issuers, haircuts and bonds, the house's bank accounts and members' settlement details."""
    groups = {
        name: IssuerGroup.objects.create(name=name, share_pct=share, cap=cap * 10**6)
        for name, (share, cap) in GROUPS.items()
    }
    for name, (group, currency, haircuts) in ISSUERS.items():
        issuer = Issuer.objects.create(name=name, group=groups[group])
        for years, pct in zip((1, 5, 10, 30), haircuts.split(), strict=True):
            Haircut.objects.create(issuer=issuer, up_to_years=years, haircut_pct=Decimal(pct))
        for years, coupon in TERMS.items():
            maturity = date(day.year + years, 9, 15)
            title = f"{name.removeprefix('Republic of ').removeprefix('Kingdom of ')} {coupon} {maturity.year}"
            Asset.objects.create(
                code=assets.bond(name, years),
                name=title,
                currency=currency,
                centre=CENTRES[currency],
                issuer=issuer,
                maturity_date=maturity,
            )
    for currency in CENTRES:
        Asset.objects.filter(code=currency).update(iban=assets.bank_account(currency), bic="DEMOGB2L")
    _settlement_details(now)


def _settlement_details(now: datetime) -> None:
    users = {(each.member_id, each.role): each for each in User.objects.all()}
    Details.objects.bulk_create(
        Details(
            member=member,
            side=side,
            asset_id=currency,
            holder=f"{member.name} clients" if side == "client" else member.name,
            iban=assets.bank_account(f"{member.code} {side} {currency}"),
            bic="DEMOGB2L",
            status=Details.Status.SETTLED,
            entered_by=users[member.pk, Role.INPUTTER],
            authorised_by=users[member.pk, Role.AUTHORISER],
            closed_by=users[None, Role.TREASURY],
            entered_at=now,
            authorised_at=now,
            closed_at=now,
        )
        for member in Member.objects.all()
        for side in Details.Side.values
        for currency in CENTRES
    )
