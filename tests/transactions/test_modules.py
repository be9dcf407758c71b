"""Modules that come and go while the server runs."""

import threading
from pathlib import Path

import pytest

from support import BootError, RpcError, eventually
from support.errors import refusal
from support.recorder import Recorder
from support.session import WASIL_SYSTEM

LIBRARY = '<yang-library xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>'
SAVE = "<copy-config><target><startup/></target><source><running/></source></copy-config>"


def module(name, body, revision="2026-01-01", imports=()):
    header = "".join(f"import {other} {{ prefix {other}; }} " for other in imports)
    return f'module {name} {{ namespace "urn:wasil:{name}"; prefix own; {header}revision {revision}; {body} }}'


def items(leaf):
    return f"list item {{ key name; leaf name {{ type string; }} {leaf} }}"


def modules(session):
    return session.get(LIBRARY).texts("module-set/module/name")


def library_id(session):
    return session.get(LIBRARY).text("content-id")


def plain(name="m"):
    return Recorder(name, module(name, items("leaf value { type string; }"))).register("edits", "item")


def revise(rig, recorder, leaf):
    """Puts a new revision on the run path, in which `leaf` takes the place of `value`."""
    recorder.modules[recorder.name] = module(recorder.name, items(leaf), "2026-02-02")
    recorder.pack(rig.server.runpath)


def test_each_change_is_announced_with_a_new_library_id(local_rig):
    m = plain()
    rig = local_rig(m, load=False)
    watcher = rig.server.session()
    watcher.subscribe()
    ids = [library_id(watcher)]
    for change in (rig.session.load, rig.session.upgrade, rig.session.unload):
        change("m")
        watcher.notification("netconf-capability-change")
        ids.append(library_id(watcher))
    assert len(set(ids)) == 4


def test_loading_twice_is_harmless(local_rig):
    rig = local_rig(plain())
    before = library_id(rig.session)
    assert rig.session.load("m").text("mod-revision") == "2026-01-01"
    assert (rig.calls(), library_id(rig.session)) == ([], before)
    assert refusal(rig.session.load, "m", "<revision>2020-01-01</revision>").tag == "in-use"


@pytest.mark.parametrize("how", ["refuse", "trap"])
def test_a_failed_load_leaves_no_trace(local_rig, how):
    m = plain()
    rig = local_rig(m, load=False)
    before = library_id(rig.session)
    for call in ("init", "factory-defaults", "validate", "apply", "commit", "start"):
        m.on(call, how, once=True)
        refusal(rig.session.load, "m", f'<config xmlns="{WASIL_SYSTEM}">{m.item("x")}</config>')
        assert (library_id(rig.session), rig.plugins()) == (before, {}), call
    rig.restart(crash=True)
    assert "m" not in modules(rig.session)
    assert rig.session.get_config().all("data/*") == []


@pytest.mark.parametrize("name", ["../m", "/etc/passwd", "m.wasm/..", "absent"])
def test_a_name_is_never_a_path(local_rig, name):
    rig = local_rig(plain(), load=False)
    refusal(rig.session.load, name)
    assert rig.plugins() == {}


def test_a_revision_features_and_deviations_survive_a_restart(serve):
    body = "feature f; feature g; " + " ".join(f"leaf {it} {{ if-feature {it}; type string; }}" for it in "fg")
    body += " leaf gone { type string; }"
    yang = {f"y@{revision}": module("y", body, revision) for revision in ("2026-01-01", "2026-02-02")}
    yang["cut"] = module("cut", "deviation /y:gone { deviate not-supported; }", imports=["y"])
    server = serve(yang=yang)
    session = server.session()
    assert "no feature `h`" in refusal(session.load, "y", f'<feature xmlns="{WASIL_SYSTEM}">h</feature>').message
    options = f'<revision>2026-01-01</revision><deviation>cut</deviation><feature xmlns="{WASIL_SYSTEM}">f</feature>'
    assert session.load("y", options).text("mod-revision") == "2026-01-01"
    for _ in range(2):
        session.edit('<f xmlns="urn:wasil:y">1</f>')
        for leaf in ("g", "gone"):
            assert refusal(session.edit, f'<{leaf} xmlns="urn:wasil:y">1</{leaf}>').tag == "unknown-element"
        session = server.restart().session()
    assert session.load("y").text("mod-revision") == "2026-01-01"
    session.unload("y")
    assert not {"y", "cut"} & set(modules(session))


