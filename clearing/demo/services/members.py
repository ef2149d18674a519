"""Creating the demo's members, accounts and users. Every name is invented."""

from django.contrib.auth.hashers import make_password

from clearing.demo.rules import cast
from clearing.demo.rules.cast import ALL, FIRMS, MANUAL
from clearing.takeup.models import Setting
from portal.models import Account, Client, House, Member, User
from portal.people.signin import DEMO_PASSWORD
from portal.roles import INSTRUCTORS, Role

Kind = Account.Kind
# Beyond a house account in each service: member, services, suffix, kind, client.
FURTHER_ACCOUNTS = (
    ("ALP", ("RATES", "CDS"), "C1", Kind.INDIVIDUAL, "Tarnwick Pension Trust"),
    ("BRV", ("RATES",), "C1", Kind.INDIVIDUAL, "Osselby Life Assurance"),
    ("CHR", ALL, "C1", Kind.FCM_CLIENT, "Quillmere Income Fund"),
    ("CHR", ALL, "C2", Kind.FCM_CLIENT, "Quillmere Macro Fund"),
    ("CHR", ALL, "S1", Kind.SUSPENSION, "Quillmere Asset Management"),
    ("CHR", ALL, "B", Kind.BUFFER, ""),
    ("CHR", ALL, "U", Kind.UNALLOCATED, ""),
    ("DLM", ("RATES",), "N1", Kind.NET_IDENTIFIED, ""),
    ("FNW", ("RATES",), "C1", Kind.FCM_CLIENT, "Yarrowfen Endowment"),
    ("FNW", ("RATES",), "C2", Kind.FCM_CLIENT, "Yarrowfen Trust"),
    ("FNW", ("RATES",), "S1", Kind.SUSPENSION, "Yarrowfen Managers"),
    ("FNW", ("RATES",), "B", Kind.BUFFER, ""),
    ("DLM", ("RATES",), "C1", Kind.INDIVIDUAL, "Wexmoor Mutual"),
    ("GLD", ("RATES",), "C1", Kind.INDIVIDUAL, "Wexmoor Mutual"),
    ("DLM", ("RATES",), "C2", Kind.INDIVIDUAL, "Hollinbrook Savings"),
    ("DLM", ("RATES",), "C3", Kind.INDIVIDUAL, "Osselby Life Assurance"),
    ("DLM", ("RATES",), "I1", Kind.INDIRECT, "Hollinbrook Savings"),
)
MEMBER_USERS = {"input": Role.INPUTTER, "auth": Role.AUTHORISER, "view": Role.VIEWER, "admin": Role.MEMBER_ADMIN}
HOUSE_USERS = {
    "source": Role.SOURCE,
    "treasury": Role.TREASURY,
    "operations": Role.OPERATIONS,
    "risk": Role.RISK,
    "admin": Role.ADMIN,
}


def create() -> None:
    """Name the house, and create the demo's members, clients, accounts and users."""
    House.objects.update(name="Novate Sandbox", lei=cast.lei("Novate"))
    members = {
        firm.code: Member.objects.create(code=firm.code, name=firm.name, lei=cast.lei(firm.code), is_fcm=firm.is_fcm)
        for firm in FIRMS
    }
    houses = ((firm.code, firm.services, "H", Kind.HOUSE, "") for firm in FIRMS)
    for code, services, suffix, kind, name in (*houses, *FURTHER_ACCOUNTS):
        client = Client.objects.get_or_create(member=members[code], name=name, lei=cast.lei(name))[0] if name else None
        for service in services:
            account = Account(
                code=f"{code}-{service}-{suffix}", member=members[code], service_id=service, kind=kind, client=client
            )
            account.trading_code = "HOLLIN" if kind == Kind.INDIRECT else ""
            account.clean()
            account.save()
    Setting.objects.bulk_create(
        Setting(client=each, intraday=True, backloading=True) for each in Client.objects.exclude(name__in=MANUAL)
    )

    # Hashed once: each hash takes a third of a second.
    password = make_password(DEMO_PASSWORD)
    for code, member in members.items():
        for suffix, role in MEMBER_USERS.items():
            if role in INSTRUCTORS or code == "ALP" or (code, suffix) == ("DLM", "admin"):
                username = f"{code.lower()}.{suffix}"
                User.objects.create(username=username, role=role, member=member, password=password, is_demo=True)
    for username, role in HOUSE_USERS.items():
        User.objects.create(username=username, role=role, member=None, password=password, is_demo=True)
    party = Client.objects.get(name="Yarrowfen Managers")
    User.objects.create(username="executing", role=Role.EXECUTOR, client=party, password=password, is_demo=True)
