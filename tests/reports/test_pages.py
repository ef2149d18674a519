"""The pages of reports, extracts and keys post each step to its own address."""

from cryptography.hazmat.primitives.asymmetric import ed25519

from portal import clock
from reports.catalogue import CATALOGUE
from reports.catalogue.declarations import Occasion
from reports.models import Extract, PublishedReport, SshKey
from reports.selectors import ssh_keys
from reports.services import publishing
from tests.house import Api, browser, user


def offers(name, page, address):
    response = browser(name).get(page)
    assert response.status_code == 200
    return f'action="{address}"' in response.content.decode()


def test_only_operations_is_offered_a_correction(funded):
    now = clock.now()
    publishing.publish([CATALOGUE["products"]], Occasion(now.date(), now, [user("alp.view").member_id]), "now")
    page = PublishedReport.objects.get(slug="products").get_absolute_url()
    assert offers("operations", page, f"{page}correct/")
    assert not offers("alp.input", page, f"{page}correct/")


def test_a_viewer_is_not_offered_the_removal_of_an_extract(funded):
    Api("alp.input").post("extracts/", name="Mine", subject="contracts")
    address = f"{Extract.objects.get().get_absolute_url()}remove/"
    assert offers("alp.input", "/extracts/", address)
    assert not offers("alp.view", "/extracts/", address)


def test_its_owner_is_offered_the_removal_of_a_key(funded):
    key = ed25519.Ed25519PrivateKey.generate().public_key()
    Api("alp.view").post("ssh-keys/", public_key=ssh_keys.public_text(key))
    assert offers("alp.view", "/sftp/", f"{SshKey.objects.get().get_absolute_url()}remove/")
