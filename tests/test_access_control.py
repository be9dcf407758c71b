"""NACM and Yuma's marks: what is refused, and that nothing hidden leaks."""

import pytest

from support import RpcError
from support.gauges import G, call, history, reset

V = 'xmlns="urn:vault"'
NACM = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm"'
VAULT = """
module vault {
  yang-version 1.1;
  namespace "urn:vault";
  prefix v;
  import yuma-ncx { prefix ncx; }
  import yuma-nacm { prefix old; }
  container vault {
    list account {
      key name;
      unique pin;
      leaf name { type string; }
      leaf pin { type uint16; }
      leaf password { type string; ncx:password; }
      leaf serial { type string; ncx:user-write "create delete"; }
    }
    leaf motd { type string; }
    leaf policy { type string; ncx:secure; }
    container keys { old:very-secure; leaf master { type string; } }
    choice lock { leaf padlock { type string; } leaf bolt { type string; } }
  }
  rpc drill { ncx:secure; }
}
"""


def account(name, content=""):
    return f"<vault {V}><account><name>{name}</name>{content}</account></vault>"


def rule(action, operations="*", path=None, **more):
    prefixes = 'xmlns:v="urn:vault" xmlns:g="urn:wasil:test:gauges"'
    content = "".join(f"<{name.replace('_', '-')}>{it}</{name.replace('_', '-')}>" for name, it in more.items())
    content += f"<path {prefixes}>{path}</path>" if path else ""
    return f"{content}<access-operations>{operations}</access-operations><action>{action}</action>"


def set_rules(admin, *rules, write="deny"):
    listed = "".join(f"<rule><name>{number}</name>{it}</rule>" for number, it in enumerate(rules))
    group = "<group><name>staff</name><user-name>alice</user-name><user-name>bob</user-name></group>"
    content = f"<groups>{group}</groups><rule-list><name>l</name><group>staff</group>{listed}</rule-list>"
    admin.edit(f'<nacm {NACM} nc:operation="replace"><write-default>{write}</write-default>{content}</nacm>')


def refusal(session, config):
    with pytest.raises(RpcError) as raised:
        session.edit(config)
    return raised.value


def xpath(session, select):
    return session.rpc(f'<get><filter type="xpath" xmlns:v="urn:vault" select="{select}"/></get>')


@pytest.fixture
def server(serve):
    return serve(modules=["vault", "gauges"], yang={"vault": VAULT})


@pytest.fixture
def admin(server):
    session = server.session()
    session.edit(account("alice", "<pin>1111</pin><password>swordfish</password>"))
    session.edit(account("boss", "<pin>2222</pin>"))
    session.edit(f"<vault {V}><motd>hi</motd><policy>p</policy><keys><master>m</master></keys></vault>")
    return session


@pytest.fixture
def alice(server):
    return server.session("alice")


def test_marks_deny_until_a_rule_permits(admin, alice):
    set_rules(admin, write="permit")
    seen = alice.get_config()
    assert (seen.text("policy"), seen.text("master")) == ("p", None)
    alice.edit(f"<vault {V}><motd>mine</motd></vault>")
    assert refusal(alice, f"<vault {V}><policy>q</policy></vault>").tag == "access-denied"
    assert refusal(alice, f'<vault {V} nc:operation="delete"/>').tag == "access-denied"
    assert alice.refused(f"<drill {V}/>").tag == "access-denied"

    set_rules(admin, rule("permit", module_name="vault"))
    assert alice.get_config().text("master") == "m"
    alice.edit(f"<vault {V}><policy>q</policy></vault>")
    alice.rpc(f"<drill {V}/>")


def test_user_write_binds_even_the_superuser(admin):
    admin.edit(account("boss", "<serial>1</serial>"))
    assert refusal(admin, account("boss", "<serial>2</serial>")).tag == "access-denied"
    admin.edit(account("boss", '<serial nc:operation="delete"/>'))


def test_a_path_can_name_the_user(server, admin, alice):
    set_rules(admin, rule("permit", path="/v:vault/v:account[v:name=$USER]"), rule("deny", path="/v:vault/v:account"))
    assert alice.get_config().texts("account/name") == ["alice"]
    alice.edit(account("alice", "<pin>3</pin>"))
    assert refusal(server.session("bob"), account("alice", "<pin>4</pin>")).tag == "access-denied"


def test_a_wrong_path_is_refused(admin):
    for path in ("/v:vault/[", "/undeclared:vault", "//v:pin", "/v:vault/v:account[v:pin > 1]"):
        with pytest.raises(RpcError, match="is no path for a rule"):
            set_rules(admin, rule("deny", path=path))


