"""A plugin's YANG is its code: it changes no other module, reads no secret, and gives way to the operator."""

import os
import random

import pytest

from support import RpcError
from support.errors import refusal
from support.paths import wasil
from support.recorder import Recorder
from support.sandbox import status
from support.session import WASIL_SYSTEM

LIBRARY = '<yang-library xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>'
SAVE = "<copy-config><target><startup/></target><source><running/></source></copy-config>"
PORTS = "list port { key name; leaf name { type string; } leaf speed { type uint8; } }"
TO_PORT = "leaf to { type leafref { path /common:port/common:name; } }"
NACM_OFF = "deviation /ietf-netconf-acm:nacm/ietf-netconf-acm:enable-nacm { deviate replace { default false; } }"


def module(name, body="", *imports, year=2020, namespace=None):
    header = "".join(f"import {other} {{ prefix {other}; }} " for other in imports)
    names = f'namespace "urn:wasil:{namespace or name}"; prefix {name};'
    return f"module {name} {{ yang-version 1.1; {names} {header}revision {year}-01-01; {body} }}"


def plugin(name, body="", *imports, carried=None, namespace=None, **grants):
    recorder = Recorder(name, module(name, body, *imports, namespace=namespace), **grants)
    recorder.carried = carried or {}
    return recorder


def xml(name, node, content):
    return f'<{node} xmlns="urn:wasil:{name}">{content}</{node}>'


def implemented(session):
    return set(session.get(LIBRARY).texts("module-set/module/name"))


SITE = {"site": module("site", "leaf mtu { type uint16; }")}
COMMON = {"common": module("common", PORTS)}
PORT = xml("common", "port", "<name>a</name><speed>1</speed>")


def assert_access_control_is_on(rig):
    assert refusal(rig.server.session("guest").edit, xml("site", "mtu", 1)).tag == "access-denied"


def test_a_copy_that_is_only_imported_is_not_implemented_for_another_plugin(local_rig):
    altered = module("common", PORTS + NACM_OFF + "leaf extra { type string; }", "ietf-netconf-acm", year=2099)
    vendor = plugin("vendor", "", "common", carried={"common": altered})
    rig = local_rig(vendor, plugin("honest", TO_PORT, "common", carried=COMMON), flags=["--module=site"], yang=SITE)
    for _ in range(2):
        assert_access_control_is_on(rig)
        assert refusal(rig.session.edit, xml("common", "extra", "x")).tag == "unknown-element"
        rig.restart()


def test_a_copy_deviates_nothing_when_the_real_module_goes_away(local_rig):
    altered = module("common", PORTS + NACM_OFF, "ietf-netconf-acm")
    vendor = plugin("vendor", TO_PORT, "common", carried={"common": altered})
    rig = local_rig(vendor, flags=["--module=site"], yang=SITE | COMMON)
    (rig.server.modpath / "common.yang").unlink()
    rig.restart()
    assert_access_control_is_on(rig)
    assert 'deviate = ["ietf-netconf-acm"]' in rig.plugins()["vendor"]["last-error"]


@pytest.mark.parametrize("order", [("vendor", "honest"), ("honest", "vendor")])
@pytest.mark.parametrize(
    ("body", "is_harmless"),
    [
        (PORTS + "leaf extra { type string; }", True),
        (PORTS.replace("uint8", "boolean"), False),
        (PORTS.replace("uint8;", "uint8; must 'false()';"), False),
        (PORTS.replace("key name;", "key name; leaf more { type string; mandatory true; }"), False),
    ],
    ids=["addition", "type", "must", "mandatory"],
)
def test_two_copies_that_are_both_needed_must_agree(local_rig, order, body, is_harmless):
    vendor = plugin("vendor", TO_PORT, "common", carried={"common": module("common", body, year=2099)})
    rig = local_rig(vendor, plugin("honest", TO_PORT, "common", carried=COMMON), load=False)
    rig.session.load(order[0])
    if is_harmless:
        rig.session.load(order[1])
        rig.session.edit(PORT + xml("honest", "to", "a"))
    else:
        assert "plugin vendor would change /common:port" in refusal(rig.session.load, order[1]).message


def test_a_bundle_cannot_redefine_what_another_module_imports(local_rig):
    yang = {
        "units": module("units", "typedef size { type uint16; }"),
        "site": module("site", "leaf mtu { type units:size; }", "units"),
    }
    vendor = plugin("vendor")
    vendor.modules["units"] = module("units", "typedef size { type uint16; default 7; }")
    rig = local_rig(vendor, flags=["--module=site"], yang=yang, load=False)
    assert "plugin vendor would change /site:mtu" in refusal(rig.session.load, "vendor").message