@pytest.mark.parametrize("with_startup", ["true", "false"])
@pytest.mark.parametrize("source", ["factory", "request"])
def test_mandatory_nodes_come_with_the_load(local_rig, source, with_startup):
    m = Recorder("m", module("m", "container c { leaf value { type string; mandatory true; } }")).register("edits", "c")
    rig = local_rig(m, flags=[f"--with-startup={with_startup}"], load=False)
    assert "value" in refusal(rig.session.load, "m").message
    if source == "factory":
        m.on("factory-defaults", "set", "m:c/value=given")
        rig.session.load("m")
    else:
        rig.session.load("m", f'<config xmlns="{WASIL_SYSTEM}">{m.xml("c", "<value>given</value>")}</config>')
    for _ in range(2):
        assert rig.session.get_config().text("c/value") == m.view()["c"] == "given"
        rig.restart(crash=True)


def test_a_bundle_loads_and_unloads_as_one(local_rig):
    kit = Recorder("kit").register("edits", "/one:item")
    kit.modules = {name: module(name, items("") + f"feature {name}-f;") for name in ("one", "two")}
    rig = local_rig(kit, load=False)
    rig.session.rpc(f'<load-bundle xmlns="{WASIL_SYSTEM}"><bundle>kit</bundle><feature>two-f</feature></load-bundle>')
    rig.restart()
    assert [it for it in rig.session.get(LIBRARY).texts("module/feature") if it.endswith("-f")] == ["two-f"]
    assert {"one", "two"} <= set(modules(rig.session))
    assert "unload-bundle kit" in refusal(rig.session.unload, "two").message
    rig.session.rpc(f'<unload-bundle xmlns="{WASIL_SYSTEM}"><bundle>kit</bundle></unload-bundle>')
    assert not {"one", "two"} & set(modules(rig.session))
    rig.restart("--bundle=kit")
    assert {"one", "two"} <= set(modules(rig.session))


def test_loadpath_loads_a_folder(new_server, tmp_path):
    (tmp_path / "below").mkdir()
    (tmp_path / "one.yang").write_text(module("one", "include part;").replace("revision 2026-01-01;", ""))
    (tmp_path / "part.yang").write_text("submodule part { belongs-to one { prefix own; } }")
    (tmp_path / "below/two.yang").write_text(module("two", ""))
    assert {"one", "two"} <= set(modules(new_server(f"--loadpath={tmp_path}").start().session()))


def test_unload_backs_up_deletes_and_cannot_be_refused(local_rig):
    m, other = plain(), plain("other")
    rig = local_rig(m, other, flags=["--with-startup=true"])
    rig.session.edit(m.item("x", "1") + other.item("y"))
    rig.session.rpc(SAVE)
    rig.calls()
    rig.session.unload("m")
    phases = [f"m {phase} delete /m:item[name='x']" for phase in ("validate", "apply", "commit")]
    assert rig.calls() == [*phases, "m cleanup"]
    rig.restart(crash=True)
    assert "m" not in modules(rig.session)
    assert len(rig.items(other)) == 1

    rig.session.load("m")
    rig.session.rpc(f'<restore xmlns="{WASIL_SYSTEM}"><filename>unload-m</filename></restore>')
    assert m.view() == {"item[name='x']": "1"}
    m.on("validate delete", "refuse")
    rig.session.unload("m")
    assert "m" not in modules(rig.session)


def test_a_module_from_a_flag_comes_back(local_rig):
    rig = local_rig(plain(), flags=["--module=m"])
    rig.session.unload("m")
    rig.restart()
    assert "m" in modules(rig.session)


