"""`wasil plugin new` and `wasil plugin build`, as an author uses them."""

import os
import re
import shutil
import socket
import subprocess
import tomllib
from pathlib import Path

import pytest

from support import PUBLISHED_YANG, ROOT, SHARED, WASIL, wasil

# The first build compiles the SDK and all that it depends on.
pytestmark = pytest.mark.timeout(1200)

# All crates are built in one place, so that the SDK is compiled once.
WORKBENCH = ROOT / "target/new-plugins"
CARGO_ENV = {name: value for name, value in os.environ.items() if not name.startswith("WASIL")}
CARGO_ENV["CARGO_TARGET_DIR"] = str(WORKBENCH / "target")

LAMPS = """module lamps {
  yang-version 1.1; namespace "urn:example:lamps"; prefix l;
  import ietf-yang-types { prefix yang; }
  container lamps {
    list lamp {
      key name;
      leaf name { type string; }
      leaf level { type uint8; default 50; }
      leaf switched { config false; type yang:counter32; }
      action blink { output { leaf times { type uint8; } } }
    }
  }
  container supply { config false; leaf volts { type uint16; } }
  leaf-list type { type string; }
  rpc start;
  rpc measure { output { leaf lux { type uint32; mandatory true; } } }
}"""

MANDATORY = """module site {
  namespace "urn:example:site"; prefix s;
  container site {
    leaf code { type string { pattern '[A-Z]{3}-[0-9]+'; } mandatory true; }
    list rack { key id; min-elements 1; leaf id { type uint8 { range 5..9; } } }
  }
}"""


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def new(*arguments):
    """Makes a crate in place of the last one."""
    crate = WORKBENCH / "crate"
    for entry in crate.iterdir() if crate.exists() else ():
        if entry.name != ".wasil":
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    wasil("plugin", "new", *arguments, "--dir", crate)
    return crate


def build(crate):
    done = wasil("plugin", "build", crate, env=CARGO_ENV)
    assert "warning" not in done.stderr, done.stderr
    return Path(done.stdout.splitlines()[-1])


def load(serve, plugin, **options):
    server = serve(built_plugins=False, **options)
    shutil.copy(plugin, server.runpath)
    session = server.session()
    session.load(plugin.stem)
    return session


