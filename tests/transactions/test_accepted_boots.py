"""Whatever was accepted, the next boot has the same running, and its plugins."""

import contextlib
import random
from xml.sax.saxutils import escape

import pytest

from support import RpcError, eventually
from support.recorder import Recorder, Rig
from support.subagents import SubsystemRig

NUMBERS = ["1", " 1", "1 ", "+1", "01", "-0", "0", "1.0", "1.50", "127", "300"]
WORDS = ["", " ", "a", " a", "a b", "b  a", "true", " true", "red", " red", "m:red", "<&>", "é", 'a"b']
OTHERS = ["YQ==", " YQ==", "/m:item[name='x']", "/m:item[name=' x']/value"]
TYPES = [
    "int8;",
    "uint64;",
    "decimal64 { fraction-digits 2; }",
    "string;",
    "boolean;",
    "empty;",
    "binary;",
    "enumeration { enum a; enum 1; }",
    "bits { bit a; bit b; }",
    "identityref { base colour; }",
    "instance-identifier { require-instance false; }",
    "leafref { path /m:item/m:name; require-instance false; }",
]
UNIONS = [(0, 3), (2, 3), (4, 3), (5, 3), (6, 3), (7, 0), (7, 3), (8, 3), (9, 3), (10, 3), (11, 0), (0, 2)]
TYPES += [f"union {{ type {TYPES[first]} type {TYPES[second]} }}" for first, second in UNIONS]


def module(body):
    head = 'yang-version 1.1; namespace "urn:wasil:m"; prefix m; revision 2026-01-01;'
    return f"module m {{ {head} rpc poke; {body} }}"


def every_type():
    body = "identity colour; identity red { base colour; }"
    body += "list item { key name; leaf name { type string; } leaf value { type string; } }"
    for number, kind in enumerate(TYPES):
        body += f"leaf leaf{number} {{ type {kind} }} list list{number} {{ key k; leaf k {{ type {kind} }} }}"
        body += f"leaf-list set{number} {{ ordered-by user; type {kind} }}"
    return module(body)


def running(rig):
    return [(it.tag, it.text) for it in rig.session.get_config().all("data")[0].iter()]


def edit_as_client(rig, m, shape, name, text, is_removal):
    content = f"<k>{escape(text)}</k>" if shape == "list" else escape(text)
    attributes = ' xmlns:m="urn:wasil:m"' + (' nc:operation="remove"' if is_removal else "")
    with contextlib.suppress(RpcError):
        rig.session.edit(f'<{name} xmlns="urn:wasil:m"{attributes}>{content}</{name}>')


def edit_as_plugin(rig, m, shape, name, text, is_removal):
    literal = f'"{text}"' if "'" in text else f"'{text}'"
    path = m.path(name) + {"leaf": "", "list": f"[k={literal}]", "set": f"[.={literal}]"}[shape]
    change = ("remove", path) if is_removal else ("merge", path) if shape == "list" else ("set", path, text)
    rig.calls()
    m.on("invoke", "submit", *change, once=True)
    with contextlib.suppress(RpcError):
        rig.session.rpc(m.xml("poke"))
        rig.wait_for_call("m submitted")


@pytest.mark.parametrize("seed", range(3))
def test_a_restart_gives_the_same_running(local_rig, seed):
    m = Recorder("m", every_type()).register("operation", "poke")
    rig, draw = local_rig(m), random.Random(seed)
    for crash in (True, False):
        for _ in range(60):
            shape = draw.choice(["leaf", "list", "set"])
            name, texts = f"{shape}{draw.randrange(len(TYPES))}", draw.choice([NUMBERS, WORDS, NUMBERS + OTHERS])
            for text in draw.sample(texts, 4):
                draw.choice([edit_as_client, edit_as_plugin])(rig, m, shape, name, text, draw.random() < 0.1)
        before = running(rig)
        assert len(before) > 30
        rig.restart(crash=crash)
        assert running(rig) == before
        assert rig.plugins()["m"]["state"] == "running"


def test_constraints_that_many_commits_passed_do_not_stop_the_boot(local_rig):
    must = " and ".join(["not(contains(., 'needle'))"] * 200)
    m = Recorder(
        "m",
        module(f'list item {{ key name; leaf name {{ type string; }} leaf value {{ type string; must "{must}"; }} }}'),
    )
    rig = local_rig(m)
    for number in range(16):
        rig.session.edit(m.item(str(number), "x" * 1_000_000))
    rig.restart()
    assert len(rig.items(m)) == 16


@pytest.mark.parametrize("place", [Rig, SubsystemRig])
def test_a_replay_may_take_longer_than_the_deadline_while_it_gets_on(new_server, tmp_path_factory, place):
    a = Recorder("a").register("edits", "item")
    rig = place(new_server, tmp_path_factory.mktemp("r"), [a]).start()
    try:
        rig.session.edit("".join(a.item(name) for name in "wxyz"))
        a.on("commit load", "sleep", 2000)
        rig.restart()
        eventually(lambda: [it["state"] for it in rig.plugins().values()] == ["running"], "the replay", 60)
        assert a.view() == rig.items(a)
    finally:
        rig.close()


@pytest.mark.parametrize("is_mandatory", ["false", "true"])
def test_unreadable_data_of_a_plugin_is_put_aside(local_rig, is_mandatory):
    value = f"leaf value {{ type uint8; mandatory {is_mandatory}; }}"
    m = Recorder("m", module(f"list item {{ key name; leaf name {{ type string; }} {value} }}")).register(
        "edits", "item"
    )
    b = Recorder("b").register("edits", "item")
    narrow = """module narrow { namespace urn:narrow; prefix n; import m { prefix m; }
      deviation /m:item/m:value { deviate replace { type int8; } } }"""
    rig = local_rig(m, b, yang={"narrow": narrow})
    rig.session.edit(m.item("x", "177") + b.item("y"))
    rig.restart("--module=narrow")
    eventually(lambda: rig.plugins()["m"]["state"] == "quarantined", "the plugin to be down")
    assert "cannot be read" in rig.plugins()["m"]["last-error"]
    assert [b"177" in it.read_bytes() for it in rig.server.state_dir.glob("*.pruned")] == [True]
    rig.session.edit(b.item("z"))
    rig.session.load("m")
    rig.restart(crash=True)
    assert (len(b.view()), len(m.view())) == (2, 0 if is_mandatory == "true" else 1)
