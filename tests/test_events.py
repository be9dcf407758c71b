"""The notification stream, the server's own events, and the audit log."""

import pytest

from support import Closed, eventually
from support.gauges import G, call

NOTES = """
module notes {
  namespace "urn:notes";
  prefix n;
  import yuma-ncx { prefix ncx; }
  revision 2026-01-01;
  container notes {
    list note { key id; leaf id { type string; } leaf text { type string; } }
    leaf password { type string; ncx:password; }
  }
}
"""
PAST = "<startTime>2001-01-01T00:00:00Z</startTime>"


def notes(*ids, text="t"):
    entries = "".join(f"<note><id>{it}</id><text>{text}</text></note>" for it in ids)
    return f'<notes xmlns="urn:notes">{entries}</notes>'


def edits(event):
    return list(zip(event.texts("edit/operation"), event.texts("edit/target"), strict=True))


def test_a_change_names_its_topmost_nodes(serve):
    server = serve(modules=["notes"], yang={"notes": NOTES})
    writer, listener = server.session(), server.session()
    writer.edit(notes("a", "b"))
    listener.subscribe()
    gone = '<note nc:operation="delete"><id>b</id></note>'
    writer.edit(notes("a", "c", text="new").replace("</notes>", f"{gone}</notes>"))
    expected = [
        ("replace", "/n:notes/n:note[n:id='a']/n:text"),
        ("delete", "/n:notes/n:note[n:id='b']"),
        ("create", "/n:notes/n:note[n:id='c']"),
    ]
    standard, yuma = listener.notification(), listener.notification()
    assert (edits(standard), standard.text("session-id")) == (expected, str(writer.id))
    assert (edits(yuma), yuma.text("sysConfigChange/sessionId")) == (expected, str(writer.id))

    writer.edit(notes(*range(1500)))
    assert edits(listener.notification()) == [("replace", "/n:notes")]


def test_a_load_is_announced_with_the_new_library_id(serve):
    server = serve(yang={"notes": NOTES})
    session = server.session()
    session.subscribe()
    session.load("notes")
    capability = "urn:notes?module=notes&revision=2026-01-01"
    assert session.notification("netconf-capability-change").texts("added-capability") == [capability]
    assert session.notification("sysCapabilityChange").texts("added-capability") == [capability]
    library = session.notification("yang-library-update").text("content-id")
    assert not any(it.endswith(f"content-id={library}") for it in session.capabilities)
    assert any(it.endswith(f"content-id={library}") for it in server.session().capabilities)
    session.unload("notes")
    assert session.notification("netconf-capability-change").texts("deleted-capability") == [capability]


def test_a_filter_may_name_a_module_that_is_loaded_later(serve):
    server = serve()
    by_subtree, by_xpath, session = server.session(), server.session(), server.session()
    by_subtree.subscribe(f"<filter><panel {G}><slot><name>b</name></slot></panel></filter>")
    by_xpath.subscribe("""<filter type="xpath" xmlns:g="urn:wasil:test:gauges" select="//g:note = 'second'"/>""")
    session.load("gauges")
    call(session, "heat", slot="a", note="first")
    call(session, "heat", slot="b", note="second")
    for listener in (by_subtree, by_xpath):
        assert listener.notification().text("slot[name = 'b']/hot/note") == "second"


def test_replay_starts_at_the_boot_and_a_flood_loses_its_own_oldest(serve):
    server = serve("--eventlog-size=6", modules=["gauges"])
    session = server.session()
    session.subscribe(PAST)
    assert session.notification().all("sysStartup")
    late = server.session()
    late.get_config()
    for number in range(10):
        call(session, "heat", slot="a", note=number)
    late.subscribe(PAST)
    replayed = [late.notification() for _ in range(6)]
    assert replayed[0].all("sysStartup")
    assert [event.text("note") for event in replayed] == [None, None, None, "7", "8", "9"]
    assert late.notification().all("replayComplete")


def test_a_cancelled_subscription_can_be_made_again(serve):
    session = serve(modules=["gauges"]).session()
    session.subscribe()
    session.rpc('<cancel-subscription xmlns="http://yumaworks.com/ns/yumaworks-system"/>')
    call(session, "heat", slot="a", note="unheard")
    session.subscribe()
    call(session, "heat", slot="a", note="heard")
    assert session.notification("hot").text("note") == "heard"


def test_a_subscriber_that_stops_reading_is_dropped_alone(serve):
    server = serve(modules=["gauges"])
    stalled, lively, session = server.session(), server.session(), server.session()
    stalled.subscribe()
    lively.subscribe(f"<filter><panel {G}/></filter>")
    for _ in range(40):
        call(session, "heat", slot="a", note="x" * 600_000)
        lively.notification("hot")
    server.wait_for_log("notifications were waiting for this session")
    with pytest.raises(Closed):
        for _ in range(40):
            stalled.notification("hot")


def test_the_audit_log_says_who_changed_what(serve, tmp_path):
    log = tmp_path / "audit.log"
    server = serve(f"--audit-log={log}", modules=["notes"], yang={"notes": NOTES})
    session = server.session()
    session.edit(notes("a"))
    session.edit(notes("two&#10;lines").replace("</notes>", "<password>swordfish</password></notes>"))
    session.rpc('<backup xmlns="urn:wasil:system"><filename>one</filename></backup>')
    server.session("guest").refused('<shutdown xmlns="http://netconfcentral.org/ns/yuma-system"/>')
    eventually(lambda: "denied" in log.read_text(), "the audit log")

    who = f'user="{server.superuser}" session={session.id}'
    text = log.read_text()
    assert f"""{who} create running "/notes:notes/note[id='two\\nlines']\"""" in text
    assert f'{who} create running "/notes:notes/password"' in text
    assert f'{who} invoke backup "one"' in text
    assert 'host=127.0.0.1 denied "/yuma-system:shutdown"' in text
    assert "swordfish" not in text
