"""`wasil yang sql`, run by SQLite's own shell."""

import sqlite3
import subprocess
from contextlib import closing

import pytest

from support import PUBLISHED_YANG, wasil

MODULE = """module m { yang-version 1.1; namespace urn:m; prefix p;
  import ietf-inet-types { prefix inet; }
  description "It's
.quit
go
'); DROP TABLE nodes; --";
  revision 2024-01-02;
  feature fast { description "Goes fast."; }
  identity colour; identity red { base colour; description "Red."; }
  typedef percent { type uint8 { range 0..100; } units "%"; description "A share."; }
  typedef half { type percent { range 0..50; } default 5; }
  list port { key id; description "A port.";
    leaf id { type inet:port-number; }
    choice how { leaf load { type half; config false; } }
    leaf mode { type union { type enumeration { enum on { description "Runs."; } } type leafref { path ../id; } } }
  }
  rpc ping { input { leaf host { type string; mandatory true; } } }
}"""


@pytest.fixture
def fill(tmp_path):
    """Runs the script of some modules, and returns a function that queries the database."""
    database = tmp_path / "yang.db"

    def query(select):
        with closing(sqlite3.connect(database)) as connection:
            return connection.execute(select).fetchall()

    def fill(*modules):
        script = wasil("yang", "sql", "--modpath", PUBLISHED_YANG, *modules).stdout
        subprocess.run(["sqlite3", "-bail", database], input=script, text=True, check=True)
        return query

    return fill


@pytest.fixture
def module(tmp_path):
    (file := tmp_path / "m.yang").write_text(MODULE)
    return file


def test_the_tables(fill, module):
    query = fill(module)
    assert query("SELECT name, revision, namespace, prefix, yang_version, contact, description FROM modules") == [
        ("m", "2024-01-02", "urn:m", "p", "1.1", None, "It's\n.quit\ngo\n'); DROP TABLE nodes; --")
    ]
    assert query("SELECT path, parent, kind, config, mandatory, keys, base_type FROM nodes") == [
        ("/m:port", None, "list", 1, 0, "id", None),
        ("/m:port/id", "/m:port", "leaf", 1, 1, None, "uint16"),
        ("/m:port/load", "/m:port", "leaf", 0, 0, None, "uint8"),
        ("/m:port/mode", "/m:port", "leaf", 1, 0, None, "union"),
        ("/m:ping", None, "rpc", 0, 0, None, None),
        ("/m:ping/input", "/m:ping", "input", 0, 0, None, None),
        ("/m:ping/input/host", "/m:ping/input", "leaf", 0, 1, None, "string"),
        ("/m:ping/output", "/m:ping", "output", 0, 0, None, None),
    ]
    assert query("SELECT description FROM nodes WHERE name = 'port'") == [("A port.",)]
    assert query("SELECT type, default_value, units FROM nodes WHERE name = 'load'") == [("half", "5", "%")]
    assert query("SELECT name, type_module, type, base_type, default_value, description FROM types") == [
        ("percent", None, "uint8", "uint8", None, "A share."),
        ("half", "m", "percent", "uint8", "5", None),
    ]
    assert query("SELECT kind, value FROM restrictions WHERE owner = 'half'") == [("range", "0..50")]
    assert query("SELECT member, kind, value, description FROM restrictions WHERE owner = '/m:port/mode'") == [
        (1, "type", "enumeration", None),
        (1, "enum", "on", "Runs."),
        (2, "type", "leafref", None),
        (2, "path", "../id", None),
        (2, "target", "/m:port/id", None),
    ]
    assert query("SELECT * FROM identities") == [("m", "colour", None, None), ("m", "red", "m:colour", "Red.")]
    assert query("SELECT * FROM features") == [("m", "fast", 1, "Goes fast.")]
    assert query("SELECT * FROM imports") == [("m", "ietf-inet-types")]


def test_scripts_add_up_and_replace_their_own_rows(fill, module):
    fill(module)
    fill("ietf-inet-types")
    module.write_text(MODULE.replace("ping", "pong"))
    query = fill(module)
    assert query("SELECT name FROM nodes WHERE kind = 'rpc'") == [("pong",)]
    typed = "SELECT t.module FROM nodes n JOIN types t ON (t.module, t.name) = (n.type_module, n.type) ORDER BY 1"
    assert query(typed) == [("ietf-inet-types",), ("m",)]


def test_control_characters_arrive(fill, module):
    module.write_text('module m { namespace urn:m; prefix m; description "a\x1bb\x00c"; }')
    assert fill(module)("SELECT description FROM modules") == [("a\x1bb\x00c",)]