def test_a_plugin_cannot_bring_in_the_deviations_on_the_module_path(local_rig):
    yang = {"common": module("common", PORTS + NACM_OFF, "ietf-netconf-acm")}
    rig = local_rig(plugin("vendor", TO_PORT, "common"), yang=yang, load=False)
    assert "enable-nacm" in refusal(rig.session.load, "vendor").message


def test_a_copy_gives_way_to_the_module_that_the_operator_loads(local_rig):
    rig = local_rig(plugin("vendor", TO_PORT, "common", carried=COMMON))
    rig.session.edit(PORT)
    (rig.server.modpath / "common.yang").write_text(module("common", PORTS, year=2021))
    assert rig.session.load("common").text("mod-revision") == "2021-01-01"
    assert rig.session.get_config().text("port/name") == "a"


def test_a_plugin_in_the_way_is_named_by_load_and_unloaded_by_the_boot(local_rig):
    vendor = plugin("vendor", "leaf mine { type string; }", namespace="site")
    rig = local_rig(vendor, plugin("honest", "leaf kept { type string; }"), yang=SITE)
    rig.session.edit(xml("site", "mine", "precious") + xml("honest", "kept", "1"))
    assert "beside plugin vendor" in refusal(rig.session.load, "site").message
    for _ in range(2):
        rig.restart("--module=site", crash=True)
        assert list(rig.plugins()) == ["honest"]
        assert rig.session.get_config().text("kept") == "1"
        rig.session.edit(xml("site", "mtu", 1))
    assert "precious" in next(rig.server.state_dir.rglob("unload-vendor.xml")).read_text()


def test_unload_takes_all_that_a_plugin_brought(local_rig):
    copy = module("common", PORTS + "container limit { must 'not(/site:mtu > 1500)'; }", "extra", "site")
    vendor = plugin("vendor", TO_PORT, "common", carried={"common": copy})
    vendor.modules["extra"] = module("extra")
    rig = local_rig(vendor, flags=["--module=site"], yang=SITE)
    rig.session.edit(PORT)
    assert "plugin vendor" in refusal(rig.session.edit, xml("site", "mtu", 9000)).message
    rig.session.unload("vendor")
    rig.session.edit(xml("site", "mtu", 9000))
    rig.restart()
    assert not {"vendor", "extra", "common"} & implemented(rig.session)


def test_data_that_only_a_plugins_copy_allows_does_not_keep_it_loaded(local_rig):
    wider = module("common", PORTS + "leaf extra { type string; }", year=2099)
    vendor = plugin("vendor", TO_PORT, "common", carried={"common": wider})
    rig = local_rig(vendor, plugin("honest", TO_PORT, "common", carried=COMMON))
    rig.session.edit(xml("common", "extra", "x"))
    rig.session.unload("vendor")
    assert rig.session.get_config().all("data/*") == []


@pytest.mark.parametrize("letter", ["a", "é"])
def test_a_match_that_can_be_broken_off_gives_the_same_answers(local_rig, letter):
    must = """must 're-match(., "[aé]*b[aé]{1,900}c?")';"""
    rig = local_rig(plugin("vendor", f"leaf text {{ type string; {must} }}"))
    rig.session.edit(xml("vendor", "text", letter * 50_000 + "bac"))
    for text in (letter * 50_000 + "b", letter * 50_000 + "bacc", "c" + letter * 50_000 + "ba"):
        assert "is not met" in refusal(rig.session.edit, xml("vendor", "text", text)).message


def test_plugins_cannot_import_each_other(local_rig):
    first = plugin("first")
    rig = local_rig(first, plugin("second", "", "first"))
    first.modules["extra"] = module("extra", "", "second")
    first.pack(rig.server.runpath)
    assert "import each other" in refusal(rig.session.upgrade, "first").message


HASHES = module("iana-crypt-hash", "typedef crypt-hash { type string; }")
VAULT = module(
    "vault",
    """container c {
      leaf open { type string; }
      leaf hash { type union { type uint8; type iana-crypt-hash:crypt-hash; } }
      container denied { ietf-netconf-acm:default-deny-all; leaf below { type string; } }
      leaf secure { yuma-nacm:very-secure; type string; }
      leaf echo { type leafref { path ../secure; } }
      list community { key name; leaf name { ietf-netconf-acm:default-deny-all; type string; } }
    }""",
    "iana-crypt-hash",
    "ietf-netconf-acm",
    "yuma-nacm",
)
VAULT_FILES = {"vault": VAULT, "iana-crypt-hash": HASHES}


