"""The pages' forms, and the filters of the lists."""

from typing import Any
from uuid import uuid4

import django_filters
from django import forms
from django.db.models import Q, QuerySet

from collateral.models import Asset, Call, Details, Instruction, Line
from collateral.services import inventory
from portal import access
from portal.filters import ByAccount, Code, DateInput
from portal.models import Account, User
from portal.web.fields import AmountField


def _accounts(user: User, **options: Any) -> forms.ChoiceField:
    codes = access.visible(Account.objects.exclude(kind=Account.Kind.SUSPENSION), user).values_list("code", "code")
    return forms.ChoiceField(choices=[("", "Choose an account"), *codes], **options)


def asset_choices() -> list[tuple[str, str]]:
    """Return every asset as a choice: cash first, and then securities by name."""
    assets = sorted(Asset.objects.all(), key=lambda each: (not each.is_cash, each.name))
    return [(each.code, each.code if each.is_cash else f"{each.name} ({each.code})") for each in assets]


class InstructionForm(forms.Form):
    # Sent back with the form, so that a double click or a reload enters one instruction.
    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)
    type = forms.ChoiceField(choices=Instruction.Type.choices, widget=forms.RadioSelect, initial="deposit")
    account = forms.ChoiceField()
    to_account = forms.ChoiceField()
    asset = forms.ChoiceField(choices=asset_choices, initial="EUR")
    amount = AmountField(help_text="Such as 2500000, 2,500,000.00 or 2.5m. Of a security, its nominal.")
    new_asset = forms.ChoiceField(
        label="Lodge instead", choices=lambda: [("", "Choose an asset"), *asset_choices()], required=False
    )
    new_amount = AmountField(label="How much of it", required=False)
    value_date = forms.DateField(required=False, widget=DateInput, help_text="Leave empty for the earliest.")
    reference = forms.CharField(required=False, max_length=100, label="Your reference")

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["account"] = _accounts(user)
        self.fields["to_account"] = _accounts(user, required=False)

    def instruction(self) -> dict[str, Any]:
        """Return the fields that its type uses. The page hides the others, which may still hold what was typed."""
        unused = {"key", "to_account", "new_asset", "new_amount"}
        if self.cleaned_data["type"] == Instruction.Type.TRANSFER:
            unused -= {"to_account"}
        elif self.cleaned_data["type"] == Instruction.Type.SUBSTITUTION:
            unused -= {"new_asset", "new_amount"}
        return {name: value for name, value in self.cleaned_data.items() if name not in unused}


class DetailsForm(forms.Form):
    side = forms.ChoiceField(label="Whose cash", choices=Details.Side.choices)
    asset = forms.ChoiceField(
        label="Currency", choices=lambda: list(Asset.objects.filter(issuer=None).values_list("code", "code"))
    )
    holder = forms.CharField(label="Account holder", max_length=140)
    iban = forms.CharField(label="IBAN", max_length=50)
    bic = forms.CharField(label="BIC", max_length=20)


class ThresholdForm(forms.Form):
    account = forms.ChoiceField()
    amount = AmountField(
        label="Excess to keep", help_text="In the service's currency. Each call tops the account up to it."
    )
    repays_excess = forms.BooleanField(required=False, label="Repay cash beyond it after each Morning Call")

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["account"] = _accounts(user)


class PeriodForm(forms.Form):
    account = forms.ChoiceField()
    since = forms.DateField(label="From", widget=DateInput)
    until = forms.DateField(label="To", widget=DateInput)

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["account"] = _accounts(user)


class DayForm(forms.Form):
    date = forms.DateField(label="Value date", widget=DateInput)


class StockForm(forms.Form):
    asset = forms.ChoiceField()
    amount = AmountField(label="Held outside the house")
    cost_bp = AmountField(label="Cost in bp a year", min_value=0, max_value=10_000, decimal_places=2)

    def __init__(self, *args: Any, assets: list[tuple[str, str]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["asset"] = forms.ChoiceField(choices=[("", ""), *assets])


InventoryFormSet = forms.formset_factory(
    StockForm, extra=2, can_delete=True, max_num=inventory.MOST_ASSETS, validate_max=True
)


class CushionForm(forms.Form):
    cushion_pct = AmountField(label="Cushion, in % of margin", min_value=0, max_value=1000, decimal_places=2)


class BalanceFilter(ByAccount):
    asset = Code("asset", label="Asset")


class InstructionFilter(BalanceFilter):
    type = django_filters.ChoiceFilter(choices=Instruction.Type.choices, label="Type")
    status = django_filters.ChoiceFilter(choices=Instruction.Status.choices, label="Status")
    value_date = django_filters.DateFilter(label="Value date", widget=DateInput)


class QueueFilter(BalanceFilter):
    type = django_filters.ChoiceFilter(choices=Instruction.Type.choices, label="Type")


class CallFilter(BalanceFilter):
    member = Code("account__member__code", label="Member")
    purpose = django_filters.ChoiceFilter(choices=Call.Purpose.choices, label="For")
    status = django_filters.ChoiceFilter(choices=Call.Status.choices, label="Status")
    date = django_filters.DateFilter("day", label="Date", widget=DateInput)


class LineFilter(BalanceFilter):
    book = django_filters.ChoiceFilter(choices=Line.Book.choices, label="Book")
    since = django_filters.DateFilter("entry__value_date", "gte", label="Value from", widget=DateInput)
    until = django_filters.DateFilter("entry__value_date", "lte", label="Value to", widget=DateInput)


class AccrualFilter(BalanceFilter):
    since = django_filters.DateFilter("day", "gte", label="From", widget=DateInput)
    until = django_filters.DateFilter("day", "lte", label="To", widget=DateInput)


class AssetFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(method="find", label="ISIN, name or issuer")
    currency = Code(label="Currency")
    matures_by = django_filters.DateFilter("maturity_date", "lte", label="Matures by", widget=DateInput)

    def find(self, rows: QuerySet[Asset], name: str, text: str) -> QuerySet[Asset]:
        paths = ("code", "name", "issuer__name", "issuer__group__name")
        return rows.filter(Q(*((f"{path}__icontains", text) for path in paths), _connector=Q.OR))


class DetailsFilter(django_filters.FilterSet):
    member = Code("member__code", label="Member")
    asset = Code("asset", label="Currency")
    status = django_filters.ChoiceFilter(choices=Instruction.Status.choices, label="Status")


class BreakFilter(django_filters.FilterSet):
    currency = Code(label="Currency")
    is_open = django_filters.TypedChoiceFilter(
        choices=[("", "All"), ("true", "Open"), ("false", "Replaced")],
        coerce=lambda text: text == "true",
        label="Status",
    )


class TaxFormFilter(django_filters.FilterSet):
    member = Code("member__code", label="Member")
