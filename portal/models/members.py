"""Members, and the clients, accounts and desks under them."""

import re
from itertools import count

import pgtrigger
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models

from portal import locks
from portal.errors import Conflict
from portal.models.guards import validate_lei
from portal.models.house import House, Service
from portal.scopes import Scope

HOUSE = "HOUSE"
CODE = RegexValidator(r"^[A-Z0-9]+\Z", "Use capitals and digits only.")


class Member(models.Model):
    code = models.CharField(max_length=8, unique=True, validators=[CODE])
    name = models.CharField(max_length=100)
    lei = models.CharField("LEI", max_length=20, unique=True, validators=[validate_lei])
    is_fcm = models.BooleanField("FCM", default=False, help_text="A futures commission merchant.")
    is_active = models.BooleanField("active", default=True, help_text="An inactive member takes on no new trades.")
    bank_pays = models.BooleanField(default=True, help_text="In a sandbox, whether its calls are paid by themselves.")
    # The house itself, as the holder of hedges and of defaulters' contracts. It is never margined or called.
    is_house = models.BooleanField(default=False, editable=False)
    in_default = models.BooleanField(default=False, editable=False)

    scope = Scope(members=("pk",))

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        faults = {}
        if self.is_active and (self.in_default or self.is_house):
            faults["is_active"] = "A member in default stays inactive, and so does the house itself."
        if not self.is_house and self.lei and self.lei == House.current().lei:
            faults["lei"] = "This is the house's own LEI. Give the member's."
        if not self.is_house and self.code == HOUSE and self._state.adding:
            faults["code"] = f"The code {HOUSE} is kept for the house itself."
        if self.pk and not self.is_fcm and (account := self.accounts.filter(kind__in=FCM_ONLY, is_open=True).first()):
            faults["is_fcm"] = f"Only an FCM can have {account}. Close it first."
        if faults:
            raise ValidationError(faults)

    @classmethod
    def the_house(cls) -> "Member":
        """It holds its side as a member would, so that the book stays flat."""
        locks.hold_until_commit("the house as a member")
        if found := cls.objects.filter(is_house=True).first():
            return found
        house = House.current()
        if cls.objects.filter(models.Q(code=HOUSE) | models.Q(lei=house.lei)).exists():
            raise Conflict("code_taken", f"A member has the code {HOUSE} or the house's LEI, and the house needs both.")
        return cls.objects.create(code=HOUSE, name=house.name, lei=house.lei, is_active=False, is_house=True)


def refuse_the_house(record: models.Model) -> None:
    """Refuse a new record whose member is the house itself, which is a member only to hold contracts."""
    member_id = getattr(record, "member_id", None)
    if record._state.adding and Member.objects.filter(pk=member_id or 0, is_house=True).exists():
        raise ValidationError({"member": f"{HOUSE} is the house itself. Choose a member."})


class Client(models.Model):
    member = models.ForeignKey(Member, models.PROTECT, related_name="clients")
    name = models.CharField(max_length=100)
    lei = models.CharField("LEI", max_length=20, blank=True, validators=[validate_lei])

    scope = Scope(members=("member",))

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(name="client_once_a_member", fields=["member", "name"])]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        refuse_the_house(self)
        if self.lei and self.lei == House.current().lei:
            raise ValidationError({"lei": "This is the house's own LEI. Give the client's."})
        if self.lei and Member.objects.filter(pk=self.member_id or 0, lei=self.lei).exists():
            raise ValidationError({"lei": "This is its member's LEI, and a member is not its own client."})


class AccountKind(models.TextChoices):
    HOUSE = "house", "House"
    INDIVIDUAL = "individual", "Individual segregated, direct"
    INDIRECT = "indirect", "Individual segregated, indirect"
    NET_NON_IDENTIFIED = "net_non_identified", "Net omnibus, non-identified clients"
    NET_AFFILIATED = "net_affiliated", "Net omnibus, affiliated clients"
    NET_IDENTIFIED = "net_identified", "Net omnibus, identified clients"
    GROSS_OMNIBUS = "gross_omnibus", "Gross omnibus"
    GROSS_CLIENT = "gross_client", "Gross omnibus sub-account, one client"
    GROSS_GROUP = "gross_group", "Gross omnibus sub-account, combined group"
    FCM_CLIENT = "fcm_client", "FCM client"
    SUSPENSION = "suspension", "FCM suspension"
    BUFFER = "buffer", "Client buffer"
    UNALLOCATED = "unallocated", "Unallocated excess"
    CLOSE_OUT = "close_out", "The house's, for a defaulter's contracts"


ONE_CLIENT = (AccountKind.INDIVIDUAL, AccountKind.INDIRECT, AccountKind.GROSS_CLIENT, AccountKind.FCM_CLIENT)
SUB_ACCOUNTS = (AccountKind.GROSS_CLIENT, AccountKind.GROSS_GROUP)
FCM_ONLY = (AccountKind.FCM_CLIENT, AccountKind.SUSPENSION, AccountKind.UNALLOCATED)
NO_CONTRACTS = (AccountKind.GROSS_OMNIBUS, AccountKind.BUFFER, AccountKind.UNALLOCATED)