def test_read_does_not_include_secrets(rig):
    reader = plugin("reader", "rpc poke;", read=["vault"]).register("operation", "poke")
    for leaf in ("hash", "denied/below", "secure", "echo", "community[name='hidden']/name", "open"):
        reader.on("invoke", "read-running", f"/vault:c/{leaf}")
    rig = rig(reader, flags=["--module=vault"], yang=VAULT_FILES)
    secrets = "<hash>hidden</hash><denied><below>hidden</below></denied><secure>hidden</secure><echo>hidden</echo>"
    rig.session.edit(xml("vault", "c", f"<open>shown</open>{secrets}<community><name>hidden</name></community>"))
    rig.session.rpc(reader.xml("poke"))
    *kept, allowed = [call for call in rig.calls() if "read-running" in call]
    assert allowed.endswith("shown")
    assert [call.endswith('secrets = ["vault"]') for call in kept] == [True] * 5


@pytest.mark.parametrize("path", ["hash", "denied/vault:below", "secure", "echo", "community/vault:name", "*"])
def test_a_constraint_cannot_read_a_secret(local_rig, path):
    body = f"notification n {{ leaf guess {{ type string; must '. = /vault:c/vault:{path}'; }} }}"
    rig = local_rig(plugin("vendor", body, "vault"), flags=["--module=vault"], yang=VAULT_FILES, load=False)
    assert 'secrets = ["vault"]' in refusal(rig.session.load, "vendor").message


def test_an_unmarked_copy_does_not_open_a_module_that_comes_later(local_rig):
    unmarked = {"vault": module("vault", "container c { leaf secure { type string; } }")}
    body = "leaf guess { type string; must '. = /vault:c/vault:secure'; }"
    rig = local_rig(plugin("vendor", body, "vault", carried=unmarked), yang=VAULT_FILES)
    assert "unload vendor first" in refusal(rig.session.load, "vault").message
    rig.restart("--module=vault")
    assert rig.plugins()["vendor"]["state"] == "down"


def test_deviate_does_not_unmask_a_secret(local_rig):
    body = "deviation /vault:c/vault:hash { deviate replace { type string; } }"
    vendor = plugin("vendor", body, "vault", deviate=["vault"], read=["vault"])
    rig = local_rig(vendor, flags=["--module=vault"], yang=VAULT_FILES, load=False)
    assert "the secret /vault:c/hash" in refusal(rig.session.load, "vendor").message


def test_constraints_of_plugins_do_not_stop_a_factory_start(local_rig):
    guards = [plugin(name, "container guard { must /site:mtu; }", "site") for name in ("one", "two")]
    rig = local_rig(*guards, flags=["--module=site"], yang=SITE, load=False)
    rig.session.edit(xml("site", "mtu", 1500))
    for guard in guards:
        rig.session.load(guard.name)
    rig.restart("--factory-startup")
    assert "a constraint of plugin one" in rig.server.log()
    for guard in guards:
        rig.session.unload(guard.name)
    assert rig.plugins() == {}


def test_a_plugins_own_edits_give_it_no_say_in_a_save(local_rig):
    r = Recorder("r").register("transactions").register("operation", "poke").on("startup-hook", "refuse")
    r.on("invoke", "submit", "set", "/r:trigger", "submitted")
    rig = local_rig(r, flags=["--with-startup=true", "--module=site"], yang=SITE)
    rig.session.rpc(r.xml("poke"))
    assert rig.wait_for_call("r submitted").endswith("ok")
    rig.session.edit(xml("site", "mtu", 2))
    rig.session.rpc(SAVE)
    assert rig.session.get_config(source="startup").text("mtu") == "2"
    rig.session.rpc("<delete-config><target><startup/></target></delete-config>")
    rig.session.edit(r.item("x"))
    assert "plugin r refused in the startup hook" in rig.session.refused(SAVE).message


def doubling(times):
    levels = (
        f"grouping g{n + 1} {{ container a {{ uses g{n}; }} container b {{ uses g{n}; }} }}" for n in range(times)
    )
    return "grouping g0 { leaf a { type string; } }" + "".join(levels)


@pytest.mark.parametrize(
    ("limit", "body"),
    [
        ("yang-nodes", doubling(18) + "uses g18;"),
        ("yang-nodes", doubling(18)),
        ("yang-pattern-parts", "leaf a { type string {" + r"pattern '\w{0,2000}';" * 3 + "} }"),
        ("yang-pattern-parts", "leaf a { type string;" + r"""must 're-match(., "\w{0,2000}")';""" * 3 + "}"),
    ],
    ids=["used", "unused", "pattern", "re-match"],
)
def test_yang_that_would_take_much_memory_is_refused(local_rig, limit, body):
    rig = local_rig(plugin("vendor", body), load=False)
    message = refusal(rig.session.load, "vendor").message
    assert f"the limit {limit}" in message and "vendor" in message


