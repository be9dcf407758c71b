"""A plugin that fails is restarted and replayed, and one that keeps failing is quarantined."""

import pytest

from support import RpcError, eventually
from support.recorder import Recorder


def recorders():
    return [Recorder(name).register("edits", "item").register("operation", "poke") for name in "ab"]


def test_the_first_restart_is_immediate_and_replays_running(local_rig):
    a, b = recorders()
    rig = local_rig(a, b)
    rig.session.edit(a.item("x", "1") + b.item("y"))
    rig.session.subscribe()
    rig.calls()
    a.on("invoke", "trap", once=True)
    assert "plugin a failed" in rig.session.refused(a.xml("poke")).message
    rig.session.rpc(a.xml("poke"))
    replay = [f"a {phase} load /a:item[name='x']" for phase in ("validate", "apply", "commit")]
    assert rig.calls() == ["a invoke", "a init 2026-01-01", *replay, "a start", "a invoke"]
    assert rig.session.notification("plugin-failed").text("name") == "a"
    assert rig.session.notification("plugin-restarted").text("name") == "a"
    assert rig.plugins()["a"]["restarts"] == "1"


@pytest.mark.parametrize("remedy", ["load", "upgrade", "unload"])
def test_repeated_failures_end_in_quarantine(local_rig, remedy):
    a, b = recorders()
    rig = local_rig(a, b)
    rig.session.edit(a.item("x"))
    rig.session.subscribe()
    a.on("invoke", "trap", once=True).on("start", "trap")
    rig.session.refused(a.xml("poke"))
    rig.session.notification("plugin-quarantined")
    assert rig.plugins()["a"]["state"] == "quarantined"

    for target in ("running", "candidate"):
        with pytest.raises(RpcError, match="plugin a is quarantined"):
            rig.session.edit(a.item("y"), target)
    assert "plugin a is quarantined" in rig.session.refused(a.xml("poke")).message
    rig.session.edit(b.item("y"))

    a.forget("start", "trap")
    getattr(rig.session, remedy)("a")
    if remedy == "unload":
        assert list(rig.plugins()) == ["b"]
    else:
        rig.session.edit(a.item("y"))
        assert len(a.view()) == 2


@pytest.mark.parametrize(("call", "how"), [("init", "trap"), ("validate", "refuse"), ("commit", "trap")])
def test_a_plugin_that_fails_at_boot_stops_nothing_and_loses_nothing(local_rig, call, how):
    a, b = recorders()
    rig = local_rig(a, b)
    rig.session.edit(a.item("x") + b.item("y"))
    a.on(call, how)
    rig.restart()
    assert rig.plugins()["a"]["state"] != "running"
    rig.session.edit(b.item("z"))
    assert len(b.view()) == 2

    a.forget(call, how)
    rig.restart(crash=True)
    eventually(lambda: a.view() == rig.items(a) == {"item[name='x']": ""})


def test_its_own_commits_do_not_keep_a_plugin_out_of_quarantine(local_rig):
    a, b = recorders()
    rig = local_rig(a, b)
    a.on("start", "submit", "set", a.path("trigger"), "on").on("start", "submit", "remove", a.path("trigger"))
    a.on("start", "submit", "merge", a.path("item[name='x']")).on("commit create", "trap")
    a.on("invoke", "trap", once=True)
    rig.session.subscribe()
    rig.session.refused(a.xml("poke"))
    rig.session.notification("netconf-config-change")
    eventually(lambda: rig.plugins()["a"]["state"] == "quarantined", "the quarantine")


def test_its_own_large_edit_earns_a_plugin_no_time(local_rig):
    a, b = recorders()
    rig = local_rig(a, b)
    limits = "[plugin.a.limits]\ndeadline = '2s'\ndeadline-per-node = '1min'\n"
    rig.server.config.write_text(rig.config + limits)
    rig.restart()
    a.on("commit create", "sleep", 3000)
    rig.session.edit(a.item("x"))
    a.on("invoke", "submit", "merge", a.path("item[name='y']"), once=True)
    rig.session.subscribe()
    rig.session.rpc(a.xml("poke"))
    assert "deadline" in rig.session.notification("plugin-failed").text("cause")


def test_the_superuser_can_delete_the_nodes_of_a_plugin_that_is_down(local_rig):
    a, b = recorders()
    rig = local_rig(a, b)
    rig.session.edit(a.item("bad") + a.item("good"))
    rig.session.edit(
        '<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm"><write-default>permit</write-default></nacm>'
    )
    a.on("commit load /a:item[name='bad']", "trap")
    rig.restart()
    eventually(lambda: rig.plugins()["a"]["state"] == "quarantined", "the quarantine")

    deletion = a.item("bad", operation="delete")
    for session, content in [(rig.server.session("alice"), deletion), (rig.session, deletion + a.item("good", "2"))]:
        with pytest.raises(RpcError, match="plugin a is quarantined"):
            session.edit(content)
    rig.session.edit(deletion, "candidate")
    rig.session.commit()
    assert rig.plugins()["a"]["may-differ"] == "/a:item"
    rig.session.load("a")
    assert a.device() == rig.items(a) == {"item[name='good']": ""}