def test_unload_names_what_depends_on_the_module(local_rig):
    m = plain()
    yang = {"user": module("user", "", imports=["m"]), "ref": module("ref", "leaf to { type instance-identifier; }")}
    rig = local_rig(m, yang=yang)
    rig.session.load("user")
    assert "import it: user" in refusal(rig.session.unload, "m").message
    rig.session.unload("user")

    rig.session.load("ref")
    rig.session.edit(m.item("x") + """<to xmlns="urn:wasil:ref" xmlns:m="urn:wasil:m">/m:item[m:name='x']</to>""")
    error = refusal(rig.session.unload, "m")
    assert (error.tag, error.path.endswith("to")) == ("in-use", True)
    assert len(m.view()) == 1


@pytest.mark.parametrize("change", ["unload", "upgrade"])
def test_other_sessions_work_in_progress_is_not_disturbed(local_rig, change):
    m, other = plain(), plain("other")
    rig = local_rig(m, other)
    theirs, change = rig.server.session(), getattr(rig.session, change)
    obstacles = [
        ("<lock><target><running/></target></lock>", "<unlock><target><running/></target></unlock>"),
        (
            f"<edit-config><target><candidate/></target><config>{m.item('x')}</config></edit-config>",
            "<discard-changes/>",
        ),
        ("<commit><confirmed/></commit>", "<commit/>"),
    ]
    for begin, end in obstacles:
        theirs.rpc(begin)
        assert refusal(change, "m").tag == "in-use"
        theirs.rpc(end)
    theirs.edit(other.item("pending"), "candidate")
    change("m")
    theirs.commit()
    assert len(other.view()) == 1


def test_upgrade_with_an_unchanged_file_restarts(local_rig):
    m = plain()
    rig = local_rig(m)
    rig.session.edit(m.item("x"))
    rig.calls()
    rig.session.upgrade("m")
    assert [call.split()[1] for call in rig.calls()] == ["init", "validate", "cleanup", "apply", "commit", "start"]


def test_upgrade_keeps_data_that_fits_while_others_read(local_rig):
    m = plain()
    rig = local_rig(m)
    rig.session.edit(m.item("x", "1"))
    revise(rig, m, "leaf value { type uint8; } leaf more { type string; }")
    reader, seen, done = rig.server.session(), set(), threading.Event()

    def read():
        while not done.is_set():
            try:
                seen.add(reader.get(m.xml("item")).text("value"))
            except RpcError as error:
                seen.add(error.message)

    thread = threading.Thread(target=read)
    thread.start()
    try:
        assert rig.session.upgrade("m").text("mod-revision") == "2026-02-02"
    finally:
        done.set()
        thread.join()
    assert seen == {"1"}
    assert "m migrate 2026-01-01" not in rig.calls()
    rig.session.edit(m.xml("item", "<name>x</name><more>2</more>"))


def test_upgrade_migrates_running_and_startup_and_keeps_augments(local_rig):
    m = plain().on("migrate 2026-01-01", "rename", "value", "label")
    extra = module("extra", "augment /m:item { leaf note { type string; } }", imports=["m"])
    rig = local_rig(m, flags=["--with-startup=true"], yang={"extra": extra})
    rig.session.load("extra")
    rig.session.edit(m.xml("item", '<name>x</name><value>saved</value><note xmlns="urn:wasil:extra">n</note>'))
    rig.session.rpc(SAVE)
    rig.session.edit(m.item("x", "unsaved"))
    revise(rig, m, "leaf label { type string; }")
    rig.session.upgrade("m")
    for source in ("running", "candidate"):
        assert rig.session.get_config(source=source).texts("item/*") == ["x", "unsaved", "n"]
    rig.restart(crash=True)
    data = rig.session.get_config()
    assert (data.text("label"), data.text("note")) == ("saved", "n")


