"""The messages themselves, spoken by hand as docs/subagents.md describes them."""

import pytest

from support import Closed, RpcError, eventually
from support.subagents import Wire, await_state, states

YANG = {
    "m": """module m { yang-version 1.1; namespace urn:m; prefix m; revision 2026-01-01;
      container box { leaf note { type string; }
        list slot { key id; ordered-by user; leaf id { type uint8; } leaf a { type string; } leaf b { type string; }
          list stat { config false; key n; leaf n { type uint8; } leaf v { type uint8; } leaf w { type uint8; } }
          notification full; } }
      leaf size { type uint8; default 7; } }""",
    "other": "module other { namespace urn:o; prefix o; import m { prefix m; } augment /m:box { leaf hidden { type string; } } }",
    "late": "module late { namespace urn:l; prefix l; }",
}
BOX = "<path>/m:box</path>"


def box(content):
    return f'<box xmlns="urn:m">{content}</box>'


def slot(number, content=""):
    return f"<slot><id>{number}</id>{content}</slot>"


def send_edit(session, config, target="running"):
    session.send(f"<edit-config><target><{target}/></target><config>{config}</config></edit-config>")


def failure(session):
    with pytest.raises(RpcError) as error:
        session.reply()
    return error.value


def carry_out(wire):
    start = wire.expect("start-transaction")
    assert [wire.expect("continue-transaction").text("phase") for _ in range(2)] == ["apply", "commit"]
    return start


@pytest.fixture
def attach(serve):
    def start(handlers, options="", config=""):
        server = serve(yang=YANG, modules=["m", "other"], config=config)
        session, wire = server.session(), Wire(server.socket).register("m", handlers, options)
        await_state(session, "running", "hand")
        return session, wire

    return start


@pytest.mark.parametrize(("detail", "old", "new"), [("whole", "1x1y2", "1z1y2"), ("changes", "1x", "1z")])
def test_an_edit_carries_what_may_be_seen(attach, detail, old, new):
    session, wire = attach(BOX, f"<w:detail>{detail}</w:detail>")
    send_edit(session, box(slot(1, "<a>x</a><b>1y</b>") + slot(2) + '<hidden xmlns="urn:o">secret</hidden>'))
    start = carry_out(wire)
    assert (start.text("operation"), start.text("path"), start.text("target")) == ("create", "/m:box", "running")
    assert "secret" not in start.xml
    session.reply()

    send_edit(session, box(slot(1, "<a>z</a>")))
    start = carry_out(wire)
    assert ["".join(start.all(side)[0].itertext()) for side in ("curval", "newval")] == [old, new]
    session.reply()


def test_a_mirror_gets_only_changes_that_it_may_see(attach):
    session, wire = attach("", "<w:detail>mirror</w:detail>")
    wire.expect("mirror")
    session.edit(box(slot(1, "<a>x</a>") + '<hidden xmlns="urn:o">secret</hidden>'))
    session.edit(box('<hidden xmlns="urn:o">other secret</hidden>'))
    session.edit(box(slot(2)))
    sent = [wire.expect("mirror")]
    while not sent[-1].all("slot[id=2]"):
        sent.append(wire.expect("mirror"))
    assert not any("secret" in message.xml for message in sent)
    assert sum(len(message.all("tree[name='running']//slot[id=1]")) for message in sent) == 1


def test_validate_only_a_refusal_and_a_cancellation(attach):
    session, wire = attach("<path>/m:box/slot</path>", "<validate-complete/>")
    send_edit(session, box(slot(1) + slot(2)), "candidate")
    details = "<w:error-tag>in-use</w:error-tag><w:error-app-tag>busy</w:error-app-tag>"
    refusal = f"<error><error-message>a &lt; b</error-message><error-index>2</error-index>{details}</error>"
    start = wire.expect("start-transaction", refusal)
    assert (start.text("validate"), start.texts("keys/id")) == ("true", ["1", "2"])
    assert (start.texts("insert-op"), start.texts("insert-val/id")) == (["first", "after"], ["1"])
    error = failure(session)
    assert (error.tag, error.app_tag, error.message) == ("in-use", "busy", "a < b")
    assert "'2'" in error.path

    send_edit(session, box(slot(1)), "candidate")
    wire.expect("start-transaction")
    session.reply()
    session.send("<commit/>")
    start = wire.expect("start-transaction")
    wire.expect("commit-completeness-hook", "<error></error>")
    assert wire.expect("cancel-transaction").text("transaction-id") == start.text("transaction-id")
    failure(session)