def test_the_tutorial_works_word_for_word(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    commands = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    # Whatever happens, the server in the background must not outlive the script.
    script = "trap 'kill $(jobs -p) 2> /dev/null || true' EXIT\n" + "".join(commands) + "wait $!"
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/wasil").symlink_to(WASIL)
    env = CARGO_ENV | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-euc", script.replace("8300", str(port))], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "ok      press: a lamp goes out after two minutes" in done.stdout
    assert re.search(r"lit +true", done.stdout), done.stdout


def test_a_new_crate_builds_passes_its_tests_and_loads(tmp_path, serve):
    crate = new(write(tmp_path, "lamps.yang", LAMPS))
    source = (crate / "src/lib.rs").read_text()
    for handler in ("configure_lamp", "configure_type", "get_lamp", "get_supply", "blink", "start_2", "measure"):
        assert f"Self::{handler})" in source

    plugin = build(crate)
    assert plugin.name == "lamps.wasm"
    assert "warning" not in wasil("plugin", "test", crate, env=CARGO_ENV).stderr

    for command in (["test"], ["doc", "--no-deps"]):
        done = subprocess.run(["cargo", *command], cwd=crate, env=CARGO_ENV, capture_output=True, text=True)
        assert done.returncode == 0 and "warning" not in done.stderr, done.stdout + done.stderr

    session = load(serve, plugin)
    session.edit('<lamps xmlns="urn:example:lamps"><lamp><name>desk</name></lamp></lamps>')
    assert session.get('<lamps xmlns="urn:example:lamps"/>').texts("name") == ["desk"]
    assert session.rpc('<start xmlns="urn:example:lamps"/>').all("ok")
    assert session.refused('<measure xmlns="urn:example:lamps"/>').tag == "operation-not-supported"


def test_a_module_with_mandatory_nodes_gets_factory_defaults(tmp_path, serve):
    session = load(serve, build(new(write(tmp_path, "site.yang", MANDATORY))))
    assert 5 <= int(session.get_config().text("rack/id")) <= 9


@pytest.mark.parametrize(
    ("old", "changed", "complaint"),
    [("rpc start;", "", "cannot find value `START`"), ("type uint16", "type uint61", "uint61")],
)
def test_a_change_in_the_yang_that_breaks_the_plugin_fails_the_build(tmp_path, old, changed, complaint):
    crate = new(write(tmp_path, "lamps.yang", LAMPS))
    build(crate)
    write(crate / "yang", "lamps.yang", LAMPS.replace(old, changed))
    assert complaint in wasil("plugin", "build", crate, env=CARGO_ENV, status=1).stderr


@pytest.mark.parametrize("modules", [("ietf-interfaces", "ietf-ip"), ("ietf-system",), ("ietf-routing",)], ids="+".join)
def test_a_published_module_builds_and_loads(serve, modules):
    session = load(serve, build(new(*(PUBLISHED_YANG / f"{module}.yang" for module in modules))))
    assert modules[0] in session.get('<plugins xmlns="urn:wasil:system"/>').texts("plugin/name")


def test_openconfig_interfaces_builds_and_loads(serve):
    module = SHARED / "yang-corpus/openconfig/openconfig-interfaces.yang"
    if not module.exists():
        pytest.skip("needs OpenConfig's modules in ../shared")
    session = load(serve, build(new(module, "--modpath", PUBLISHED_YANG)))
    assert "openconfig-interfaces" in session.get('<plugins xmlns="urn:wasil:system"/>').texts("plugin/name")


@pytest.mark.parametrize(
    ("modules", "grants"), [(["ietf-ip"], {"augment": ["ietf-interfaces"]}), (["ietf-interfaces", "ietf-ip"], {})]
)
def test_the_manifest_asks_for_what_the_yang_needs(tmp_path, modules, grants):
    wasil("plugin", "new", *(PUBLISHED_YANG / f"{module}.yang" for module in modules), cwd=tmp_path)
    manifest = tomllib.loads((tmp_path / modules[0] / "plugin.toml").read_text())
    assert (manifest["modules"], manifest["grants"]) == (modules, grants)


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("module m {", [], "m.yang:1"),
        ("module m { namespace m:m; prefix m; import absent { prefix a; } }", [], "absent"),
        ("submodule m { belongs-to n { prefix n; } }", [], "is a submodule"),
        ("module m { namespace m:m; prefix m; }", ["--name", "../up"], "not a YANG identifier"),
    ],
)
def test_new_refuses_bad_input_and_writes_nothing(tmp_path, text, arguments, cause):
    module = write(tmp_path, "m.yang", text)
    assert cause in wasil("plugin", "new", module, "--dir", tmp_path / "crate", *arguments, status=1).stderr
    assert not (tmp_path / "crate").exists()


def test_new_overwrites_nothing(tmp_path):
    manifest = write(tmp_path, "plugin.toml", "mine")
    done = wasil("plugin", "new", write(tmp_path, "lamps.yang", LAMPS), "--dir", tmp_path, status=1)
    assert "plugin.toml exists" in done.stderr
    assert (manifest.read_text(), (tmp_path / "Cargo.toml").exists()) == ("mine", False)


def test_build_restores_the_sdk_and_says_how_to_get_the_target(tmp_path):
    wasil("plugin", "new", write(tmp_path, "lamps.yang", LAMPS), cwd=tmp_path)
    shutil.rmtree(tmp_path / "lamps/.wasil")
    rustc = write(tmp_path, "rustc", f"#!/bin/sh\necho {tmp_path}\n")
    rustc.chmod(0o755)
    done = wasil("plugin", "build", "lamps", cwd=tmp_path, env=os.environ | {"RUSTC": "./rustc"}, status=1)
    assert f"{rustc} does not run or lacks" in done.stderr
    assert "rustup target add wasm32-wasip2" in done.stderr
    assert (tmp_path / "lamps/.wasil/wasip2-from-debian").exists()


def test_build_names_a_folder_that_is_no_plugin(tmp_path):
    assert "plugin.toml" in wasil("plugin", "build", tmp_path, status=1).stderr
