"""`wasil cli` in batch mode, against Yuma's server."""

import getpass
import json
import re
import shutil
import socket
import subprocess
import threading

import pytest

from support import ROOT
from support.cli import SHOP, Cli

LAUNCHER = ROOT / "tests/bench/start-netconfd"

pytestmark = pytest.mark.skipif(not shutil.which("netconfd", path="/usr/sbin"), reason="netconfd is not installed")


def serve(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    # netconfd cannot create an entry of a list that has an action.
    (module := folder / SHOP.name).write_text(re.sub(r"(?s)action order \{.*?\n      \}", "", SHOP.read_text()))
    subprocess.run([LAUNCHER, "start", folder, str(port), module], check=True)
    login = ["--user", getpass.getuser(), "--private-key", folder / "client_key"]
    yield Cli(folder, ["--server", "127.0.0.1", "--port", port, "--known-hosts", folder / "known_hosts", *login])
    subprocess.run([LAUNCHER, "stop", folder], check=True)


@pytest.fixture(scope="module")
def netconfd(tmp_path_factory):
    yield from serve(tmp_path_factory.mktemp("netconfd"))


@pytest.fixture
def own_netconfd(tmp_path_factory):
    """For a shell with an empty cache: netconfd frees memory twice when it serves its schemas again."""
    yield from serve(tmp_path_factory.mktemp("netconfd"))


@pytest.fixture
def cli(netconfd):
    yield netconfd
    netconfd("discard-changes; remove /shop; commit")


def test_every_module_of_the_server_compiles(cli):
    done = cli.run("--run-command", "list modules")
    assert "urn:example:shop" in done.stdout
    assert done.stderr == ""


def test_a_first_request_that_arrives_with_the_hello_is_answered(own_netconfd, tmp_path_factory):
    def relay():
        ssh, pipe = (own_netconfd.home / "connect").read_text().split(), subprocess.PIPE
        with (
            listener.accept()[0] as near,
            subprocess.Popen(ssh, stdin=pipe, stdout=pipe, bufsize=0) as far,
            subprocess.Popen("cat", stdin=far.stdout, stdout=near),
        ):
            held = b""
            while b"</rpc>" not in held and (received := near.recv(1 << 16)):
                held += received
            far.stdin.write(held)
            while received := near.recv(1 << 16):
                far.stdin.write(received)
            far.stdin.close()

    path = tmp_path_factory.mktemp("relay") / "socket"
    with socket.create_server(str(path), family=socket.AF_UNIX) as listener:
        threading.Thread(target=relay, daemon=True).start()
        assert Cli(own_netconfd.home, ["--socket", path, "--timeout", 20])("no-op") == "ok\n"


def test_edits_reach_running_by_a_later_commit(cli):
    cli("create /shop/item[tea] price=3; merge /shop/pay cash")
    assert "item tea" in cli("diff")
    cli("commit")
    assert cli("sget /shop/item[tea]/price") == "shop\n  item tea\n    price 3\n"
    cli("get-locks; release-locks; insert /shop/item[rye] order=first; delete /shop/item[tea]/price")
    # netconfd's commit forgets where an entry was inserted, so the order is read before it.
    assert json.loads(cli("xget-config /shop source=candidate format=json")) == {
        "shop:shop": {"pay": "shop:cash", "item": [{"name": "rye"}, {"name": "tea"}]}
    }
    assert "item rye" in cli("save; sget-config /shop")


def test_a_refusal_is_in_words(cli):
    cli("create /shop/item[tea]")
    message = cli.refused("create /shop/item[tea]")
    assert "tag: data-exists" in message
    assert "path: " in message
    assert "it is not wasil" in cli.refused("plugins")


def test_its_own_operations_and_state(cli):
    assert cli("no-op") == "ok\n"
    assert "in-rpcs " in cli("sget /netconf-state/sessions")
    assert "date-and-time, mandatory" in cli("help set-current-datetime")
