"""Each callback of a transaction over three plugins fails in turn, by refusal and by trap."""

import pytest

from support import RpcError, eventually
from support.recorder import Recorder

PROPOSING = ["transaction-start", "order-hook", "set-hook", "validate", "post-set-hook", "edit-phase-complete validate"]
CARRYING_OUT = ["apply", "edit-phase-complete apply", "commit", "transaction-hook", "edit-phase-complete commit"]
REFUSABLE = {
    "running": [*PROPOSING, *CARRYING_OUT],
    "commit": ["transaction-start", "order-hook", "validate", "validate-complete", "apply-complete", *CARRYING_OUT],
}
TOO_LATE = {"running": ["transaction-complete"], "commit": ["commit-complete", "transaction-complete"]}


def three_recorders():
    recorders = [Recorder(name).register("transactions") for name in "abc"]
    for recorder in recorders:
        for role in ("edits", "order-hook", "set-hook", "post-set-hook", "transaction-hook"):
            recorder.register(role, "item")
    return recorders


def state(number):
    """From one to the next, an entry is deleted, one is modified and one is created."""
    return {"kept": str(number), f"only-{number}": "x"}


def config(recorders, number):
    return "".join(it.item(name, value) for it in recorders for name, value in state(number).items())


REPLACE = "<default-operation>replace</default-operation>"


def attempt(rig, route, number, fault=lambda: None):
    """Whether the step to state `number` went through. `fault` is set up just before the transaction."""
    if route == "commit":
        rig.session.edit(config(rig.recorders, number), "candidate", REPLACE)
    fault()
    try:
        rig.session.commit() if route == "commit" else rig.session.edit(config(rig.recorders, number), options=REPLACE)
    except RpcError as error:
        rig.session.rpc("<discard-changes/>")
        return error
    return None


def assert_all_agree(rig, number, case):
    rig.settle()
    expected = {f"item[name='{name}']": value for name, value in state(number).items()}
    for recorder in rig.recorders:
        assert rig.items(recorder) == expected, case
        eventually(lambda it=recorder: it.view() == expected, f"the view of {recorder.name} after {case}", 10)
        eventually(lambda it=recorder: it.device() == expected, f"the device of {recorder.name} after {case}", 10)


def assert_disk_agrees(rig, number, case):
    rig.restart(crash=True)
    assert_all_agree(rig, number, f"a crash after {case}")


@pytest.mark.parametrize("how", ["refuse", "trap"])
@pytest.mark.parametrize("route", ["running", "commit"])
def test_each_callback_fails_in_turn(rig, route, how):
    rig = rig(*three_recorders())
    number = 0
    assert attempt(rig, route, number) is None
    for callback in REFUSABLE[route] + TOO_LATE[route]:
        for culprit in rig.recorders:
            case = f"{culprit.name} made to {how} in {callback}"
            error = attempt(rig, route, number + 1, lambda it=culprit, at=callback: it.on(at, how, once=True))
            if callback in TOO_LATE[route]:
                assert error is None, case
                number += 1
            else:
                assert error, case
                assert (f"{culprit.name} refuses" if how == "refuse" else rig.title(culprit)) in error.message
            assert_all_agree(rig, number, case)
        assert_disk_agrees(rig, number, callback)


@pytest.mark.parametrize("how", ["refuse", "trap"])
def test_a_plugin_that_fails_in_the_rollback_is_replayed(rig, how):
    rig = rig(*three_recorders())
    attempt(rig, "commit", 0)
    for callback in ("rollback", "rollback-complete", "edit-phase-complete rollback"):
        for culprit in rig.recorders:
            culprit.on(callback, how, once=True)
            error = attempt(rig, "commit", 1, lambda: rig.recorders[2].on("transaction-hook", "refuse", once=True))
            assert "c refuses transaction-hook" in error.message
            assert_all_agree(rig, 0, f"{culprit.name} made to {how} in {callback}")
        assert_disk_agrees(rig, 0, callback)


@pytest.mark.parametrize("how", ["refuse", "trap"])
def test_no_plugin_can_stop_the_revert_of_a_confirmed_commit(rig, how):
    rig = rig(*three_recorders())
    culprit = rig.recorders[1]
    attempt(rig, "commit", 0)
    for callback in REFUSABLE["running"]:
        if "set-hook" in callback:
            continue
        rig.session.edit(config(rig.recorders, 1), "candidate", REPLACE)
        rig.session.commit("<confirmed/>")
        culprit.on(callback, how, once=True)
        rig.session.rpc("<cancel-commit/>")
        assert_all_agree(rig, 0, f"b made to {how} in {callback}")

    rig.session.edit(config(rig.recorders, 1), "candidate", REPLACE)
    rig.calls()
    culprit.on("transaction-start forced", how, once=True)
    rig.session.commit("<confirmed/><confirm-timeout>1</confirm-timeout>")
    rig.wait_for_call("a transaction-start forced")
    eventually(lambda: "item[name='only-0']" in rig.items(culprit), "the revert")
    assert_all_agree(rig, 0, "the time-out")
    assert_disk_agrees(rig, 0, "the time-out")