def test_after_a_failed_upgrade_the_old_version_goes_on(local_rig):
    m = plain()
    rig = local_rig(m)
    rig.session.edit(m.item("x", "1"))
    before = rig.plugins()["m"]["sha256"]

    def assert_as_before(case):
        refusal(rig.session.upgrade, "m")
        rig.session.edit(m.item("x", case))
        assert rig.items(m) == m.view() == {"item[name='x']": case}
        assert rig.plugins()["m"]["sha256"] == before

    (rig.server.runpath / "m.wasm").write_bytes(b"not a plugin")
    assert_as_before("broken")
    (rig.server.runpath / "m.wasm").unlink()
    assert_as_before("missing")
    revise(rig, m, "leaf label { type string; }")
    assert_as_before("unfit")
    m.on("migrate", "rename", "value", "label")
    for call in ("init", "migrate", "validate", "apply", "commit", "start"):
        for how in ("refuse", "trap"):
            m.on(call, how, once=True)
            assert_as_before(f"{how}-in-{call}")


@pytest.mark.parametrize("new", ["code", "revision"])
@pytest.mark.parametrize("works", [True, False])
def test_a_file_that_changed_is_an_upgrade_at_the_next_boot(local_rig, new, works):
    m = plain().on("migrate", "rename", "value", "label")
    rig = local_rig(m)
    rig.session.edit(m.item("x", "1"))
    m.version = "2.0.0"
    revise(rig, m, "leaf label { type string; }") if new == "revision" else m.pack(rig.server.runpath)
    for _ in range(2):
        if not works:
            m.on("commit load", "trap", once=True)
        rig.restart()
        plugin = rig.plugins()["m"]
        assert (plugin["state"], plugin["version"]) == ("running", "2.0.0" if works else "1.0.0")
        assert ("kept copy" in rig.server.log()) != works
        assert rig.session.get_config().text("label" if works and new == "revision" else "value") == "1"
        assert list(m.view()) == ["item[name='x']"]


def test_the_kept_copy_runs_under_todays_grants(local_rig):
    m = plain()
    rig = local_rig(m)
    rig.session.edit(m.item("x"))
    (rig.server.runpath / "m.wasm").write_bytes(b"not a plugin")
    rig.restart()
    assert "kept copy" in rig.plugins()["m"]["last-error"]
    rig.server.config.write_text("")
    rig.restart()
    assert rig.plugins()["m"]["state"] == "down"
    assert len(rig.items(m)) == 1


def test_a_plugin_whose_file_is_gone_stays_down_with_its_data(local_rig):
    m = plain()
    rig = local_rig(m)
    rig.session.edit(m.item("x"))
    (rig.server.runpath / "m.wasm").unlink()
    for _ in range(2):
        rig.restart()
        assert rig.plugins()["m"]["state"] == "down"
        assert "plugin m is down" in refusal(rig.session.edit, m.item("y")).message
    m.pack(rig.server.runpath)
    rig.session.load("m")
    assert m.view() == rig.items(m) == {"item[name='x']": ""}


def test_a_plugin_that_appears_for_a_loaded_module_is_an_upgrade(local_rig):
    m = plain()
    rig = local_rig(m, yang=m.modules, load=False)
    (rig.server.runpath / "m.wasm").unlink()
    rig.session.load("m")
    rig.session.edit(m.item("x"))
    (rig.server.modpath / "m.yang").unlink()
    rig.restart()
    assert (rig.plugins(), len(rig.items(m))) == ({}, 1)
    m.pack(rig.server.runpath)
    rig.restart()
    assert m.view() == rig.items(m)


def test_a_module_that_a_flag_names_must_exist(new_server):
    with pytest.raises(BootError, match="cannot load absent"):
        new_server(modules=["absent"]).start()


SECRET = (
    "import yuma-ncx { prefix ncx; } container c { leaf open { type string; } leaf key { ncx:password; type string; } }"
)
BASE = f'module base {{ namespace "urn:wasil:base"; prefix own; {SECRET} }}'


@pytest.mark.parametrize("granted", [True, False])
@pytest.mark.parametrize(
    ("grant", "body"),
    [
        ("augment", "augment /base:c { leaf mine { type string; } }"),
        ("deviate", "deviation /base:c/base:open { deviate not-supported; }"),
        ("secrets", "leaf guess { type string; must '. = /base:c/base:key'; }"),
    ],
)
def test_yang_that_reaches_into_another_module_needs_a_grant(local_rig, grant, body, granted):
    m = Recorder("m", module("m", body, imports=["base"]), **({grant: ["base"]} if granted else {}))
    rig = local_rig(m, flags=["--module=base"], yang={"base": BASE}, load=False)
    if granted:
        rig.session.load("m")
    else:
        assert f'{grant} = ["base"]' in refusal(rig.session.load, "m").message