def test_a_hook_reads_and_adds(attach):
    session, wire = attach("<sethook-list><hook-path>/m:box/note</hook-path></sethook-list>")
    send_edit(session, box("<note>n</note>"))
    hook = wire.expect("start-transaction", None)
    assert hook.text("hook-type") == "set-hook"

    def read(path, source="<isrunning>true</isrunning>"):
        return wire.ask(f"<hook-get-request><path>{path}</path>{source}</hook-get-request>")

    assert read("/m:box/note").text("note") is None
    assert read("/m:box/note", "<w:proposed/>").text("note") == "n"
    assert read("/m:size").text("size") == "7"
    assert read("/m:box/other:hidden").text("error-tag") == "access-denied"
    added = """<added-edit><path>/m:box/slot[id='3']/a</path><edit><a xmlns="urn:m">added</a></edit></added-edit>"""
    wire.answer(hook, f"<transaction-response>{added}</transaction-response>")
    session.reply()
    assert session.get_config().text("slot[id=3]/a") == "added"

    send_edit(session, box("<note>again</note>"))
    added = """<added-edit><path>/m:box/other:hidden</path><edit><hidden xmlns="urn:o">x</hidden></edit></added-edit>"""
    wire.expect("start-transaction", f"<transaction-response>{added}</transaction-response>")
    assert 'sub-agent hand lacks the grant edit = ["other"]' in failure(session).message


def test_a_get_has_keys_matches_selects_and_pages(attach):
    session, wire = attach("<get-path>/m:box/slot/stat</get-path>")
    session.edit(box(slot(4)))
    session.send(f"<get><filter>{box(slot(4, '<stat><v>9</v><n/></stat>'))}</filter></get>")

    def entry(number):
        keys = f'<id xmlns="urn:m">4</id><n xmlns="urn:m">{number}</n>'
        return f'<return-keys>{keys}</return-keys><values><v xmlns="urn:m">9</v></values>'

    bulk = f"<more-data>true</more-data><entry>{entry(1)}</entry><entry>{entry(2)}</entry>"
    first = wire.expect("get-request", f"<get-response>{bulk}</get-response>")
    assert (first.texts("keys/*"), first.text("matches/v")) == (["4"], "9")
    assert "select" in first.text("flags")
    assert "w" not in first.texts("objname")
    second = wire.expect("get-request", f"<get-response>{entry(3)}</get-response>")
    assert (second.texts("keys/*"), second.text("offset")) == (["4", "2"], "2")
    assert "getnext" in second.text("flags")
    assert session.reply().texts("stat/n") == ["1", "2", "3"]


@pytest.mark.parametrize("values", ['<n xmlns="urn:m">300</n>', '<v xmlns="urn:m">1</v>', '<hidden xmlns="urn:o"/>'])
def test_state_that_does_not_fit_is_refused(attach, values):
    session, wire = attach("<get-path>/m:box/slot/stat</get-path>")
    session.edit(box(slot(4)))
    session.send(f"<get><filter>{box('<slot><stat/></slot>')}</filter></get>")
    wire.expect("get-request", f"<get-response><values>{values}</values></get-response>")
    assert "sub-agent hand" in failure(session).message


def test_notifications_and_submitted_edits(attach):
    session, wire = attach("")
    added = "<w:added-edit><w:path>/m:box/slot[id='5']</w:path></w:added-edit>"
    assert wire.ask(f"<w:submit-request>{added}</w:submit-request>").all("ycontrol/ok")
    session.subscribe()
    wire.send(
        "event",
        "<notification><module-name>yuma-system</module-name><event-name>sysStartup</event-name></notification>",
    )
    nested = "<event-name>full</event-name><event-path>/m:box/slot/full</event-path><event-key>5</event-key>"
    wire.send("event", f"<notification><module-name>m</module-name>{nested}</notification>")
    assert session.notification().text("slot[full]/id") == "5"


