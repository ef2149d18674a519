"""Every route of the site, each with a real object for its address and a body that fits its schema."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.urls import get_resolver

from clearing.allocation.services import splits
from portal import access, clock
from portal.models import Account, Member, SavedView, User
from tests.house import SWAP, user

MARKUP = "<img src=x onerror=alert(1)>"
# Pages whose object is not the one whose own page their address starts with.
MODELS = {
    "/jobs/": "portal.Job",
    "/inbox/": "portal.Notice",
    "/saved-views/": "portal.SavedView",
    "/collateral/bank/files/": "collateral.PaymentFile",
    "/allocation/splits/": "allocation.SavedSplit",
    "/backloading/transactions/": "backloading.Item",
    "/defaults/books/": "defaults.Book",
    "/defaults/caps/": "defaults.Cap",
    "/defaults/registers/agents/": "defaults.Agent",
    "/defaults/registers/appointments/": "defaults.Appointment",
    "/defaults/registers/seats/": "defaults.Seat",
    "/events/recouponing/": "events.Consent",
}
VERBS = ("authorise", "approve", "reject", "cancel")
FIXED = {
    "name": "compression",
    "which": "sample",
    "file_format": "csv",
    "purpose": "consent",
    "token_key": "{token_key}",
    "topic": "glossary",
    "picture": "backtest",
}
FIXED |= {"provider_id": "sso", "uidb36": "0", "key": "none", "url": "none", "app_label": "portal"}
# Routes whose body names their object: its model, which of them, and the body.
NAMED = {
    "allocation/notices/": (
        "trades.Contract",
        {"account__kind": "suspension"},
        lambda each: {"contract_id": str(each), "parts": [{"account": "CHR-RATES-C1", "percent": "1"}]},
    ),
    "notices/return/": ("trades.Contract", {"account__kind": "fcm_client"}, lambda each: {"contract_id": str(each)}),
    "from-blotter/": ("trades.Contract", {"ended_by": None}, lambda each: {"ticked": str(each)}),
    "contracts/desk/": ("trades.Contract", {"ended_by": None}, lambda each: {"ticked": str(each), "desk": "A"}),
    "move-to-desk/": ("trades.Contract", {"ended_by": None}, lambda each: {"contract_ids": [str(each)], "desk": "A"}),
    "consents/bulk/": ("takeup.Consent", {}, lambda each: {"ids": [each.pk], "accept": True}),
    "instructions/bulk/": ("collateral.Instruction", {}, lambda each: {"ids": [each.pk], "step": "authorise"}),
    "instructions/ticked/": ("collateral.Instruction", {}, lambda each: {"ticked": each.pk, "verb": "authorise"}),
    "trades/bulk-affirm/": ("trades.Trade", {}, lambda each: {"ids": [each.pk]}),
    "trades/bulk-decline/": ("trades.Trade", {}, lambda each: {"ids": [each.pk]}),
    "trades/decide/": ("trades.Trade", {}, lambda each: {"ticked": each.pk, "decision": "affirm"}),
    "margin/what-if/": (
        "portal.Account",
        {"code": "ALP-RATES-H"},
        lambda each: {"account": each.code, "trades": [SWAP]},
    ),
}
FORMS = {"position": "Director", "cushion_pct": "1"}
TEXTS = {"lei": "DEMO00NOVATE00000042", "caller_email": "a@example.org", "email": "a@example.org"}
TEXTS |= {"account": "ALP-RATES-H", "asset": "EUR", "type": "deposit"}


@dataclass(frozen=True)
class Route:
    template: str
    methods: tuple
    view: object

    @property
    def is_api(self):
        return self.template.startswith(("/api/", "/metrics"))


def _patterns(patterns, prefix="/"):
    for each in patterns:
        text = prefix + str(each.pattern).removeprefix("^").removesuffix("$")
        yield from _patterns(each.url_patterns, text) if hasattr(each, "url_patterns") else [(text, each.callback)]


def routes():
    for text, view in _patterns(get_resolver().url_patterns):
        template = re.sub(r"\(\?P<(\w+)>[^)]*\)|<(?:\w+:)?(\w+)>", lambda found: f"{{{found[1] or found[2]}}}", text)
        methods = tuple(each.upper() for each in getattr(view, "actions", ()) if each != "head")
        for verb in getattr(view, "verbs", VERBS) if "{verb}" in template else [""]:
            yield Route(template.replace("{verb}", verb), methods, view)


@cache
def _by_page():
    found = {prefix: apps.get_model(label) for prefix, label in MODELS.items()}
    for model in apps.get_models():
        first = hasattr(model, "scope") and hasattr(model, "get_absolute_url") and model.objects.first()
        if first and (address := first.get_absolute_url()).endswith(f"/{first.pk}/"):
            found.setdefault(address.removesuffix(f"{first.pk}/"), model)
    return found


def _owned(rows):
    """The newest row that some member sees, with that member."""
    members = Member.objects.filter(is_active=True).order_by("pk")
    for member in members:
        if seen := access.visible(rows, User(pk=0, role="authoriser", member=member)).order_by("pk").last():
            return seen, member
    return rows.latest("pk"), members[0]


def _named(route):
    return next((each for ending, each in NAMED.items() if route.template.endswith(ending)), None)


def address(route):
    """With the object that it names, if any, and the member whose that is."""
    names = re.findall(r"\{(\w+)\}", route.template)
    thing = None
    member = Member.objects.get(code="ALP")
    values = FIXED | {"kind": "full" if "porting" in route.template else "compression", "query_id": 1}
    if named := _named(route):
        thing, member = _owned(apps.get_model(named[0]).objects.filter(**named[1]))
    elif route.template.startswith("/admin/"):
        model = getattr(getattr(route.view, "model_admin", None), "model", None)
        first = model and model.objects.first()
        values |= dict.fromkeys(("object_id", "id", "content_type_id"), first.pk if first else 1)
    elif "pk" in names:
        prefix = route.template.partition("{")[0]
        model = route.view.cls.queryset.model if route.is_api else _by_page()[prefix]
        if model._meta.label == "allocation.SavedSplit" and not model.objects.exists():  # The stored house has none.
            shares = [("CHR-RATES-C1", Decimal(60)), ("CHR-RATES-C2", Decimal(40))]
            splits.save_split(name=MARKUP, service="RATES", parts=shares, actor=user("chr.input"), now=clock.now())
        if model is SavedView:  # The stored house has none.
            SavedView.objects.get_or_create(user=User.objects.get(username="alp.input"), list="trades", name=MARKUP)
        thing, member = _owned(model.objects.all())
        values["pk"] = thing.pk
        if model._meta.label == "porting.Transfer":
            member = thing.carrier if "respon" in route.template else thing.target.member
    elif "contract_id" in names:
        kind = {"orders": "suspension", "returns": "fcm_client"}.get(route.template.split("/")[2], "house")
        thing, member = _owned(apps.get_model("trades.Contract").objects.live().filter(account__kind=kind))
        values["contract_id"] = thing.contract_id
    elif {"code", "account"} & set(names):
        thing = Account.objects.get(code="ALP-RATES-C1")
        values |= dict.fromkeys(("code", "account"), thing.code)
    return route.template.format_map(values), thing, member


@cache
def schema():
    return Client().get("/api/v1/schema/").json()


def example(shape, name=""):
    if "$ref" in shape:
        return example(schema()["components"]["schemas"][shape["$ref"].split("/")[-1]], name)
    if "enum" in shape:
        return shape["enum"][0]
    if shape.get("type") == "object":
        return {each: example(shape["properties"][each], each) for each in shape.get("required", ())}
    if shape.get("type") == "array":
        return [example(shape["items"], name)] * max(shape.get("minItems", 1), 1)
    by_format = {"date": "2026-12-29", "date-time": "2026-12-23T18:00+01:00", "decimal": "1"}
    by_format["binary"] = SimpleUploadedFile("file", b"%PDF-")
    text = by_format.get(shape.get("format")) or TEXTS.get(name, "1")
    return {"integer": max(shape.get("minimum", 1), 1), "number": 1, "boolean": True}.get(shape.get("type"), text)


def body(route, method, thing):
    """As arguments for the test client."""
    if method == "GET":
        return {}
    if named := _named(route):
        return {"data": named[2](thing)} | ({"content_type": "application/json"} if route.is_api else {})
    if not route.is_api:
        return {"data": FORMS}
    operation = schema()["paths"].get(route.template.replace("{pk}", "{id}"), {}).get(method.lower(), {})
    if not (content := operation.get("requestBody", {}).get("content")):
        return {}
    data = example(next(iter(content.values()))["schema"])
    has_file = any(isinstance(each, SimpleUploadedFile) for each in data.values())
    return {"data": data} if has_file else {"data": data, "content_type": "application/json"}


def mark_up():
    """Put markup into every name, reference and reason that there is."""
    free = r"name|reference|reason|desk|summary|text|title|narrative|note|detail|filename|nature|caller|holder|comment"
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT table_name, column_name, coalesce(character_maximum_length, 9999) FROM information_schema.columns "
            "WHERE table_schema = 'public' AND data_type IN ('text', 'character varying') AND column_name ~ %s "
            "AND table_name !~ '^(django|auth)_' AND coalesce(character_maximum_length, 9999) > 35",
            [f"^({free})$"],
        )
        columns = cursor.fetchall()
        cursor.execute("SET session_replication_role = replica")
        for table, column, most in columns:
            cursor.execute(f"UPDATE {table} SET {column} = left(%s || {column}, {most}) WHERE {column} <> ''", [MARKUP])
        cursor.execute("SET session_replication_role = DEFAULT")
    return len(columns)