def test_a_rule_waits_for_its_module(serve):
    server = serve(yang={"vault": VAULT})
    admin = server.session()
    set_rules(admin, rule("deny", path="/v:vault/v:motd"))
    admin.load("vault")
    admin.edit(f"<vault {V}><motd>hi</motd><bolt>b</bolt></vault>")
    for _ in ("now", "after a restart"):
        seen = server.session("alice").get_config()
        assert (seen.text("bolt"), seen.text("motd")) == ("b", None)
        server.restart()


def test_a_displaced_case_needs_no_right(admin, alice):
    admin.edit(f"<vault {V}><padlock>p</padlock></vault>")
    set_rules(admin, rule("permit", "create", "/v:vault/v:bolt"))
    alice.edit(f"<vault {V}><bolt>b</bolt></vault>")
    assert admin.get_config().text("padlock") is None


def test_commit_and_copy_check_what_they_change(admin, alice):
    set_rules(admin, rule("permit", path="/v:vault/v:motd"))
    admin.edit(account("boss", "<pin>5</pin>"), target="candidate")
    assert alice.refused("<commit/>").tag == "access-denied"
    admin.rpc("<discard-changes/>")
    alice.edit(f"<vault {V}><motd>mine</motd></vault>", target="candidate")
    alice.commit()
    wipe = "<copy-config><target><running/></target><source><config/></source></copy-config>"
    assert alice.refused(wipe).tag == "access-denied"


def test_filters_reveal_nothing(admin, alice):
    set_rules(admin, rule("deny", "read", "/v:vault/v:account/v:pin"))
    assert admin.get(f"<vault {V}><account><pin>2222</pin></account></vault>").texts("name") == ["boss"]
    assert not alice.get(f"<vault {V}><account><pin>2222</pin></account></vault>").all("vault")
    for select in ("/v:vault/v:account[v:pin = 2222]", "/v:vault/v:motd[contains(.., '2222')]", "/v:vault[//v:master]"):
        assert xpath(admin, select).all("vault"), select
        assert not xpath(alice, select).all("vault"), select


def test_errors_reveal_nothing(admin, alice):
    hide_boss = rule("deny", path="/v:vault/v:account[v:name='boss']")
    set_rules(admin, hide_boss, rule("deny", path="/v:vault/v:account[v:name='nobody']"), write="permit")
    clash = refusal(alice, account("alice", "<pin>2222</pin>"))
    assert clash.tag == "operation-failed"
    assert "boss" not in clash.reply.xml
    assert "boss" not in refusal(alice, f'<vault {V} nc:operation="delete"/>').reply.xml

    # Whether the entry exists, and whether a guess is right, make no difference.
    def answer(config):
        error = refusal(alice, config)
        return error.tag, error.message, error.path

    probes = [
        f'<vault {V}><account nc:operation="{operation}"><name>{name}</name>{content}</account></vault>'
        for operation in ("create", "delete", "remove", "merge")
        for name in ("boss", "nobody")
        for content in ("", "<pin>2222</pin>", "<pin>1</pin>")
    ]
    assert len({answer(probe) for probe in probes}) == 1


def test_a_password_is_neither_shown_nor_matched(server, admin, alice):
    assert admin.get_config().text("password") == "****"
    assert not admin.get(f"<vault {V}><account><password>swordfish</password></account></vault>").all("vault")
    assert not xpath(admin, "/v:vault/v:account[starts-with(v:password, 's')]").all("vault")
    assert refusal(alice, account("alice", "<password>swordfish</password>")).tag == "access-denied"
    admin.edit(account("alice", "<password>****</password>"))
    server.stop()
    assert "swordfish" in server.startup_file.read_text()
    assert "swordfish" not in server.log()


def test_a_lock_reveals_no_hidden_node(admin, alice):
    set_rules(admin, rule("deny", "read", "/v:vault/v:account[v:name='boss']"))
    select = '<select xmlns:v="urn:vault">/v:vault/v:account</select>'
    admin.rpc(f'<partial-lock xmlns="urn:ietf:params:xml:ns:netconf:partial-lock:1.0">{select}</partial-lock>')
    locks = '<netconf-state xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"><datastores/></netconf-state>'
    assert "boss" in admin.get(locks).xml
    assert len(alice.get(locks).all("locked-node")) == 1
    assert "boss" not in alice.get(locks).xml


def test_change_events_leave_out_hidden_edits(admin, alice):
    set_rules(admin, rule("deny", "read", "/v:vault/v:account[v:name='boss']"))
    alice.subscribe()
    admin.edit(f"<vault {V}><account><name>boss</name><pin>9</pin></account><motd>new</motd></vault>")
    for name in ("netconf-config-change", "sysConfigChange"):
        event = alice.notification(name)
        assert len(event.all("edit")) == 1
        assert "boss" not in event.xml


