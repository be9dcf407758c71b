"""What hooks and other callbacks can do: add and submit edits, read, notify, and supply defaults."""

import pytest

from support import RpcError
from support.recorder import Recorder

NACM = "urn:ietf:params:xml:ns:yang:ietf-netconf-acm"


def refusal(action, *arguments, **options):
    with pytest.raises(RpcError) as refused:
        action(*arguments, **options)
    return refused.value


def adder():
    r = Recorder("r").register("edits", "item").register("set-hook", "trigger")
    return r.on("set-hook", "add", "merge", "/r:item[name='added']", "value=1")


def test_an_added_edit_is_in_the_change_event(rig):
    r = adder()
    rig = rig(r)
    rig.session.subscribe()
    for target in ("running", "candidate"):
        rig.session.edit(r.xml("trigger", "go"), target)
        rig.session.commit()
        event = rig.session.notification("netconf-config-change")
        assert any("added" in target for target in event.texts("edit/target"))
        assert len(event.texts("plugin")) == 1
        rig.session.edit(r.item("added", operation="delete"))
        r.forget("set-hook", "add")
        rig.session.edit(r.xml("trigger", operation="delete"))
        r.on("set-hook", "add", "merge", "/r:item[name='added']")
        for _ in range(2):
            rig.session.notification("netconf-config-change")


def test_a_refused_added_edit_takes_its_cause_with_it(rig):
    r = adder().on("apply create /r:item[name='added']", "refuse")
    rig = rig(r)
    refusal(rig.session.edit, r.xml("trigger", "go"))
    assert rig.session.get_config().all("data/*") == []


def test_a_hook_may_change_the_entry_that_is_being_edited(rig):
    r = Recorder("r").register("edits", "item").register("subtree-set-hook", "item")
    rig = rig(r.on("set-hook", "add", "set", "/r:item[name='x']/value", "hooked"))
    rig.session.edit(r.item("x", "mine"))
    assert [call.split()[1] for call in rig.calls()] == ["set-hook", "validate", "apply", "commit"]
    assert r.view() == rig.items(r) == {"item[name='x']": "hooked"}


@pytest.mark.parametrize(("role", "expected"), [("set-hook", []), ("subtree-set-hook", ["r set-hook modify /r:whole"])])
def test_only_a_subtree_hook_hears_of_changes_below(rig, role, expected):
    r = Recorder("r").register(role, "whole")
    rig = rig(r)
    rig.session.edit(r.xml("whole"))
    assert rig.calls() == ["r set-hook create /r:whole"]
    rig.session.edit(r.xml("whole", "<value>1</value>"))
    assert rig.calls() == expected


@pytest.mark.parametrize("role", ["set-hook", "post-set-hook"])
def test_hooks_that_call_each_other_for_ever_are_named(rig, role):
    r = Recorder("r").register(role, "trigger").register(role, "echo")
    for operation in ("create", "modify"):
        r.on(f"{role} {operation} /r:trigger", "echo", "/r:echo").on(
            f"{role} {operation} /r:echo", "echo", "/r:trigger"
        )
    rig = rig(r)
    error = refusal(rig.session.edit, r.xml("trigger", "go"))
    assert error.tag == "resource-denied"
    assert all(part in error.message for part in ("16", "/r:trigger", "/r:echo"))
    assert rig.session.get_config().all("data/*") == []


def test_a_dynamic_default_fills_what_the_client_left_out(rig):
    r = Recorder("r").register("edits", "item").register("dynamic-default", "item/value")
    rig = rig(r.on("dynamic-default", "value", "supplied"))
    rig.session.edit(r.item("bare") + r.item("full", "mine"))
    assert r.view() == rig.items(r) == {"item[name='bare']": "supplied", "item[name='full']": "mine"}
    rig.session.edit(r.xml("item", '<name>full</name><value nc:operation="delete"/>'))
    assert rig.items(r)["item[name='full']"] == "supplied"


def test_get_data_reads_running_candidate_and_the_proposed_tree(rig):
    r = Recorder("r").register("set-hook", "trigger")
    rig = rig(r)
    rig.session.edit(r.xml("trigger", "running"))
    rig.session.edit(r.xml("trigger", "candidate"), "candidate")
    for source in ("running", "candidate", "proposed"):
        r.on("set-hook", f"read-{source}", "/r:trigger")
    rig.calls()
    rig.session.edit(r.xml("trigger", "proposed"), "candidate")
    assert rig.calls()[1:] == [f"r read-{source} {source}" for source in ("running", "candidate", "proposed")]


def test_a_notification_goes_out_only_if_its_transaction_commits(rig):
    r = Recorder("r").register("edits", "item").on("apply", "notify", "/r:noted").on("commit", "refuse", once=True)
    rig = rig(r)
    rig.session.subscribe()
    refusal(rig.session.edit, r.item("x"))
    rig.session.edit(r.item("x"))
    names = []
    while "noted" not in names:
        names.append(rig.session.notification().root[-1].tag)
    assert "netconf-config-change" in names


def test_the_startup_hook_can_refuse_a_save(local_rig):
    r = Recorder("r").register("transactions").on("startup-hook", "refuse", once=True)
    rig = local_rig(r, flags=["--with-startup=true"])
    rig.session.edit(r.item("x"))
    save = "<copy-config><target><startup/></target><source><running/></source></copy-config>"
    assert "r refuses startup-hook" in rig.session.refused(save).message
    assert rig.items(r, "startup") == {}
    rig.session.rpc(save)
    assert rig.items(r, "startup") == rig.items(r)


