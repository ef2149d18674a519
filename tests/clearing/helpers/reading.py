"""Reading a page and an inbox as their user does."""

import html
import re

from django.utils.html import strip_tags

from portal.models import Notice
from tests.house import browser


def main_of(name, path):
    """Return the markup of a page, without its frame."""
    response = browser(name).get(path)
    assert response.status_code == 200
    return response.content.decode().partition("<main")[2]


def words_on(name, path):
    return " ".join(html.unescape(strip_tags(main_of(name, path))).split())


def hover_values(name, path):
    """Return what each dot of a page's charts says on hover."""
    return set(re.findall(r"<circle [^>]*>\s*<title>([^<]+)</title>", main_of(name, path)))


def inbox(name, under):
    """Return the severity and the text of each of a user's notices that leads to an address under this one."""
    own = Notice.objects.filter(user__username=name, link__startswith=under)
    return list(own.order_by("pk").values_list("severity", "text"))