def test_denying_a_base_event_denies_its_yuma_twin(server, admin, alice):
    set_rules(admin, rule("deny", notification_name="netconf-config-change"))
    alice.subscribe()
    admin.edit(f"<vault {V}><motd>new</motd></vault>")
    server.session()
    assert alice.notification().all("netconf-session-start")
    assert admin.get(f"<nacm {NACM}/>").text("denied-notifications") == "2"


def test_actions_nested_notifications_and_state_follow_the_data_rules(admin, alice):
    set_rules(
        admin,
        rule("deny", "read", "/g:panel/g:slot[g:name='big']"),
        rule("deny", "exec", "/g:panel/g:slot[g:name='a']/g:reset"),
        rule("deny", "read", "/g:readings"),
    )
    admin.edit(f"<panel {G}><slot><name>a</name></slot></panel>")
    assert [alice.refused(reset(slot)).tag for slot in ("a", "big")] == ["access-denied"] * 2
    assert alice.rpc(reset("spare")).text("slot") == "spare"

    history(admin)
    assert alice.get().texts("slot/name") == ["a", "spare"]
    assert history(admin) == ["health a", "health spare"]

    alice.subscribe()
    call(admin, "heat", slot="big")
    call(admin, "heat", slot="a", note="n")
    event = alice.notification("hot")
    assert (event.text("name"), event.text("note"), event.text("serial")) == ("a", "n", None)


@pytest.mark.parametrize("namespace", ["urn:wasil:system", "http://yumaworks.com/ns/yumaworks-system"])
def test_an_alias_is_judged_as_the_operation_itself(admin, alice, namespace):
    backup = f'<backup xmlns="{namespace}"><filename>one</filename></backup>'
    assert alice.refused(backup).tag == "access-denied"
    assert alice.refused(f'<backup xmlns="{namespace}"><nonsense/></backup>').tag == "access-denied"
    set_rules(admin, rule("permit", "exec", module_name="wasil-system", rpc_name="backup"))
    alice.rpc(backup)


def test_the_server_s_own_operations_are_denied_by_default(alice):
    yuma = ["load", "restart", "shutdown", "set-log-level"]
    ours = ["unload", "upgrade", "load-bundle", "unload-bundle", "restore", "delete-backup", "forget-subagent"]
    for names, namespace in ((yuma, "http://netconfcentral.org/ns/yuma-system"), (ours, "urn:wasil:system")):
        for name in names:
            assert alice.refused(f'<{name} xmlns="{namespace}"/>').tag == "access-denied", name
    alice.rpc('<no-op xmlns="http://netconfcentral.org/ns/yuma-system"/>')


@pytest.mark.parametrize(
    ("mode", "reads", "writes", "reads_secrets"),
    [
        ("enforcing", False, False, False),
        ("permissive", True, False, False),
        ("disabled", True, True, False),
        ("off", True, True, True),
    ],
)
def test_yuma_s_modes(serve, mode, reads, writes, reads_secrets):
    server = serve(f"--access-control={mode}", modules=["vault"], yang={"vault": VAULT})
    admin, alice = server.session(), server.session("alice")
    admin.edit(f"<vault {V}><motd>hi</motd><keys><master>m</master></keys></vault>")
    set_rules(admin, rule("deny", path="/v:vault"))
    seen = alice.get_config()
    assert (bool(seen.all("motd")), bool(seen.all("master"))) == (reads, reads_secrets)
    if writes:
        alice.edit(f"<vault {V}><motd>mine</motd></vault>")
    else:
        assert refusal(alice, f"<vault {V}><motd>mine</motd></vault>").tag == "access-denied"


def test_a_rule_with_a_key_waits_for_its_module(serve):
    shop = "module shop { namespace urn:shop; prefix s; list till { key id; leaf id { type uint8; } } }"
    server = serve(modules=["vault"], yang={"vault": VAULT, "shop": shop})
    admin = server.session()
    admin.edit(f"<vault {V}><motd>hi</motd></vault>")
    set_rules(admin, """<path xmlns:s="urn:shop">/s:till[s:id='7']</path><action>deny</action>""")
    for _ in range(2):
        assert server.session("alice").get_config().text("motd") == "hi"
        admin.load("shop")
        admin.edit("".join(f'<till xmlns="urn:shop"><id>{number}</id></till>' for number in (7, 8)))
        assert server.session("alice").get_config().texts("till/id") == ["8"]
        admin.unload("shop")
    assert server.restart().session("alice").get_config().text("motd") == "hi"