def test_a_submitted_edit_respects_locks_and_confirmed_commits(local_rig):
    r = Recorder("r").register("operation", "poke").on("invoke", "submit", "set", "/r:trigger", "submitted")
    rig = local_rig(r)

    def outcome():
        rig.calls()
        rig.session.rpc(r.xml("poke"))
        return rig.wait_for_call("r submitted")

    rig.session.rpc("<lock><target><running/></target></lock>")
    assert "locked" in outcome()
    rig.session.rpc("<unlock><target><running/></target></unlock>")
    rig.session.commit("<confirmed/>")
    assert "confirmed commit" in outcome()
    rig.session.commit()
    assert outcome() == "r submitted ok"
    assert rig.session.get_config().text("trigger") == "submitted"


@pytest.mark.parametrize("target", ["running", "candidate"])
def test_an_added_edit_needs_no_right_of_the_user(local_rig, target):
    r = adder()
    rig = local_rig(r)
    rule = '<name>t</name><path xmlns:r="urn:wasil:r">/r:trigger</path><action>permit</action>'
    group = "<groups><group><name>g</name><user-name>alice</user-name></group></groups>"
    rules = f"<rule-list><name>l</name><group>g</group><rule>{rule}</rule></rule-list>"
    rig.session.edit(f'<nacm xmlns="{NACM}">{group}{rules}</nacm>')
    alice = rig.server.session("alice")
    assert refusal(alice.edit, r.item("mine"), target).tag == "access-denied"
    alice.edit(r.xml("trigger", "go"), target)
    alice.commit()
    assert list(rig.items(r)) == ["item[name='added']"]


@pytest.mark.parametrize("granted", [True, False])
def test_editing_another_module_needs_a_grant(local_rig, granted):
    a = Recorder("a", **({"edit": ["b"]} if granted else {})).register("set-hook", "trigger")
    a.on("set-hook", "add", "merge", "/b:item[name='x']")
    b = Recorder("b").register("edits", "item")
    rig = local_rig(b, a)
    if granted:
        rig.session.edit(a.xml("trigger", "go"))
        assert b.view() == {"item[name='x']": ""}
    else:
        assert 'edit = ["b"]' in refusal(rig.session.edit, a.xml("trigger", "go")).message


@pytest.mark.parametrize(("grants", "seen"), [({"read": ["b"]}, "theirs"), ({}, 'read = ["b"]')])
def test_reading_another_module_needs_a_grant(local_rig, grants, seen):
    a, b = Recorder("a", **grants).register("operation", "poke"), Recorder("b")
    rig = local_rig(b, a.on("invoke", "read-running", "/b:trigger"))
    rig.session.edit(b.xml("trigger", "theirs"))
    rig.session.rpc(a.xml("poke"))
    assert seen in rig.calls()[-1]


@pytest.mark.parametrize("granted", [True, False])
def test_hooking_another_module_needs_a_grant(local_rig, granted):
    a, b = Recorder("a", **({"hook": ["b"]} if granted else {})).register("set-hook", "/b:trigger"), Recorder("b")
    rig = local_rig(a, b, load=False)
    rig.session.load("b")
    if granted:
        rig.session.load("a")
        rig.session.edit(b.xml("trigger", "go"))
        assert rig.calls()[-1] == "a set-hook create /b:trigger"
    else:
        assert 'hook = ["b"]' in refusal(rig.session.load, "a").message


def test_a_plugin_hears_nothing_of_other_modules_transactions(local_rig):
    a, b = Recorder("a").register("transactions"), Recorder("b")
    rig = local_rig(a, b)
    a.on("transaction-start", "refuse")
    rig.session.edit(b.item("x"))
    assert rig.calls() == []


def test_the_system_role(local_rig):
    r = Recorder("r", system=True).register("system").register("edits", "item")
    rig = local_rig(r)
    rig.session.edit(r.item("saved"))
    assert "<name>saved</name>" in rig.wait_for_call("r save-config")

    rules = (
        "<rule-list><name>l</name><group>admin</group><rule><name>r</name><action>permit</action></rule></rule-list>"
    )
    r.on("load-config", "document", f'<config>{r.item("supplied")}<nacm xmlns="{NACM}">{rules}</nacm></config>')
    r.on("groups alice", "group", "admin")
    rig.restart()
    steps = ["init", "before-load", "load-config", "validate", "apply", "commit", "after-load", "start"]
    assert [call.split()[1] for call in rig.calls()][: len(steps)] == steps
    assert r.view() == rig.items(r) == {"item[name='supplied']": ""}
    rig.server.session("alice").edit(r.item("hers"))
    assert refusal(rig.server.session("bob").edit, r.item("his")).tag == "access-denied"


def test_a_notification_is_checked_but_for_the_rules_that_read_state(local_rig):
    yang = """module r { yang-version 1.1; namespace urn:wasil:r; prefix r;
      leaf up { config false; type boolean; }
      notification fine { must "/up = 'true'"; }
      notification lacking { must "/up = 'true'"; leaf cause { type string; mandatory true; } }
      rpc poke; }"""
    r = Recorder("r", yang).register("operation", "poke")
    session = local_rig(r.on("invoke", "notify", "/r:fine", once=True)).session
    session.subscribe()
    session.rpc(r.xml("poke"))
    session.notification("fine")
    r.on("invoke", "notify", "/r:lacking")
    assert "cause" in session.refused(r.xml("poke")).message
