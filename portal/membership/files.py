"""The `members` file. A row names a member, and may give one account and one user. A row of staff names no member."""

from dataclasses import asdict, dataclass
from typing import Any

from portal import words
from portal.models.members import AccountKind
from portal.reading import tables
from portal.reading.columns import ACCOUNT, Column, Layout, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Reading, Record, Unreadable
from portal.roles import Role

LEI = Text(40, lambda text: "".join(text.split()).upper())
YES_OR_NO = one_of(yes="y,true,1,x", no="n,false,0")
KINDS = [kind for kind in AccountKind if kind != AccountKind.CLOSE_OUT]
# A label such as "Net omnibus, affiliated clients" is read too.
ACCOUNT_KIND = one_of(**{kind.value: kind.label.replace(",", "") for kind in KINDS})
ROLE = one_of(**{role.value: role.label for role in Role} | {"authoriser": "member authoriser,authorizer"})


def _member_code(text: str) -> str:
    if not (text.isascii() and text.isalnum()):
        raise Unreadable(f"{words.quoted(text)} is not a member's code. Use capitals and digits only.")
    return text.upper()


def _choices(values: list[Any]) -> str:
    return ", ".join(f"`{each.value}`" for each in values)


LAYOUT = Layout(
    (
        Column(
            "member",
            Text(8, _member_code),
            "The member's code. Empty for the house's own staff and for a trade source.",
            synonyms=("member code", "mnemonic"),
            is_always_headed=True,
        ),
        Column("name", Text(), "A new member's legal name, on any one of its rows.", False, ("member name",)),
        Column("lei", LEI, "A new member's LEI, on any one of its rows.", False, ("member lei",)),
        Column("fcm", YES_OR_NO, "`yes` for a futures commission merchant.", False, ("is fcm",)),
        Column("account", ACCOUNT, "`MEMBER-SERVICE-KIND`, such as `ALP-RATES-H`.", False, ("account code",)),
        Column(
            "account_kind",
            ACCOUNT_KIND,
            f"{_choices(KINDS)}. A code that ends in `-H` is a house account unless this says otherwise.",
            False,
            ("kind", "account type"),
        ),
        Column("client", Text(), "The account's one client, or the user's executing party.", False, ("client name",)),
        Column("client_lei", LEI, "That client's LEI."),
        Column("parent", ACCOUNT, "A sub-account's gross omnibus account.", False, ("parent account",)),
        Column("trading_code", Text(20, str.upper), "An indirect account's."),
        Column("username", Text(150), "A new user has no password.", False, ("user", "login")),
        Column("role", ROLE, f"{_choices(list(Role))}.", False, ("user role",)),
        Column("email", Text(254), "Where the user's invitation and notices go.", False, ("email address",)),
        Column("first_name", Text(150), "The user's.", False, ("given name", "forename")),
        Column("last_name", Text(150), "The user's.", False, ("surname", "family name")),
    )
)
# A column that describes something needs the column that names it.
_DESCRIBED_BY = {
    "member": ("name", "lei", "fcm", "account", "client"),
    "account": ("account_kind", "parent", "trading_code"),
    "client": ("client_lei",),
    "username": ("role", "email", "first_name", "last_name"),
    "role": ("username",),
}


@dataclass(frozen=True, slots=True)
class Entry:
    """One row of the file. What the row leaves empty is an empty string."""

    row: int
    member: str = ""
    name: str = ""
    lei: str = ""
    fcm: str = ""
    account: str = ""
    account_kind: str = ""
    client: str = ""
    client_lei: str = ""
    parent: str = ""
    trading_code: str = ""
    username: str = ""
    role: str = ""
    email: str = ""
    first_name: str = ""
    last_name: str = ""


def read(data: bytes, options: Options) -> Reading[Entry]:
    return tables.read(data, LAYOUT, options, _entry)


def _entry(record: Record) -> Entry | None:
    for needed, describing in _DESCRIBED_BY.items():
        if given := next((column for column in describing if column in record.values), None):
            record.need(needed, by=f"A row with {given}")
    if record.is_sound and not record.values:
        record.fail("member", "This row names no member and no user.")
    return Entry(record.row, **record.values) if record.is_sound else None


def describe(entry: Entry) -> dict[str, Any]:
    return {column: value for column, value in asdict(entry).items() if value}