class Account(models.Model):
    Kind = AccountKind

    code = models.CharField(max_length=32, unique=True, help_text="MEMBER-SERVICE-KIND, such as ALP-RATES-H.")
    member = models.ForeignKey(Member, models.PROTECT, related_name="accounts")
    service = models.ForeignKey(Service, models.PROTECT, related_name="accounts")
    kind = models.CharField(max_length=20, choices=AccountKind)
    client = models.ForeignKey(
        Client,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="accounts",
        help_text="The account's one client, or a suspension account's executing party.",
    )
    parent = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, help_text="A sub-account's gross omnibus account."
    )
    is_open = models.BooleanField("open", default=True, help_text="A closed account takes no new trades or deposits.")
    trading_code = models.CharField(
        max_length=20,
        blank=True,
        default="",
        validators=[CODE],
        help_text="Of an indirect account. A trade for its client's direct account that gives this code comes here.",
    )
    # From then it takes no new trades, while its whole portfolio is being transferred.
    frozen_from = models.DateTimeField(null=True, editable=False)

    scope = Scope(members=("member",))

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(
                name="one_house_account_a_service", fields=["member", "service"], condition=models.Q(kind="house")
            ),
            models.UniqueConstraint(
                name="trading_code_once",
                fields=["client", "service", "trading_code"],
                condition=~models.Q(trading_code=""),
            ),
        ]
        # Contracts and collateral belong to whoever the account belongs to.
        triggers = [pgtrigger.ReadOnly(name="owner_fixed", fields=["code", "member", "service", "kind", "client"])]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        if not (self.member_id and self.service_id and self.kind):
            return
        refuse_the_house(self)
        faults = {}
        prefix = f"{self.member.code}-{self.service_id}-"
        if not re.fullmatch(f"{prefix}[A-Z0-9]+", self.code):
            faults["code"] = f"The code is {prefix} and then capitals or digits, such as {prefix}H."
        if self.kind in FCM_ONLY and not self.member.is_fcm and (self.is_open or not self.pk):
            faults["kind"] = f"Only an FCM has this kind of account, and {self.member} is not one."
        elif self.kind == AccountKind.CLOSE_OUT and not self.pk:
            faults["kind"] = "Only a default opens this kind of account."
        elif self.kind == AccountKind.HOUSE and self._siblings().filter(kind=self.kind).exists():
            faults["kind"] = f"{self.member} has a house account in {self.service_id} already."
        if (self.kind in (*ONE_CLIENT, AccountKind.SUSPENSION)) != bool(self.client):
            faults["client"] = f"This kind of account {'has no single' if self.client else 'needs its'} client."
        elif self.client and self.client.member_id != self.member_id:
            faults["client"] = f"{self.client} is not a client of {self.member}."
        if self.kind not in SUB_ACCOUNTS and self.parent:
            faults["parent"] = "Only a gross omnibus sub-account has a parent."
        elif self.kind in SUB_ACCOUNTS and self.parent not in self._siblings().filter(kind=AccountKind.GROSS_OMNIBUS):
            faults["parent"] = "Choose a gross omnibus account of the same member and service."
        if self.trading_code and self.kind != AccountKind.INDIRECT:
            faults["trading_code"] = "Only an indirect account has a trading code."
        elif self.trading_code and self._siblings().filter(client=self.client, trading_code=self.trading_code).exists():
            faults["trading_code"] = f"Another account of {self.client} has this code."
        if faults:
            raise ValidationError(faults)

    @classmethod
    def add(cls, member: Member, service: str, kind: str, letter: str, client: Client | None = None) -> "Account":
        """Under the first free code that ends in the letter and a number. A member's first pool has no number."""
        taken = set(cls.objects.filter(member=member).values_list("code", flat=True))
        codes = (
            f"{member.code}-{service}-{letter}{number or ''}" for number in count(1 if client or member.is_house else 0)
        )
        code = next(each for each in codes if each not in taken)
        return cls.objects.create(code=code, member=member, service_id=service, kind=kind, client=client)

    def _siblings(self) -> models.QuerySet["Account"]:
        return Account.objects.filter(member=self.member_id, service=self.service_id).exclude(pk=self.pk)

    @property
    def holds_contracts(self) -> bool:
        return self.kind not in NO_CONTRACTS

    @property
    def is_clients(self) -> bool:
        return self.kind not in (AccountKind.HOUSE, AccountKind.CLOSE_OUT)

    @property
    def is_members_own(self) -> bool:
        """Whether the collateral in it is the member's, and no client's."""
        return self.kind in (AccountKind.HOUSE, AccountKind.BUFFER)

    @property
    def has_one_owner(self) -> bool:
        """Whether every contract in it is known to belong to the same party."""
        return self.kind == AccountKind.HOUSE or self.kind in ONE_CLIENT


class Desk(models.Model):
    """A member's own label on its contracts. A trade or an election that names a new one makes it."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="desks")
    code = models.CharField(max_length=40)

    scope = Scope(members=("member",))

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint(name="desk_once_a_member", fields=["member", "code"])]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        refuse_the_house(self)
