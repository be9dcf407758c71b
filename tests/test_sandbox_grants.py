"""Each grant, allowed and denied side by side, on the test's own folders and loopback listeners."""

import socket
from pathlib import Path

import pytest

from support import ROOT, RpcError, eventually
from support.sandbox import attempt, misbehave, repack, status

NEIGHBOUR = """
module neighbour {
  yang-version 1.1; namespace "urn:neighbour"; prefix n;
  import yuma-ncx { prefix ncx; }
  revision 2026-01-02;
  feature garden;
  container neighbour {
    leaf name { type string; }
    leaf key { type string; ncx:password; }
  }
}"""
NEIGHBOUR_DATA = '<neighbour xmlns="urn:neighbour"><name>Ned</name><key>hunter2</key></neighbour>'
PROBE_YANG = (ROOT / "plugins/fixtures/probe/yang/probe.yang").read_text()


class Probe:
    def __init__(self, server):
        self.server, self.session = server, server.session()

    def does(self, *what):
        return self.session.rpc(attempt(*what)).text("result")

    def cannot(self, *what):
        message = self.session.refused(attempt(*what)).message
        assert status(self.session, "probe").text("restarts") == "0"
        return message


@pytest.fixture
def probe(serve):
    def start(grants=""):
        config = f"[plugin.probe.grants]\n{grants}"
        started = Probe(serve(modules=["neighbour", "probe"], yang={"neighbour": NEIGHBOUR}, config=config))
        started.session.edit(NEIGHBOUR_DATA)
        return started

    return start


@pytest.fixture
def files(tmp_path):
    """`open/a`, `open/b` and `closed/secret`, each holding its own name."""
    for name in ("open/a", "open/b", "closed/secret"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(Path(name).name)
    return tmp_path


def listener(kind=socket.SOCK_STREAM):
    made = socket.socket(type=kind)
    made.settimeout(60)
    made.bind(("127.0.0.1", 0))
    if kind == socket.SOCK_STREAM:
        made.listen()
    return made


def port(of):
    return of.getsockname()[1]


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("folder", "folders"),
        ("file", "files"),
        ("network", "network"),
        ("program", "programs"),
        ("read", "read"),
        ("secrets", "secrets"),
        ("edit", "edit"),
        ("hook", "hook"),
        ("system", "system"),
        ("impersonate", "wasil-system"),
    ],
)
def test_a_grant_that_the_manifest_does_not_ask_for_gives_nothing(serve, how, cause):
    nacm = '["ietf-netconf-acm"]'
    grants = f"""[plugin.rogue.grants]
        files = ["/proc/version"]\nnetwork = ["127.0.0.1:*"]\nprograms = ["true"]\nsystem = true
        read = ["yuma-system"]\nsecrets = {nacm}\nedit = {nacm}\nhook = {nacm}"""
    session = serve(modules=["rogue"], config=grants).session()
    error = session.refused(misbehave(how))
    assert "rogue" in error.message and cause in error.message
    session.rpc(misbehave("behave"))


def test_a_plugin_has_its_settings_and_no_environment(serve):
    probe = Probe(serve(modules=["probe"], config="[plugin.probe.settings]\nslots = [1, 2]"))
    assert probe.does("settings") == '[("slots", "1"), ("slots", "2")]'
    assert probe.does("environment") == "[]"


def test_a_plugin_sees_the_schema_with_no_grant(probe):
    plugin = probe()
    assert plugin.does("module", "neighbour") == 'Some("2026-01-02") ["garden"]'
    assert plugin.does("schema", "neighbour").splitlines() == [
        "container /neighbour:neighbour",
        "leaf /neighbour:neighbour/name string",
        "leaf /neighbour:neighbour/key string yuma-ncx:password",
    ]


def test_read_only_folder(probe, files):
    (files / "open/link").symlink_to("../closed/secret")
    (files / "open/absolute").symlink_to(files / "closed/secret")
    plugin = probe(f"folders = ['{files}/open']")
    assert plugin.does("read", files / "open/a") == "a"
    assert plugin.does("list", files / "open") == "4"

    for path in ("closed/secret", "open/../closed/secret", "open/link", "open/absolute"):
        plugin.cannot("read", files / path)
    plugin.cannot("write", files / "open/a", "changed")
    plugin.cannot("remove", files / "open/a")
    assert (files / "open/a").read_text() == "a"


