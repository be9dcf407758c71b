"""Other people's clients, unchanged: ncclient, scrapli_netconf, Yuma's yangcli, and the system's sshd in front."""

import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from lxml import etree
from ncclient.operations import RPCError
from ncclient.xml_ import to_ele
from scrapli_netconf.driver import NetconfDriver

from support import WASIL, Server, Session, eventually
from support.notes import MODULE, NS, notes


def test_ncclient_uses_every_operation(serve, tmp_path):
    server = serve("--with-startup=true", f"--url-dir={tmp_path}", **MODULE)
    with server.ncclient() as client, server.ncclient() as listener:
        listener.create_subscription(filter=("subtree", "<netconf-config-change/>"))
        with client.locked("candidate"):
            client.edit_config(f"<config>{notes('<title>one</title>')}</config>", test_option="test-then-set")
            client.validate("candidate")
            client.commit(confirmed=True, timeout="60", persist="token")
            client.commit(persist_id="token")
            client.edit_config(f"<config>{notes('<title>two</title>')}</config>", error_option="rollback-on-error")
            client.commit(confirmed=True)
            client.cancel_commit()
            client.discard_changes()
        assert "netconf-config-change" in listener.take_notification(timeout=60).notification_xml

        client.copy_config("running", "startup")
        client.copy_config("startup", "file:///saved.xml")
        client.delete_config("startup")
        assert "<title>one</title>" in (tmp_path / "saved.xml").read_text()
        assert "title" not in client.get_config("startup").data_xml

        assert ">one<" in client.get_config("running", ("subtree", "<notes><title/></notes>")).data_xml
        assert ">one<" in client.get(("xpath", ({"x": NS}, "/x:notes/x:title"))).data_xml
        assert ">10<" in client.get(("subtree", notes()), with_defaults="report-all").data_xml
        assert "module notes" in client.get_schema("notes").data

        with pytest.raises(RPCError) as refusal:
            client.edit_config(f"<config>{notes('<pages>0</pages>')}</config>")
        assert (refusal.value.tag, refusal.value.path.strip()) == ("invalid-value", "/n:notes/n:pages")
        client.kill_session(str(server.session().id))


@pytest.mark.parametrize("transport", ["system", "paramiko"])
def test_scrapli_netconf(serve, tmp_path, transport):
    # Its paramiko transport reads only RSA keys.
    subprocess.run(["ssh-keygen", "-q", "-t", "rsa", "-b", "2048", "-N", "", "-f", tmp_path / "key"], check=True)
    server = serve(f"--user={Server.superuser}={tmp_path}/key.pub", **MODULE)
    login = {"auth_username": server.superuser, "auth_private_key": str(tmp_path / "key"), "auth_strict_key": False}
    with NetconfDriver(
        "127.0.0.1", server.port, transport=transport, transport_options={"enable_rsa2": True}, **login
    ) as client:
        steps = [
            client.lock("candidate"),
            client.edit_config(f"<config>{notes('<title>scrapli</title>')}</config>", "candidate"),
            client.validate("candidate"),
            client.commit(),
            client.unlock("candidate"),
            client.get(notes()),
        ]
        assert [step.result for step in steps if step.failed] == []
        assert steps[-1].xml_result.findtext(".//{*}title") == "scrapli"
        assert client.edit_config(f"<config>{notes('<pages>0</pages>')}</config>", "candidate").failed


@pytest.mark.skipif(not shutil.which("yangcli"), reason="yangcli is not installed")
@pytest.mark.parametrize("kind", ["ed25519", "rsa"])
def test_yangcli_loads_the_toaster_and_toasts(serve, tmp_path, kind):
    key = tmp_path / "key"
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", key], check=True)
    server = serve(f"--user={Server.superuser}={key}.pub")
    subscriber = server.session()
    subscriber.subscribe()

    def yangcli(*commands):
        (script := tmp_path / "script").write_text("\n".join(commands) + "\n")
        login = [f"--user={server.superuser}", f"--private-key={key}", f"--public-key={key}.pub"]
        command = ["yangcli", "--server=127.0.0.1", f"--ncport={server.port}", *login, "--password=unused"]
        done = subprocess.run(
            [*command, "--batch-mode", f"--run-script={script}"],
            env={"HOME": str(tmp_path), "PATH": os.environ["PATH"], "TERM": "dumb"},
            cwd=tmp_path,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0 and "Error" not in done.stdout, done.stdout + done.stderr
        return done.stdout

    assert "2009-11-20" in yangcli("load toaster")
    output = yangcli("create /toaster", "commit", "make-toast toasterDoneness=9", "sget /toaster", "cancel-toast")
    assert "toasterStatus down" in output
    assert subscriber.notification("toastDone").text("toastStatus") == "cancelled"


@pytest.fixture
def sshd(serve, shared_keys, tmp_path):
    """A server with its own SSH off, and the system's sshd in its place on the same loopback port."""
    if not Path("/usr/sbin/sshd").exists():
        pytest.skip("sshd is not installed")
    server = serve("--no-listen", **MODULE)
    settings = [
        f"ListenAddress 127.0.0.1:{server.port}",
        f"HostKey {shared_keys}/host-keys/ssh_host_ed25519_key",
        f"AuthorizedKeysFile {server.key}.pub",
        f"Subsystem netconf {WASIL} netconf-subsystem --socket {server.socket}",
        f"AllowUsers {server.superuser}",
        *("AuthenticationMethods publickey", "PidFile none", "StrictModes no", "UsePAM no", "DisableForwarding yes"),
    ]
    (config := tmp_path / "sshd_config").write_text("\n".join(settings) + "\n")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", server.port)) == 0

    assert not listening()
    with subprocess.Popen(["/usr/sbin/sshd", "-D", "-e", "-f", config]) as daemon:
        try:
            eventually(listening, "sshd")
            yield server
        finally:
            daemon.terminate()


def test_behind_the_systems_sshd(sshd):
    with sshd.ncclient() as client:
        client.edit_config(f"<config>{notes('<title>relayed</title>')}</config>", target="running")
        state = client.dispatch(to_ele("<get><filter><netconf-state><sessions/></netconf-state></filter></get>"))
        assert etree.fromstring(state.xml.encode()).findtext(".//{*}username") == sshd.superuser
    with Session.through(sshd.ssh_command()) as session:
        assert session.get_config().text("title") == "relayed"


def test_the_relay_says_when_no_server_is_there(tmp_path):
    done = subprocess.run([WASIL, "netconf-subsystem", "--socket", tmp_path / "none"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert str(tmp_path / "none") in done.stderr
