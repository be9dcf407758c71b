"""What the server says of itself, and its own operations."""

import hashlib
import os
import shutil
import subprocess

import pytest
from lxml import etree

from support import PLUGINS, PUBLISHED_YANG, ROOT, eventually

YUMA = "http://netconfcentral.org/ns/yuma-system"
MONITORING = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"'
MINE = 'xmlns="http://netconfcentral.org/ns/yuma-mysession"'
LIBRARY = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"'
YANG = {
    "lamp": """module lamp { namespace urn:lamp; prefix l; include bulb; revision 2026-01-01;
        feature dim; feature glow; container lamp { leaf watts { type uint8; default 40; } leaf name { type string; } } }""",
    "bulb": "submodule bulb { belongs-to lamp { prefix l; } leaf bulb { type string; } }",
}


def get_schema(name, more=""):
    return f"<get-schema {MONITORING}><identifier>{name}</identifier>{more}</get-schema>"


@pytest.mark.skipif(not shutil.which("yanglint"), reason="yanglint is not installed")
def test_all_of_its_state_is_valid_by_yanglint(serve, tmp_path):
    session = serve(modules=["toaster", "lamp"], yang=YANG).session()
    session.rpc("<lock><target><running/></target></lock>")
    data = etree.fromstring(session.get().xml.encode())[0]
    assert len(data) >= 7
    (tmp_path / "data.xml").write_bytes(b"".join(map(etree.tostring, data)))
    names = ["ietf-netconf-monitoring", "ietf-netconf-acm", "nc-notifications", "yuma-system", "wasil-system"]
    modules = [next((ROOT / "modules").glob(f"{name}@*")) for name in names]
    command = ["yanglint", "-y", "-t", "data", "-p", ROOT / "modules", *modules, tmp_path / "data.xml"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_every_listed_schema_can_be_fetched(serve):
    session = serve(modules=["lamp"], yang=YANG).session()
    listed = session.get(f"<netconf-state {MONITORING}><schemas/></netconf-state>").all("schema")
    assert {"bulb", "wasil-system", "ietf-yang-types"} <= {it.findtext("identifier") for it in listed}
    for schema in listed:
        name, version, kind = (schema.findtext(leaf) for leaf in ("identifier", "version", "format"))
        kind = kind.split(":")[-1]
        reply = session.rpc(get_schema(name, f"<version>{version}</version><format>{kind}</format>"))
        assert reply.all(f"data/*[@name = '{name}']") if kind == "yin" else f"module {name} " in reply.text("data")
    assert session.refused(get_schema("lamp", "<format>xsd</format>")).tag == "invalid-value"
    assert session.refused(get_schema("../lamp")).tag == "invalid-value"


def test_get_schema_prefers_the_published_text(serve):
    ours = serve().session().rpc(get_schema("ietf-netconf-acm")).text("data")
    assert ours == next((ROOT / "modules").glob("ietf-netconf-acm@*")).read_text()
    published = serve(modpath=[PUBLISHED_YANG]).session().rpc(get_schema("ietf-netconf-acm")).text("data")
    assert published == (PUBLISHED_YANG / "ietf-netconf-acm.yang").read_text()


def test_both_libraries_show_features_and_submodules(serve):
    session = serve(yang=YANG).session()
    session.load("lamp", "<feature>dim</feature>")
    for tree in ("yang-library", "modules-state"):
        reply = session.get(f"<{tree} {LIBRARY}/>")
        assert reply.texts("module[name = 'lamp']/feature") == ["dim"]
        assert reply.texts("module[name = 'lamp']/submodule/name") == ["bulb"]


def test_statistics_outlive_their_sessions(serve):
    server = serve()
    session, dropped = server.session(), server.session()
    dropped.refused("<nonsense/>")
    dropped.close()

    def statistics():
        return session.get(f"<netconf-state {MONITORING}><statistics/></netconf-state>")

    eventually(lambda: statistics().text("dropped-sessions") == "1", "the session to end")
    assert (statistics().text("in-sessions"), statistics().text("out-rpc-errors")) == ("2", "1")


def test_system_and_the_log_level(serve):
    server = serve("--log-level=warn")
    session = server.session()
    system = session.get(f'<system xmlns="{YUMA}"/>')
    assert (system.text("sysName"), system.text("release")) == (os.uname().nodename, os.uname().release)
    assert system.text("sysLogLevel") == "warn"
    assert system.text("sysNetconfServerCLI/port") == str(server.port)
    assert not server.session("guest").get(f'<system xmlns="{YUMA}"/>').all("sysNetconfServerCLI")
    session.rpc(f'<set-log-level xmlns="{YUMA}"><log-level>debug</log-level></set-log-level>')
    assert session.get(f'<system xmlns="{YUMA}"/>').text("sysLogLevel") == "debug"


@pytest.mark.parametrize(
    "namespace", ["http://yuma123.org/ns/yuma123-system", "http://yumaworks.com/ns/yumaworks-system"]
)
def test_the_forks_namespaces_are_answered_in_kind(serve, namespace):
    session = serve(yang=YANG).session()
    reply = session.rpc(f'<load xmlns="{namespace}"><module>lamp</module><save-config>true</save-config></load>')
    assert f'<mod-revision xmlns="{namespace}">2026-01-01</mod-revision>' in reply.xml
    session.rpc(f'<unload xmlns="{namespace}"><module>lamp</module></unload>')
    assert session.refused(get_schema("lamp")).tag == "invalid-value"


def test_my_session_is_mine_alone(serve):
    server = serve(modules=["lamp"], yang=YANG)
    mine, other = server.session(), server.session()
    mine.edit('<lamp xmlns="urn:lamp"><name>a</name></lamp>')
    mine.rpc(f"<set-my-session {MINE}><with-defaults>report-all</with-defaults></set-my-session>")
    mine.rpc(f"<set-my-session {MINE}><indent>4</indent></set-my-session>")
    settings = mine.rpc(f"<get-my-session {MINE}/>")
    assert (settings.text("with-defaults"), settings.text("indent")) == ("report-all", "4")
    assert "\n        <watts>40</watts>" in mine.get_config('<lamp xmlns="urn:lamp"/>').xml
    assert '<lamp xmlns="urn:lamp"><name>a</name></lamp>' in other.get_config().xml


def test_backups_are_listed_restored_and_deleted(serve):
    session = serve(modules=["lamp"], yang=YANG).session()

    def request(name, more=""):
        return f'<{name} xmlns="urn:wasil:system"><filename>one</filename>{more}</{name}>'

    session.edit('<bulb xmlns="urn:lamp">old</bulb>')
    session.rpc(request("backup"))
    session.refused(request("backup"))
    session.rpc(request("backup", "<overwrite>true</overwrite>"))
    assert session.get('<backups xmlns="urn:wasil:system"/>').texts("name") == ["one"]
    session.edit('<bulb xmlns="urn:lamp">new</bulb>')
    session.rpc(request("restore"))
    assert session.get_config().text("bulb") == "old"
    session.rpc(request("delete-backup"))
    session.refused(request("restore"))
    assert session.refused(request("backup").replace("one", "../one")).tag == "invalid-value"


def test_plugins_shows_each_plugin(serve):
    plugin = serve(modules=["toaster"]).session().get('<plugins xmlns="urn:wasil:system"/>')
    assert plugin.text("sha256") == hashlib.sha256((PLUGINS / "toaster.wasm").read_bytes()).hexdigest()
    assert [plugin.text(f"plugin/{leaf}") for leaf in ("name", "state", "restarts")] == ["toaster", "running", "0"]
    assert all(int(plugin.text(f"plugin/{leaf}")) > 0 for leaf in ("calls", "fuel", "memory"))
    assert plugin.all("limit")
