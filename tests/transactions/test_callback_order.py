"""The orders of YumaPro's manual of transaction hooks, as docs/transactions.md settles them."""

import pytest

from support.recorder import Recorder

ONE, TWO, THREE = (f"/r:item[name='vlan{number}']" for number in (1, 2, 3))


def manual_example(verb="add"):
    """Every hook on one list. For vlan1, the set hook adds vlan2 and the post-set hook adds vlan3."""
    recorder = Recorder("r").register("transactions")
    for role in ("edits", "order-hook", "set-hook", "post-set-hook", "transaction-hook"):
        recorder.register(role, "item")
    return recorder.on(f"set-hook create {ONE}", verb, "merge", TWO).on(
        f"post-set-hook create {ONE}", verb, "merge", THREE
    )


def calls(rig):
    return [line.removeprefix("r ") for line in rig.calls()]


def each(callback, paths=(ONE, TWO, THREE)):
    return [f"{callback} create {path}" for path in paths]


PROPOSAL = [
    f"order-hook create {ONE}",
    f"set-hook create {ONE}",
    f"order-hook create {TWO}",
    f"validate create {ONE}",
    f"post-set-hook create {ONE}",
    f"order-hook create {THREE}",
    f"validate create {TWO}",
    f"validate create {THREE}",
    "edit-phase-complete validate",
]


def test_candidate_then_validate_then_commit(rig):
    r = manual_example()
    rig = rig(r)

    rig.session.edit(r.item("vlan1"), "candidate")
    assert calls(rig) == ["transaction-start candidate", *PROPOSAL, "transaction-complete succeeded"]

    rig.session.rpc("<validate><source><candidate/></source></validate>")
    assert calls(rig) == [
        "transaction-start validate",
        *each("order-hook"),
        *each("validate"),
        "edit-phase-complete validate",
        "transaction-complete succeeded",
    ]

    rig.session.commit()
    assert calls(rig) == [
        "transaction-start running",
        *each("order-hook"),
        *each("validate"),
        "validate-complete",
        "edit-phase-complete validate",
        *each("apply"),
        "apply-complete",
        "edit-phase-complete apply",
        *each("commit"),
        *each("transaction-hook"),
        "commit-complete",
        "edit-phase-complete commit",
        "transaction-complete succeeded",
    ]
    assert len(rig.items(r)) == 3
    assert r.view() == rig.items(r)


def test_edit_of_running(rig):
    r = manual_example()
    rig = rig(r)
    rig.session.edit(r.item("vlan1"))
    assert calls(rig) == [
        "transaction-start running",
        *PROPOSAL,
        *each("apply"),
        "edit-phase-complete apply",
        *each("commit"),
        *each("transaction-hook"),
        "edit-phase-complete commit",
        "transaction-complete succeeded",
    ]


def test_added_edits_that_skip_callbacks(rig):
    r = manual_example("add-silently")
    rig = rig(r)
    rig.session.edit(r.item("vlan1"))
    about_edits = [call for call in calls(rig) if " create " in call]
    order = ("order-hook", "set-hook", "validate", "post-set-hook", "apply", "commit", "transaction-hook")
    assert about_edits == [f"{callback} create {ONE}" for callback in order]
    assert len(rig.items(r)) == 3


def test_the_candidate_skips_no_callbacks(rig):
    r = manual_example("add-silently")
    rig = rig(r)
    rig.session.edit(r.item("vlan1"), "candidate")
    assert calls(rig)[1:-1] == PROPOSAL


def test_a_refused_commit_rolls_back_in_reverse(rig):
    r = manual_example().on(f"commit create {TWO}", "refuse")
    rig = rig(r)
    rig.session.edit(r.item("vlan1"), "candidate")
    error = rig.session.refused("<commit/>")
    assert (error.tag, error.app_tag) == ("resource-denied", "scripted")
    assert "vlan2" in error.path
    assert error.reply.text("error-info/bad-element") == "script"
    assert calls(rig)[-8:] == [
        *each("commit", (ONE, TWO)),
        *each("rollback", (THREE, TWO, ONE)),
        "rollback-complete",
        "edit-phase-complete rollback",
        "transaction-complete failed",
    ]


def test_test_only_proposes_and_changes_nothing(rig):
    r = manual_example()
    rig = rig(r)
    rig.session.edit(r.item("vlan1"), options="<test-option>test-only</test-option>")
    assert calls(rig) == ["transaction-start validate", *PROPOSAL, "transaction-complete succeeded"]
    assert rig.items(r) == {}