def test_writable_folder(probe, files):
    plugin = probe(f"folders = [{{ path = '{files}/open', writable = true }}]")
    plugin.does("write", files / "open/new", "text")
    plugin.does("remove", files / "open/a")
    assert (files / "open/new").read_text() == "text" and not (files / "open/a").exists()

    plugin.cannot("write", files / "open/../closed/secret", "changed")
    assert (files / "closed/secret").read_text() == "secret"


def test_single_files(probe, files):
    plugin = probe(f"files = ['{files}/open/a', '/proc/version', {{ path = '{files}/open/new', writable = true }}]")
    assert (plugin.does("read", files / "open/a"), plugin.does("size", files / "open/a")) == ("a", "1")
    assert plugin.does("read", "/proc/version") == Path("/proc/version").read_text()
    plugin.does("write", files / "open/new", "text")
    assert (files / "open/new").read_text() == "text"

    for path in ("open/b", "open/a/../b"):
        plugin.cannot("read", files / path)
    plugin.cannot("list", files / "open")
    plugin.cannot("write", files / "open/a", "changed")
    assert (files / "open/a").read_text() == "a"


def test_a_single_file_is_not_followed_when_it_becomes_a_link(probe, files):
    plugin = probe(f"files = ['{files}/open/a']")
    (files / "open/a").unlink()
    (files / "open/a").symlink_to(files / "closed/secret")
    plugin.cannot("read", files / "open/a")


def test_a_manifest_cannot_leave_the_granted_folder_by_asking_for_a_link(serve, files):
    (files / "open/link").symlink_to(files / "closed")
    server = serve(config=f"[plugin.probe.grants]\nfolders = ['{files}/open']")
    repack(
        "probe", server.runpath, f"name = 'probe'\nversion = '1'\ngrants.folders = ['{files}/open/link']", PROBE_YANG
    )
    with pytest.raises(RpcError, match="a link leads out"):
        server.session().load("probe")


def test_paths_that_would_expose_the_server_are_refused(serve):
    server = serve()
    session = server.session()
    for grant in [
        f"folders = ['{server.state_dir}']",
        f"folders = ['{server.folder}']",
        f"files = ['{server.startup_file}']",
        f"files = ['{server.config}']",
        f"folders = [{{ path = '{server.runpath}', writable = true }}]",
        "folders = ['/proc']",
        "files = ['/proc/self/mem']",
    ]:
        server.config.write_text(f"[plugin.probe.grants]\n{grant}")
        with pytest.raises(RpcError, match="is refused: it would"):
            session.load("probe")


def test_a_missing_required_grant_is_refused_with_the_lines_that_mend_it(serve, files):
    server = serve()
    manifest = f"name = 'probe'\nversion = '1'\n[grants]\nfolders = ['{files}/open']\nprograms = ['echo <[a-z]+>']"
    repack("probe", server.runpath, manifest, PROBE_YANG)
    plugin = Probe(server)
    with pytest.raises(RpcError) as refusal:
        plugin.session.load("probe")

    server.config.write_text(refusal.value.message[refusal.value.message.index("[plugin.probe.grants]") :])
    plugin.session.load("probe")
    assert plugin.does("read", files / "open/a") == "a"


def test_upgrade_rereads_the_grants(probe, files):
    plugin = probe(f"folders = ['{files}/open']")
    plugin.server.config.write_text(f"[plugin.probe.grants]\nfolders = ['{files}/closed']")
    plugin.session.upgrade("probe")
    assert plugin.does("read", files / "closed/secret") == "secret"
    plugin.session.refused(attempt("read", files / "open/a"))
    assert status(plugin.session, "probe").texts("grant") == [f'folders = ["{files}/closed"]']


