"""`novate sftp`, worked by OpenSSH's own clients."""

import hashlib
import subprocess

import pytest

from portal.models import Upload
from reports.catalogue import CATALOGUE
from reports.services import publishing
from tests.house import CDS, Api, clear, live, table, work
from tests.installations import free_port, wait_until
from tests.reports.helpers import occasion


@pytest.mark.thorough
def test_a_member_lists_fetches_and_uploads_and_can_do_nothing_else(server):
    clear(CDS, CDS)
    for code in ("ALP", "BRV"):
        publishing.publish([CATALOGUE["cleared-trades"]], occasion(code), "now")
    own, other = (Api(name).list("reports/")[0] for name in ("alp.view", "brv.input"))
    assert "Permission denied" in server.sftp("ls").stderr
    key = server.register("alp.input")
    assert "Permission denied" in server.sftp("ls", name="brv.input").stderr

    order = table([{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")])
    (server.folder / "order.csv").write_bytes(order)
    day = "reports/2026-12-21"
    name = f"ALP-cleared-trades-2026-12-21-{own['id']}.csv"
    done = server.sftp(f"ls -1 {day}", f"get {day}/{name}", "put order.csv inbox/", "put order.csv inbox/never.part")
    assert done.returncode == 0
    assert [line for line in done.stdout.splitlines() if line.startswith(day)] == [f"{day}/{name}"]
    assert hashlib.sha256((server.folder / name).read_bytes()).hexdigest() == own["sha256"]
    work()
    assert [each["notional"] for each in live("ALP-CDS-H")] == ["20000000.00"]
    (upload,) = Upload.objects.filter(kind="compression")
    server.sftp(
        f"get receipts/upload-{upload.pk}.txt receipt", "put order.csv inbox/a.part", "rename inbox/a.part inbox/b"
    )
    assert (server.folder / "receipt").read_text().startswith("order.csv\ndone\n")
    assert Upload.objects.latest("pk").filename == "b"

    assert server.sftp("cd ../../..", "ls -1").stdout.split()[-3:] == ["inbox", "receipts", "reports"]
    refused = [f"get {server.folder}/key.pub taken", f"get ../../..{server.folder}/key.pub taken"]
    refused += [f"get {day}/BRV-cleared-trades-2026-12-21-{other['id']}.csv taken", f"put order.csv {day}/"]
    refused += [f"rm {day}/{name}", "mkdir inbox/new", "ln -s / inbox/root", f"rename {day}/{name} inbox/x"]
    assert [each for each in refused if server.sftp(each).returncode == 0] == []
    assert not (server.folder / "taken").exists()
    assert "request failed" in server.run("ssh", "alp.input@127.0.0.1", "id").stderr
    assert "open failed" in server.run("ssh", "-W", f"127.0.0.1:{server.port}", "alp.input@127.0.0.1").stderr
    reverse = ["-oExitOnForwardFailure=yes", "-N", "-R", f"{free_port()}:127.0.0.1:{server.port}"]
    assert "forwarding failed" in server.run("ssh", *reverse, "alp.input@127.0.0.1").stderr

    # A client that is killed with half a file sent.
    (server.folder / "slow.csv").write_bytes(order + b"\n" * 10**7)
    (server.folder / "batch").write_text("put slow.csv inbox/")
    log = server.folder / "log"
    command = ["sftp", *server.options, "-vvv", "-l800", "-bbatch", "alp.input@127.0.0.1"]
    with log.open("w") as errors, subprocess.Popen(command, cwd=server.folder, stderr=errors) as slow:
        wait_until(lambda: log.read_text().count("SSH2_FXP_WRITE") > 1)
        slow.kill()
    server.register("alp.view")
    refused = server.sftp("put order.csv inbox/", name="alp.view")
    assert refused.returncode
    assert 'order.csv": Permission denied' in refused.stderr
    assert Upload.objects.filter(kind="compression").count() == 2

    assert Api("alp.input").client.delete(f"/api/v1/ssh-keys/{key}/").status_code == 204
    assert "Permission denied" in server.sftp("ls").stderr


@pytest.mark.parametrize(
    ("text", "hint"), [("ssh-ed25519 AAAA", "one line"), ("-----BEGIN OPENSSH PRIVATE KEY-----", "a private key")]
)
def test_what_is_no_public_key_is_refused(db, text, hint):
    assert hint in Api("alp.view").post("ssh-keys/", public_key=text).json()["message"]
