"""What a plugin's own edits may make the server keep and write."""

from support import eventually
from support.recorder import Recorder

LARGE = "x" * 4000


def limited(local_rig, recorder, *flags):
    rig = local_rig(recorder, flags=flags)
    rig.server.config.write_text(rig.config + "[plugin.r.limits]\nconfiguration-size = '10 KiB'\n")
    rig.restart()
    return rig


def submit(rig, recorder, *change):
    recorder.on("invoke", "submit", *change, once=True)
    rig.calls()
    rig.session.rpc(recorder.xml("poke"))
    return rig.wait_for_call("r submitted").removeprefix("r submitted ")


def test_submitted_edits_add_only_so_much_and_what_is_deleted_makes_room(local_rig):
    r = Recorder("r").register("operation", "poke")
    rig = limited(local_rig, r)

    def add(name):
        return submit(rig, r, "set", f"/r:item[name='{name}']/value", LARGE)

    assert [add("a"), add("b")] == ["ok", "ok"]
    assert "limit configuration-size: 10 KiB" in add("c")
    assert submit(rig, r, "set", "/r:item[name='a']/value", LARGE.upper()) == "ok"
    rig.session.edit(r.item("a", operation="delete"))
    assert add("c") == "ok"
    assert rig.session.get_config(r.xml("item")).texts("item/name") == ["b", "c"]


def test_what_the_operator_has_configured_is_not_charged_to_the_plugin(local_rig):
    r = Recorder("r").register("operation", "poke")
    rig = limited(local_rig, r)
    rig.session.edit(r.item("large", 10 * LARGE))
    assert submit(rig, r, "set", "/r:echo", LARGE) == "ok"


def test_edits_that_a_hook_adds_count_too(local_rig):
    r = Recorder("r").register("set-hook", "trigger").on("set-hook", "add", "set", "/r:echo", 3 * LARGE)
    rig = limited(local_rig, r)
    error = rig.session.refused(
        f"<edit-config><target><running/></target><config>{r.xml('trigger', 'go')}</config></edit-config>"
    )
    assert error.tag == "resource-denied" and "plugin r" in error.message


def test_a_long_key_is_cut_in_the_audit_log(local_rig, tmp_path):
    r, audit = Recorder("r").register("operation", "poke"), tmp_path / "audit"
    rig = local_rig(r, flags=[f"--audit-log={audit}"])
    assert submit(rig, r, "set", f"/r:item[name='{25 * LARGE}']/value", "v") == "ok"
    eventually(lambda: 'xxx…"' in audit.read_text(), "the audit line")
    assert audit.stat().st_size < 5000