def test_tcp_and_a_call_when_the_socket_is_ready(probe):
    with listener() as granted, listener() as other:
        plugin = probe(f"network = ['127.0.0.1:{port(granted)}']")
        plugin.session.send(attempt("receive", port(granted)))
        with granted.accept()[0] as connection:
            # The reply is owed, and meanwhile the plugin is free.
            plugin.server.session().edit('<neighbour xmlns="urn:neighbour"><name>Ann</name></neighbour>')
            connection.sendall(b"hello")
            assert plugin.session.reply().text("result") == "hello"

        assert "access-denied" in plugin.cannot("receive", port(other))


def test_udp(probe):
    with listener(socket.SOCK_DGRAM) as granted, listener(socket.SOCK_DGRAM) as other:
        plugin = probe(f"network = ['127.0.0.1:{port(granted)}']")
        plugin.does("send", port(granted), "hello")
        assert granted.recv(100) == b"hello"
        assert "access-denied" in plugin.cannot("send", port(other), "hello")


def test_listen(probe):
    with listener() as first, listener() as second:
        granted, other = port(first), port(second)
    plugin = probe(f"listen = ['127.0.0.1:{granted}']\nnetwork = ['127.0.0.1:{other}']")
    plugin.does("listen", granted)
    socket.create_connection(("127.0.0.1", granted)).close()
    for denied in (other, 0):
        assert "access-denied" in plugin.cannot("listen", denied)


def test_programs(probe):
    plugin = probe("programs = ['cat', 'env', 'false', 'no-such-program', 'echo link show', 'echo <[^ ]+>']")
    assert plugin.does("run", "echo", "link", "show").strip() == "link show"
    assert plugin.does("run", "cat") == "its input"
    assert plugin.does("run", "echo", "$HOME;*").strip() == "$HOME;*"
    assert sorted(line.split("=")[0] for line in plugin.does("run", "env").split()) == ["LC_ALL", "PATH"]
    assert plugin.does("spawn", "echo", "later").strip() == "0: later"
    assert plugin.does("spawn", "false").strip() == "1:"
    assert "not installed" in plugin.cannot("run", "no-such-program")

    for command in ["echo vrf exec", "echo link show more", "echo -n", "/bin/echo link show", "sleep 0"]:
        assert "no grant in programs" in plugin.cannot("run", *command.split())
    assert "no grant in programs" in plugin.cannot("spawn", "sleep", "0")


def test_a_program_that_fails_is_named_with_its_arguments(probe):
    plugin = probe("programs = ['sleep 1.2.3', 'no-such-program']")
    message = plugin.cannot("run", "sleep", "1.2.3")
    assert message.startswith("`sleep 1.2.3` ended with status 1: ") and "sleep: invalid" in message
    assert "`no-such-program` failed: " in plugin.cannot("run", "no-such-program")
    hurried = probe("programs = ['sleep 3600']\n[plugin.probe.limits]\nprogram-deadline = '100ms'")
    assert "`sleep 3600` failed: the program did not end in time" in hurried.cannot("run", "sleep", "3600")


def test_unload_kills_the_plugins_programs(probe):
    plugin = probe("programs = ['sleep 3600']")

    def children():
        threads = Path(f"/proc/{plugin.server.process.pid}/task").glob("*/children")
        return [pid for thread in threads for pid in thread.read_text().split()]

    plugin.session.send(attempt("spawn", "sleep", "3600"))
    eventually(children, "the program to start")
    plugin.server.session().unload("probe")
    with pytest.raises(RpcError, match="probe"):
        plugin.session.reply()
    eventually(lambda: not children(), "the program to end")


def test_read(probe):
    denied = probe()
    assert "read" in denied.cannot("get", "/neighbour:neighbour/name")
    assert "Ned" not in denied.does("get", "/") + denied.does("select", "//*")

    allowed = probe("read = ['neighbour']")
    assert allowed.does("get", "/neighbour:neighbour/name") == "Ned"
    assert allowed.does("select", "/neighbour:neighbour/name") == "Ned"


