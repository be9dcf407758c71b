"""Serving sets of modules of which some are broken."""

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
