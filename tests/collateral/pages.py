"""Reading a page as its user does."""

from html import unescape

from django.utils.html import strip_tags

from tests.house import browser


def words_in(response):
    """Return the words of a page's main part, or of a fragment, with single spaces."""
    assert response.status_code == 200
    html = response.content.decode()
    main = html[html.find("<main") :] if "<main" in html else html
    return " ".join(unescape(strip_tags(main.replace("<t", " <t").replace("<d", " <d"))).split())


def read(name, address, **query):
    return words_in(browser(name).get(address, query))
