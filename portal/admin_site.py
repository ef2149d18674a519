"""Django's admin under Novate's name, with its models grouped by the task that they serve."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.apps import AdminConfig
from django.http import HttpRequest
from django.utils.text import slugify

TASKS = {
    "The house and its calendar": ("portal.House", "portal.Service", "portal.SpecialDay", "portal.HolidayChange"),
    "Members and their users": (
        "portal.Member",
        "portal.Client",
        "portal.Account",
        "portal.Desk",
        "portal.User",
        "trades.PartyAlias",
        "cycles.Signatory",
    ),
    "What is cleared": ("products.EligibleProduct", "products.Reference"),
    "What counts as collateral": ("collateral.Asset", "collateral.Issuer", "collateral.IssuerGroup"),
    "Margin, prices and the default fund": (
        "margin.Method",
        "margin.Stress",
        "margin.Standing",
        "market.Tolerance",
        "prices.Policy",
        "defaults.Policy",
    ),
    "Fees": ("fees.Plan", "fees.Subscription"),
    "The books, to read only": (
        "trades.Trade",
        "trades.Contract",
        "collateral.Balance",
        "collateral.Instruction",
        "collateral.Line",
        "portal.AuditEntry",
    ),
}


class Site(admin.AdminSite):
    site_header = "Novate admin"
    site_title = "Novate admin"
    index_title = "Reference data and books"

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """Return a group for each task, in place of one for each app. A model with no task stays under its app."""
        apps = super().get_app_list(request, app_label)
        if app_label:
            return apps
        models = {each["model"]._meta.label: each for app in apps for each in app["models"]}
        groups = []
        for title, labels in TASKS.items():
            own = [models.pop(label) for label in labels if label in models]
            groups.append({"name": title, "app_label": slugify(title), "models": own})
        for app in apps:
            groups.append(app | {"models": [each for each in app["models"] if each in models.values()]})
        return [group for group in groups if group["models"]]


class SiteConfig(AdminConfig):
    default_site = "portal.admin_site.Site"