def test_sil_validate_candidate_false_leaves_validation_to_the_commit(rig):
    r = manual_example()
    rig = rig(r, flags=["--sil-validate-candidate=false"])
    rig.session.edit(r.item("vlan1"), "candidate")
    assert calls(rig) == ["transaction-start candidate", "transaction-complete succeeded"]
    rig.session.commit()
    assert f"validate create {ONE}" in calls(rig)
    assert len(rig.items(r)) == 1


def test_a_boot_loads_and_ignores_added_edits(local_rig):
    r = manual_example().on("set-hook load", "add", "merge", "/r:item[name='extra']")
    rig = local_rig(r)
    rig.session.edit(r.item("x"))
    rig.restart()
    edit = "load /r:item[name='x']"
    assert calls(rig) == [
        "init 2026-01-01",
        "transaction-start load",
        *(f"{callback} {edit}" for callback in ("order-hook", "set-hook", "validate", "post-set-hook")),
        "edit-phase-complete validate",
        f"apply {edit}",
        "edit-phase-complete apply",
        f"commit {edit}",
        f"transaction-hook {edit}",
        "edit-phase-complete commit",
        "transaction-complete succeeded",
        "start",
    ]
    assert list(rig.items(r)) == ["item[name='x']"]

    rig.restart("--sil-skip-load")
    assert calls(rig) == ["init 2026-01-01", "start"]


def commits(rig):
    return [line for line in rig.calls() if line.split()[1] == "commit"]


def test_priority_then_schema_and_deletions_backwards(rig):
    r = Recorder("r").register("edits", "item").register("edits", "trigger").register("edits", "early")
    rig = rig(r)
    order = ["/r:early", "/r:item[name='a']", "/r:item[name='b']", "/r:trigger"]
    rig.session.edit(r.xml("trigger", "t") + r.item("b") + r.item("a") + r.xml("early", "<value>1</value>"))
    assert commits(rig) == [f"r commit create {path}" for path in order]
    rig.session.edit(r.xml("echo", "e"), options="<default-operation>replace</default-operation>")
    assert commits(rig) == [f"r commit delete {path}" for path in reversed(order)]


def test_priority_orders_plugins_too(rig):
    a, b = Recorder("a").register("edits", "item"), Recorder("b").register("edits", "early")
    rig = rig(a, b)
    rig.session.edit(a.item("x") + b.xml("early", "<value>1</value>"))
    assert commits(rig) == ["b commit create /b:early", "a commit create /a:item[name='x']"]


def test_the_order_hook_ranks_entries(rig):
    r = Recorder("r").register("edits", "item").register("order-hook", "item")
    r.on(f"order-hook create {THREE}", "rank", 1).on(f"order-hook create {ONE}", "rank", 2)
    rig = rig(r)
    rig.session.edit(r.item("vlan1") + r.item("vlan2") + r.item("vlan3"))
    assert commits(rig) == [f"r commit create {path}" for path in (THREE, ONE, TWO)]


def test_a_change_goes_to_the_nearest_handler(rig):
    r = Recorder("r").register("edits", "whole").register("edits", "whole/part")
    rig = rig(r)
    part = "/r:whole/part[name='p']"
    rig.session.edit(r.xml("whole", "<part><name>p</name></part>"))
    assert commits(rig) == ["r commit create /r:whole", f"r commit create {part}"]
    rig.session.edit(r.xml("whole", "<part><name>p</name><value>1</value></part>"))
    assert commits(rig) == [f"r commit modify {part}"]
    rig.session.edit(r.xml("whole", "<value>1</value>"))
    assert commits(rig) == ["r commit modify /r:whole"]


@pytest.mark.parametrize(("node", "first"), [("whole", []), ("piecemeal", ["/r:piecemeal/part[name='p']"])])
def test_children_are_deleted_first_only_on_request(rig, node, first):
    r = Recorder("r").register("edits", node).register("edits", f"{node}/part")
    rig = rig(r)
    rig.session.edit(r.xml(node, "<part><name>p</name></part>"))
    rig.calls()
    rig.session.edit(r.xml(node, operation="delete"))
    assert commits(rig) == [f"r commit delete {path}" for path in [*first, f"/r:{node}"]]