def test_modules_come_and_go_and_a_replay_can_be_asked_for(attach):
    session, wire = attach(BOX)
    wire.send("event", "<bundle-load-event><bundle>b</bundle><bundle-module>late</bundle-module></bundle-load-event>")
    assert wire.expect("load-event").texts("module") == ["late"]
    session.unload("late")
    assert wire.expect("load-event").text("load") == "false"

    send_edit(session, box("<note>n</note>"))
    carry_out(wire)
    session.reply()
    wire.send("event", "<trigger-replay/>")
    start = carry_out(wire)
    assert (start.text("load-config"), start.text("operation"), start.text("note")) == ("true", "load", "n")
    await_state(session, "running", "hand")


@pytest.mark.parametrize("phase", range(3), ids=["validate", "apply", "commit"])
@pytest.mark.parametrize("how", ["hang", "die", "garbage"])
def test_a_failure_in_any_phase_fails_the_transaction(attach, phase, how):
    session, wire = attach(BOX, config="[subsystem.hand.limits]\ndeadline = '2s'\n")
    send_edit(session, box("<note>n</note>"))
    for _ in range(phase):
        wire.answer(wire.receive())
    wire.receive()
    {"hang": lambda: None, "die": wire.socket.close, "garbage": lambda: wire.send_raw("<a><b></a>")}[how]()
    assert "sub-agent hand failed" in failure(session).message
    assert not session.get_config().all("note")
    await_state(session, "down", "hand")


def test_a_phase_goes_to_all_at_once(serve):
    server = serve(yang=YANG, modules=["m"])
    session, wires = server.session(), [Wire(server.socket, f"card{it}").register("m", BOX) for it in range(3)]
    await_state(session, "running", *(wire.name for wire in wires))
    send_edit(session, box("<note>n</note>"))
    for _ in range(3):
        for wire, request in [(wire, wire.receive()) for wire in wires]:
            wire.answer(request)
    session.reply()


@pytest.mark.parametrize(
    ("register", "cause"),
    [
        ("<register><module>other</module></register>", "may not implement other"),
        ("<register><module>late</module></register>", "no module late is loaded"),
        ("<register><module>ietf-netconf-acm</module></register>", "no module ietf-netconf-acm is loaded"),
        ("<register><module>m</module><revision>2020-01-01</revision></register>", "another revision"),
        ("<register><module>m</module><path>/m:bx</path></register>", "no node /m:bx"),
        ("<register><module>m</module></register><w:grants><w:read>other</w:read></w:grants>", "lacks a grant"),
        ("<register><module>m</module><path>/m:box/other:hidden</path></register>", "lacks the grant hook"),
    ],
)
def test_a_registration_is_checked(serve, register, cause):
    config = "[subsystem.hand]\nmodules = ['m', 'late', 'ietf-netconf-acm']\ngrants = {}\n"
    server = serve(yang=YANG, modules=["m", "other"], config=config)
    wire = Wire(server.socket)
    assert wire.ask("<config-request/>").texts("module") == ["m@2026-01-01"]
    assert cause in wire.ask(f"<register-request>{register}</register-request>").text("error-message")
    session = server.session()
    eventually(lambda: states(session) == {}, "the refused sub-agent to be forgotten")
    server.session().edit('<size xmlns="urn:m">1</size>')


def test_limits(attach):
    limits = "message-size = '8 KiB'\nadded-edits = 1\nadded-edits-per-node = 0\nrequests-per-second = 5\n"
    session, wire = attach(
        "<post-sethook-path>/m:size</post-sethook-path>", config=f"[subsystem.hand.limits]\n{limits}"
    )
    send_edit(session, '<size xmlns="urn:m">1</size>')
    added = "".join(f"<added-edit><path>/m:box/slot[id='{it}']</path></added-edit>" for it in (1, 2))
    wire.expect("start-transaction", f"<transaction-response>{added}</transaction-response>")
    assert "the limit is 1 added edits" in failure(session).message

    for _ in range(50):
        wire.send("request", "<config-request/>")
    assert "resource-denied" in [wire.receive().text("error-tag") for _ in range(50)]

    wire.send("event", f"<notification>{'x' * 10_000}</notification>")
    with pytest.raises(Closed):
        wire.receive()
    await_state(session, "down", "hand")


