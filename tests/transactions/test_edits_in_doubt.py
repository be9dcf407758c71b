"""A device outlives the instance that was changing it, and the next one is told to undo the change."""

import pytest

from support import RpcError, eventually
from support.recorder import Recorder

KEPT = {"item[name='kept']": "1"}
LAST_COMMIT = "commit create /a:item[name='c']"


def started(rig):
    a = Recorder("a").register("edits", "item")
    rig = rig(a)
    rig.session.edit(a.item("kept", "1"))
    return rig, a


def change(a):
    return a.item("kept", "2") + a.item("b") + a.item("c")


def send_change_that_stalls(rig, a):
    a.on(LAST_COMMIT, "sleep", 600_000, once=True)
    rig.session.send(f"<edit-config><target><running/></target><config>{change(a)}</config></edit-config>")
    rig.wait_for_call(f"a {LAST_COMMIT}")
    assert a.device() != KEPT


def may_differ(rig):
    return rig.session.get('<plugins xmlns="urn:wasil:system"/>').texts("plugin/may-differ")


def assert_put_right(rig, a):
    eventually(lambda: a.device() == KEPT, "the device to be as running")
    rig.settle()
    assert (rig.items(a), a.device(), may_differ(rig)) == (KEPT, KEPT, [])


def test_after_a_trap_the_rollback_comes_before_the_load_and_only_once(rig):
    rig, a = started(rig)
    a.on(LAST_COMMIT, "trap", once=True)
    with pytest.raises(RpcError):
        rig.session.edit(change(a))
    assert_put_right(rig, a)
    calls = [call.split()[1:] for call in rig.calls()]
    calls = calls[calls.index(["init", "2026-01-01"]) + 1 :]
    assert [call[0] for call in calls] == [*["rollback"] * 3, "validate", "apply", "commit", "start"]

    rig.restart(crash=True)
    rig.settle()
    assert not [call for call in rig.calls() if "rollback" in call]


def test_after_a_time_out(rig):
    rig, a = started(rig)
    send_change_that_stalls(rig, a)
    with pytest.raises(RpcError, match="deadline"):
        rig.session.reply()
    assert_put_right(rig, a)


def test_after_the_server_is_killed_in_mid_commit(rig):
    rig, a = started(rig)
    send_change_that_stalls(rig, a)
    rig.restart(crash=True)
    assert_put_right(rig, a)


@pytest.mark.parametrize("is_confirmed", [False, True])
def test_confirmed_commits_are_in_doubt_until_they_are_confirmed(rig, is_confirmed):
    rig, a = started(rig)
    for content in (change(a), a.item("b", "2") + a.item("d")):
        rig.session.edit(content, "candidate")
        rig.session.commit("<confirmed/>")
    changed = a.device()
    if is_confirmed:
        rig.session.commit()
    rig.restart(crash=True)
    rig.settle()
    assert a.device() == rig.items(a) == (changed if is_confirmed else KEPT)


@pytest.mark.parametrize("how", ["refuse", "trap"])
def test_an_undoing_that_fails_is_reported_until_it_has_worked(local_rig, how):
    rig, a = started(local_rig)
    rig.session.subscribe()
    stuck = "rollback create /a:item[name='b']"
    a.on(LAST_COMMIT, "trap", once=True).on(stuck, how)
    with pytest.raises(RpcError):
        rig.session.edit(change(a))
    event = rig.session.notification("device-may-differ")
    assert event.text("name") == "a"
    assert "/a:item[name='b']" in event.texts("may-differ")

    for _ in range(2):
        rig.settle()
        assert "/a:item[name='b']" in may_differ(rig)
        assert a.device() == KEPT | {"item[name='b']": ""}
        rig.restart()
    rig.settle()
    a.forget(stuck, how)
    rig.session.upgrade("a")
    assert_put_right(rig, a)