def test_secrets(probe):
    denied = probe("read = ['neighbour', 'ietf-netconf-acm']")
    for path in ("/neighbour:neighbour/key", "/ietf-netconf-acm:nacm"):
        assert "secrets" in denied.cannot("get", path)
    assert "hunter2" not in denied.does("get", "/neighbour:neighbour") + denied.does("select", "//*")
    assert denied.does("select", "/neighbour:neighbour[starts-with(key, 'h')]/name") == ""

    allowed = probe("read = ['neighbour', 'ietf-netconf-acm']\nsecrets = ['neighbour', 'ietf-netconf-acm']")
    assert allowed.does("get", "/neighbour:neighbour/key") == "hunter2"
    assert allowed.does("get", "/ietf-netconf-acm:nacm/enable-nacm") == "true"


def test_edit(probe):
    denied = probe("read = ['neighbour']")
    assert "edit" in denied.cannot("set", "/neighbour:neighbour/name", "Ann")
    assert denied.session.get_config().text("neighbour/name") == "Ned"

    allowed = probe("edit = ['neighbour']")
    allowed.does("set", "/neighbour:neighbour/name", "Ann")
    assert allowed.session.get_config().text("neighbour/name") == "Ann"


def test_hook(probe):
    denied = probe("read = ['neighbour']").does("seen")
    assert "hook" in denied and "Ned" not in denied

    allowed = probe("hook = ['neighbour']").does("seen")
    assert "Ned" in allowed and "hunter2" not in allowed


def test_system(probe):
    denied = probe().does("seen")
    assert "system = true" in denied and "login" not in denied

    allowed = probe("system = true")
    allowed.server.session("alice")
    assert "login: alice" in allowed.does("seen")


def load_with_yang(serve, body, asked="", granted=""):
    server = serve(modules=["neighbour"], yang={"neighbour": NEIGHBOUR}, config=f"[plugin.probe.grants]\n{granted}")
    yang = PROBE_YANG.replace("prefix probe;", "prefix probe; import neighbour { prefix n; }").rstrip()[:-1]
    repack("probe", server.runpath, f"name = 'probe'\nversion = '1'\n[optional-grants]\n{asked}", f"{yang}{body}}}")
    session = server.session()
    session.load("probe")
    return session


@pytest.mark.parametrize(
    ("grant", "body"),
    [
        ("augment", "augment /n:neighbour { leaf extra { type string; } }"),
        ("deviate", "deviation /n:neighbour/n:name { deviate not-supported; }"),
        ("secrets", "leaf guess { type string; must '. = /n:neighbour/n:key'; }"),
        ("secrets", "leaf guess { type leafref { path /n:neighbour/n:key; } }"),
    ],
)
def test_yang_that_reaches_into_another_module(serve, grant, body):
    line = f"{grant} = ['neighbour']"
    with pytest.raises(RpcError, match=grant):
        load_with_yang(serve, body, asked=line)
    load_with_yang(serve, body, asked=line, granted=line)


def test_a_constraint_on_another_module_needs_no_grant_and_names_its_plugin(serve):
    session = load_with_yang(serve, "leaf friend { type leafref { path /n:neighbour/n:name; } }")
    session.edit(NEIGHBOUR_DATA + '<friend xmlns="urn:wasil:test:probe">Ned</friend>')
    with pytest.raises(RpcError) as refusal:
        session.edit('<neighbour xmlns="urn:neighbour"><name>Ann</name></neighbour>')
    assert "plugin probe" in refusal.value.message.replace("`", "").replace('"', "")


@pytest.mark.parametrize(
    ("module", "namespace"),
    [("ietf-netconf-acm", "urn:mine"), ("mine", "urn:wasil:system"), ("mine", "urn:neighbour"), ("neighbour", "urn:x")],
)
def test_no_plugin_takes_the_name_or_namespace_of_another_module(serve, module, namespace):
    server = serve(modules=["neighbour"], yang={"neighbour": NEIGHBOUR})
    manifest = f"name = 'usurper'\nversion = '1'\nmodules = ['{module}']"
    repack("rogue", server.runpath, manifest, f'module {module} {{ namespace "{namespace}"; prefix m; }}')
    session = server.session()
    error = session.refused('<load-bundle xmlns="urn:wasil:system"><bundle>usurper</bundle></load-bundle>')
    assert module in error.message or namespace in error.message
    assert server.session().capabilities == session.capabilities