@pytest.mark.parametrize(("target", "outcome"), [("open", "ok"), ("key", 'secrets = ["base"]')])
def test_a_plugins_instance_identifier_may_name_anything_but_a_secret(local_rig, target, outcome):
    m = Recorder("m", module("m", "leaf to { type instance-identifier; } rpc poke;")).register("operation", "poke")
    m.on("invoke", "submit", "set", "/m:to", f"/base:c/{target}")
    rig = local_rig(m, flags=["--module=base"], yang={"base": BASE})
    rig.session.edit('<c xmlns="urn:wasil:base"><open>1</open><key>2</key></c>')
    rig.session.rpc(m.xml("poke"))
    assert rig.wait_for_call("m submitted").endswith(outcome)


def test_a_constraint_that_refuses_another_modules_edit_names_its_plugin(local_rig):
    m = Recorder("m", module("m", "leaf to { type leafref { path /base:c/base:open; } }", imports=["base"]))
    rig = local_rig(m, flags=["--module=base"], yang={"base": BASE})
    rig.session.edit('<c xmlns="urn:wasil:base"><open>1</open></c>' + m.xml("to", "1"))
    assert "plugin m" in refusal(rig.session.edit, '<c xmlns="urn:wasil:base"><open>2</open></c>').message


@pytest.mark.parametrize(
    ("name", "namespace", "cause"),
    [
        ("ietf-netconf-acm", "urn:other", "built in"),
        ("ietf-inet-types", "urn:other", "built in"),
        ("base", "urn:wasil:base", "already loaded"),
        ("twin", "urn:wasil:base", "namespace"),
    ],
)
def test_a_plugin_cannot_take_another_modules_place(local_rig, name, namespace, cause):
    m = plain()
    m.modules[name] = f'module {name} {{ namespace "{namespace}"; prefix own; }}'
    rig = local_rig(m, flags=["--module=base"], yang={"base": BASE}, load=False)
    assert cause in refusal(rig.session.load, "m").message


def test_memory_is_flat_over_rounds_of_load_and_unload(local_rig):
    m = plain()
    rig = local_rig(m, flags=["--eventlog-size=10"], load=False)
    # So that what is resident is what is in use, and not what the allocator keeps at hand.
    rig.server.env |= {"MIMALLOC_PURGE_DELAY": "0", "MIMALLOC_ALLOW_THP": "0"}
    rig.restart()

    def status(field):
        return int(Path(f"/proc/{rig.server.process.pid}/status").read_text().split(f"{field}:")[1].split()[0])

    def resident_kib_after(rounds):
        for _ in range(rounds):
            rig.session.load("m")
            rig.session.edit(m.item("x"))
            rig.session.unload("m")
        # Threads that waited for the disk have heaps of their own, and end when they have been idle.
        eventually(lambda: status("Threads") <= threads_at_rest, "the spare threads to end")
        return status("RssAnon")

    threads_at_rest = status("Threads")
    warm = resident_kib_after(40)
    assert resident_kib_after(160) - warm < 3 * 1024


@pytest.mark.parametrize("call", ["init", "migrate", "validate"])
@pytest.mark.parametrize("how", ["refuse", "trap"])
def test_an_upgrade_that_fails_before_it_applies_keeps_the_old_instance(local_rig, call, how):
    m = plain()
    rig = local_rig(m)
    rig.session.edit(m.item("x", "1"))
    revise(rig, m, "leaf label { type string; }")
    m.on(call, how, once=True).on("migrate", "rename", "value", "label")
    rig.calls()
    refusal(rig.session.upgrade, "m")
    rig.session.edit(m.item("y"))
    assert [it.split()[1] for it in rig.calls() if it.split()[1] in ("init", "start")] == ["init"]
    assert rig.plugins()["m"]["restarts"] == "0"