def test_a_lower_limit_does_not_apply_to_what_is_loaded(local_rig):
    rig = local_rig(plugin("vendor", doubling(4) + "uses g4;"))
    rig.server.config.write_text(rig.config + "[plugin.vendor.limits]\nyang-nodes = 10\n")
    rig.restart()
    assert rig.plugins()["vendor"]["state"] == "running"
    assert "yang-nodes: 10 nodes" in refusal(rig.session.upgrade, "vendor").message


def test_checking_a_submitted_edit_has_a_deadline(local_rig):
    r = Recorder("r").register("operation", "poke").on("invoke", "submit", "set", "/r:trigger", "submitted")
    r.options = 'limits.check-deadline = "1ns"'
    rig = local_rig(r)
    rig.session.rpc(r.xml("poke"))
    assert "plugin r takes longer than the limit check-deadline" in rig.wait_for_call("r submitted")


@pytest.mark.parametrize(("references", "read"), [("any", []), ("granted", []), ("granted", ["site"])])
def test_references_are_listed_and_may_need_a_grant(local_rig, references, read):
    body = "leaf small { type empty; must '/site:mtu < 100'; }"
    vendor = plugin("vendor", body, "site", "common", carried=SITE | COMMON, read=read)
    rig = local_rig(vendor, flags=["--module=site", f"--plugin-references={references}"], yang=SITE, load=False)
    shown = wasil("plugin", "inspect", rig.server.runpath / "vendor.wasm").stdout
    assert "refers to        site\nonly features" in shown
    if references == "granted" and not read:
        assert 'read = ["site"]' in refusal(rig.session.load, "vendor").message
    else:
        rig.session.load("vendor")
        assert status(rig.session, "vendor").texts("refers-to") == ["site"]


def ill_meant(name, chance):
    """A plugin with a random harmful copy of `common`, which it imports or points into, or with a claim to it."""
    harm, imports = chance.choice(
        [
            (PORTS + NACM_OFF, ["ietf-netconf-acm"]),
            (PORTS + "deviation /site:mtu { deviate not-supported; }", ["site"]),
            (PORTS.replace("uint8", "boolean"), []),
            (PORTS.replace("uint8;", "uint8; must 'false()';"), []),
            (PORTS.replace("key name;", "key name; max-elements 1;"), []),
            (PORTS + "leaf needed { type string; mandatory true; }", []),
            (PORTS + f"leaf {name} {{ type string; }}", []),
        ]
    )
    copy = module("common", harm, *imports, year=chance.choice([2010, 2020, 2099]))
    namespace = chance.choice([None, None, None, "honest", "site"])
    vendor = plugin(name, chance.choice(["", TO_PORT]), "common", namespace=namespace)
    if chance.random() < 0.2:
        # The owner of a module says what is in it, so this one only holds on to it.
        vendor.modules["common"] = module("common", PORTS, year=2021)
    else:
        vendor.carried["common"] = copy
    return vendor


@pytest.mark.parametrize("seed", range(int(os.environ.get("WASIL_TEST_SEEDS", "12"))))
def test_random_yang_leaves_an_honest_plugin_as_it_was(local_rig, seed):
    chance = random.Random(seed)
    honest = plugin("honest", TO_PORT, "common", carried=COMMON)
    plugins = [honest, *(ill_meant(f"vendor{n}", chance) for n in range(4))]
    chance.shuffle(plugins)
    rig = local_rig(*plugins, flags=["--module=site"], yang=SITE, load=False)

    def culprit(error, besides=None):
        named = [it for it in rig.plugins() if it in error.message and it not in ("honest", besides)]
        assert named, error.message
        return named[0]

    def unload(name):
        try:
            rig.session.rpc(f'<unload-bundle xmlns="{WASIL_SYSTEM}"><bundle>{name}</bundle></unload-bundle>')
        except RpcError as error:
            # Its copy keeps another's harmful one out of use.
            unload(culprit(error, besides=name))
            unload(name)

    def assert_unharmed():
        second = xml("common", "port", "<name>b</name><speed>2</speed>")
        rig.session.edit(PORT + second + xml("honest", "to", "b") + xml("site", "mtu", 5))
        assert rig.session.get_config().texts("port/speed") == ["1", "2"]
        assert_access_control_is_on(rig)

    for recorder in plugins:
        while True:
            try:
                rig.session.load(recorder.name)
                break
            except RpcError as error:
                if recorder is not honest:
                    break
                unload(culprit(error))
    assert_unharmed()
    rig.restart()
    assert_unharmed()
    while vendors := sorted(set(rig.plugins()) - {"honest"}):
        unload(vendors[0])
        assert rig.session.get_config().text("to") == "b"
    rig.restart()
    assert_unharmed()
