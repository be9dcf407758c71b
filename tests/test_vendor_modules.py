"""Serving sets of modules of which some are broken."""

import re

import pytest

from support import BootError, RpcError


def module(name, body=""):
    return f"module {name} {{ yang-version 1.1; namespace urn:{name}; prefix {name}; {body} }}"


RULES = """container c {
  leaf small { type uint8; must ". < 5"; }
  leaf never { when "../small = 1"; type uint8; }
  leaf link { type leafref { path ../name; } }
  leaf-list name { type string; max-elements 1; }
}"""
BREACHES = ["<small>9</small>", "<never>1</never>", "<link>nowhere</link>"]
YANG = {name: module(name, RULES) for name in ("lax", "strict")}


def test_a_lenient_modules_constraints_only_warn(serve):
    server = serve("--lenient-module=lax", yang=YANG, modules=["strict"])
    session = server.session()
    session.load("lax")
    for breach, target in zip(BREACHES, ("running", "candidate", "running"), strict=True):
        with pytest.raises(RpcError):
            session.edit(f'<c xmlns="urn:strict">{breach}</c>')
        session.edit(f'<c xmlns="urn:lax">{breach}</c>', target)
        session.commit()
    with pytest.raises(RpcError, match="too-many-elements"):
        session.edit('<c xmlns="urn:lax"><name>a</name><name>b</name></c>')
    for _ in ("as committed", "after a boot"):
        assert all(f"/lax:c/{leaf})" in server.log() for leaf in ("small", "never", "link"))
        assert server.session().get_config().texts("c/*") == ["9", "1", "nowhere"]
        server.restart()


BROKEN = "leaf x { type nothing; }"
FOLDER = {
    "good": module("good", "container c;"),
    "user": module("user", "import good { prefix g; } augment /g:c { leaf y { type string; } }"),
    "broken": module("broken", BROKEN),
    "victim": module("victim", "import broken { prefix b; } leaf z { type leafref { path /b:x; } }"),
    "orphan": module("orphan", "import absent { prefix a; }"),
    "cut": "module cut { namespace",
}


def test_loadpath_skips_and_lists_what_does_not_compile(new_server, tmp_path):
    for name, text in FOLDER.items():
        (tmp_path / f"{name}.yang").write_text(text)
    server = new_server(f"--loadpath={tmp_path}")
    for _ in ("the first boot", "the next"):
        server.start().session().edit('<c xmlns="urn:good"><y xmlns="urn:user">1</y></c>')
        assert sorted(re.findall(r"--loadpath skips (\w+)", server.log())) == ["broken", "cut", "orphan", "victim"]
        server.stop()
    with pytest.raises(BootError, match="nothing"):
        server.start("--module=broken")


def test_loadpath_keeps_one_of_two_modules_that_clash(serve, tmp_path):
    (tmp_path / "good.yang").write_text(module("good", "leaf l { type string; }"))
    for name in ("one", "two"):
        body = "import good { prefix g; } deviation /g:l { deviate add { default a; } }"
        (tmp_path / f"{name}.yang").write_text(module(name, body))
    assert re.findall(r"--loadpath skips (\w+)", serve(f"--loadpath={tmp_path}").log()) in (["one"], ["two"])


@pytest.mark.parametrize("name", ["broken", "cut"])
def test_a_modules_fault_is_told_once_and_with_one_label(new_server, name):
    server = new_server(yang=FOLDER)
    with pytest.raises(BootError) as failed:
        server.start(f"--module={name}")
    assert (failed.value.log.count(f"{name}.yang:1:"), failed.value.log.count("error: ")) == (1, 1)
    with pytest.raises(RpcError) as refused:
        server.start().session().load(name)
    assert f"{name}.yang:1:" in refused.value.message and "error: " not in refused.value.message
