"""A user's named views of a list."""

import pytest

from portal.models import AuditEntry, SavedView
from portal.saved_views import services
from tests.house import Api, browser

pytestmark = pytest.mark.django_db


def save(**fields):
    return Api("alp.input").post(
        "saved-views/", **{"list": "trades", "name": "Credit", "query": "product=CDS"} | fields
    )


def test_a_view_is_saved_opened_and_deleted_on_the_page():
    client = browser("alp.input")
    saved = client.post("/saved-views/", {"list": "trades", "name": "Credit", "query": "product=CDS&sort=rate&page=3"})
    assert saved.url == "/trades/?product=CDS&sort=rate"
    view = client.get(saved.url).context["current_view"]
    assert view.name == "Credit"
    client.post(f"/saved-views/{view.pk}/delete/")
    assert not SavedView.objects.exists()
    assert list(AuditEntry.objects.filter(action__startswith="view.").order_by("pk").values_list("summary")) == [
        ("Saved the view 'Credit' of trades.",),
        ("Deleted the view 'Credit' of trades.",),
    ]


def test_saving_under_the_same_name_replaces_the_view():
    save()
    save(query="product=NDF")
    assert [each["address"] for each in Api("alp.input").list("saved-views/")] == ["/trades/?product=NDF"]


@pytest.mark.parametrize("stranger", ["alp.auth", "brv.input", "admin"])
def test_a_view_is_its_users_alone(stranger):
    pk = save().json()["id"]
    assert Api(stranger).list("saved-views/") == []
    assert Api(stranger).client.delete(f"/api/v1/saved-views/{pk}/").status_code == 404
    assert browser(stranger).post(f"/saved-views/{pk}/delete/").status_code == 404
    assert Api("alp.input").client.delete(f"/api/v1/saved-views/{pk}/").status_code == 204


@pytest.mark.parametrize(
    "fields", [{"list": "home"}, {"list": "trade"}, {"list": "no:such"}, {"name": " "}, {"query": "a=%00"}]
)
def test_a_view_that_could_not_be_opened_is_refused(fields):
    assert save(**fields).status_code == 400


def test_a_user_has_a_limited_number_of_views(monkeypatch):
    monkeypatch.setattr(services, "MOST_VIEWS", 1)
    save()
    assert save(query="").status_code == 201
    assert Api("alp.input").post("saved-views/", list="trades", name="More").json()["code"] == "too_many_views"