def test_state_and_notifications_are_limited_in_size(attach):
    limits = "[subsystem.hand.limits]\nstate-size = '1 KiB'\nnotification-size = '1 KiB'\n"
    session, wire = attach("<get-path>/m:box/slot/stat</get-path>", config=limits)
    session.edit(box(slot(4) + slot(5)))
    session.send(f"<get><filter>{box(slot(4, '<stat/>'))}</filter></get>")
    entries = "".join(f'<entry><return-keys><n xmlns="urn:m">{n}</n></return-keys></entry>' for n in range(250))
    wire.expect("get-request", f"<get-response>{entries}</get-response>")
    assert "limit state-size" in failure(session).message

    session.subscribe()
    for key in ("4".zfill(2000), "5"):
        nested = f"<event-name>full</event-name><event-path>/m:box/slot/full</event-path><event-key>{key}</event-key>"
        wire.send("event", f"<notification><module-name>m</module-name>{nested}</notification>")
    assert session.notification().text("slot[full]/id") == "5"


def test_a_shutdown_is_announced(serve):
    server = serve()
    wire = Wire(server.socket)
    wire.ask("<config-request/>")
    server.stop()
    assert wire.receive().all("payload/shutdown-event")


@pytest.mark.parametrize(("handlers", "blocks"), [("<get-path>/m:box/slot/stat</get-path>", False), (BOX, True)])
def test_only_one_that_takes_edits_blocks_them_while_away(serve, handlers, blocks):
    def is_blocked(session, note):
        await_state(session, "down", "hand")
        try:
            session.edit(box(f"<note>{note}</note>"))
        except RpcError as error:
            assert "hand" in error.message
            return True
        return False

    server = serve(yang=YANG, modules=["m"])
    session, wire = server.session(), Wire(server.socket).register("m", handlers)
    await_state(session, "running", "hand")
    wire.socket.close()
    assert is_blocked(session, "away") == blocks
    assert is_blocked(server.restart().session(), "restarted") == blocks


def test_operational_has_only_what_is_reported_as_in_use(serve):
    yang = {
        "m": """module m { yang-version 1.1; namespace urn:m; prefix m; revision 2026-01-01;
          list slot { key id; leaf id { type uint8; } leaf a { type string; } leaf b { type string; }
            leaf on { type boolean; default true; } container fan { leaf speed { type uint8; default 3; } } } }""",
        "other": """module other { namespace urn:o; prefix o; import m { prefix m; }
          augment /m:slot/m:fan { leaf brand { type string; } leaf blades { type uint8; default 5; } } }""",
    }
    server = serve(yang=yang, modules=["m", "other"])
    session = server.session()
    content = '<a>x</a><b>y</b><fan><speed>1</speed><brand xmlns="urn:o">z</brand></fan>'
    session.edit("".join(f'<slot xmlns="urn:m"><id>{number}</id>{content}</slot>' for number in (1, 2)))
    handlers = "<get-path>/m:slot</get-path><w:reports-in-use-path>/m:slot</w:reports-in-use-path>"
    wire = Wire(server.socket).register("m", handlers)
    await_state(session, "running", "hand")

    def read(request):
        def entry(**leaves):
            values = "".join(f'<{name} xmlns="urn:m">{it}</{name}>' for name, it in leaves.items())
            return f"<entry><values>{values}</values></entry>"

        session.send(request)
        wire.expect("get-request", f"<get-response>{entry(id=1, a='x', on='true')}{entry(id=3, b='w')}</get-response>")
        return session.reply()

    def origin(path):
        return reply.all(f"{path}/ancestor-or-self::*/@*[local-name() = 'origin']")[-1].split(":")[-1]

    ietf = "urn:ietf:params:xml:ns:yang:ietf-"
    source = f'<datastore xmlns:ds="{ietf}datastores">ds:operational</datastore>'
    reply = read(f'<get-data xmlns="{ietf}netconf-nmda">{source}<with-origin/></get-data>')
    assert reply.texts("slot/id") == ["1", "3"]
    assert [reply.texts(f"slot/{name}") for name in ("a", "b", "on", "fan/speed")] == [["x"], ["w"], ["true"], []]
    assert (reply.texts("brand"), reply.texts("blades")) == (["z"], ["5", "5"])
    assert [origin(it) for it in ("slot/a", "slot/on", "slot/b", "brand")] == [
        *("intended", "default", "system", "intended")
    ]
    assert read("<get/>").texts("slot/b") == ["y", "y", "w"]
