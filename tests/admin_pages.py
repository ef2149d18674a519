"""Filling in the admin's forms as a browser would: from the page, with whatever it already holds."""

from html.parser import HTMLParser

from django.urls import reverse

from portal.models import HolidayChange, Notice
from tests.house import browser, work


class Fields(HTMLParser):
    """The names and values that a page's forms would send, if nobody touched them."""

    def __init__(self, response):
        super().__init__()
        self.values = {}
        self.select = None
        self.feed(response.content.decode())

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        name = given.get("name")
        kind = given.get("type")
        if tag == "select":
            self.select = name
        elif tag == "option" and ("selected" in given or self.select not in self.values):
            self.values[self.select] = given.get("value", "")
        elif tag == "input" and name and kind in ("checkbox", "radio"):
            if "checked" in given:
                self.values[name] = given.get("value", "on")
        elif tag == "input" and name and kind != "submit":
            self.values[name] = given.get("value", "")


def page(model, action, *arguments):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{action}", args=arguments)


def send(address, by="admin", **changes):
    """Submit the form at an address with these changes. False unticks a box."""
    client = browser(by)
    values = Fields(client.get(address)).values | changes
    return client.post(address, {name: value for name, value in values.items() if value is not False})


def propose(thing, **changes):
    """Submit the change form of a record, or the add form of a model."""
    return send(page(thing, "add") if isinstance(thing, type) else page(type(thing), "change", thing.pk), **changes)


def asks_to_confirm(response):
    return response.status_code == 200 and "_confirmed" in Fields(response).values


def confirm(response):
    return browser("admin").post(response.wsgi_request.path, Fields(response).values)


def save(thing, **changes):
    """Make the change, confirming it if the page asks."""
    response = propose(thing, **changes)
    if asks_to_confirm(response):
        response = confirm(response)
    assert response.status_code == 302, complaints(response)


def complaints(response):
    return " ".join(str(each) for each in response.context["errors"])


def change_holiday(kind, centre, day):
    save(HolidayChange, kind=kind, centre=centre, date=day, reason="A day of mourning")
    work()


def inbox(username):
    return " ".join(Notice.objects.filter(user__username=username).values_list("text", flat=True))
