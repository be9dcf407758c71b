"""`wasil yang xsd`, judged by xmllint and held against `wasil yang validate`."""

import subprocess

import pytest

from support import PUBLISHED_YANG, WASIL, wasil

NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"

MODULES = {
    "m": r"""
      import ietf-inet-types { prefix inet; }
      import ietf-yang-metadata { prefix md; }
      description "Needs <escaping> & more.";
      md:annotation note { type string; }
      feature f;
      identity colour; identity red { base colour; } identity shape;
      container c {
        leaf small { type uint8 { range "1..5 | 10"; } }
        leaf big { type uint64; }
        leaf price { type decimal64 { fraction-digits 2; range "-1..9.5"; } }
        leaf word { type string { length "2..3 | 5"; pattern '[a-z\/-]+'; pattern 'a.*'; } }
        leaf flag { type boolean; }
        leaf mark { type empty; }
        leaf mode { type enumeration { enum on; enum "not on"; } }
        leaf never { type enumeration { enum a { if-feature "not f"; } } }
        leaf set { type bits { bit a; bit b; } }
        leaf blob { type binary { length 2; } }
        leaf colour { type identityref { base colour; } }
        leaf address { type inet:ip-address; }
        leaf limit { type union { type int8; type enumeration { enum none; } type identityref { base colour; } } }
        leaf like { type leafref { path ../small; require-instance false; } }
        leaf where { type instance-identifier { require-instance false; } }
        leaf-list tag { type int8; }
        leaf-list seen { type int8; config false; }
        list port { key "slot id"; leaf slot { type int8; } leaf id { type string; } leaf-list vlan { type int8; }
          action reset; }
        container pair { presence p; leaf a { type int8; mandatory true; } leaf b { type int8; } }
        choice how { leaf tcp { type empty; } case u { leaf udp { type empty; } } }
        anydata extra;
        anyxml raw;
      }
      list top { key k; leaf k { type int8; } }
      rpc ping { input { leaf count { type uint8; } } }
      notification alarm { leaf level { type uint8; } }""",
    "more": """
      import m { prefix base; }
      identity green { base base:colour; }
      augment /base:c { leaf small { type boolean; } list lane { key n; leaf n { type int8; } } }
      augment /base:c/base:how { leaf sctp { type empty; } }
      container own { leaf a { type int8; } }""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("xsd")
    for name, body in MODULES.items():
        # They have one prefix on purpose, and it is the one that XML Schema's own elements get.
        text = f"module {name} {{ yang-version 1.1; namespace urn:{name}; prefix xs; {body} }}"
        (folder / f"{name}.yang").write_text(text)
    (folder / "alone.xsd").write_text(wasil("yang", "xsd", "--modpath", PUBLISHED_YANG, folder / "m.yang").stdout)
    wasil("yang", "xsd", "--modpath", PUBLISHED_YANG, "--output", folder / "all", folder / "more.yang")
    return folder


def xmllint_accepts(schema, data):
    done = subprocess.run(["xmllint", "--noout", "--schema", schema, "-"], input=data, capture_output=True, text=True)
    # Any other status is a schema that does not compile, or XML that is not well-formed.
    assert done.returncode in (0, 3), done.stderr
    return done.returncode == 0


def wasil_accepts(folder, data):
    modules = [f"--module={folder / name}.yang" for name in MODULES]
    command = [WASIL, "yang", "validate", "--modpath", PUBLISHED_YANG, *modules, "-"]
    return subprocess.run(command, input=data, capture_output=True, text=True).returncode == 0


def container(content):
    return f'<c xmlns="urn:m" xmlns:m="urn:m" xmlns:o="urn:more">{content}</c>'


@pytest.mark.parametrize(
    ("leaf", "good", "bad"),
    [
        ("small", ["1", "+5", " 010 "], ["0", "6", "a", ""]),
        ("big", ["18446744073709551615"], ["18446744073709551616", "-1"]),
        ("price", ["-1", "9.50"], ["9.51", "1.234", ".5"]),
        ("word", ["a/", "a-bcd"], ["abcd", "ba", "a1"]),
        ("flag", ["true"], ["1"]),
        ("mark", [""], ["x"]),
        ("mode", ["not on"], ["off"]),
        ("never", [], ["a", ""]),
        ("set", ["", "b a"], ["c"]),
        ("blob", ["AAA="], ["AAAA", "A"]),
        ("colour", ["red", "m:red"], ["m:colour", "m:shape", "x:red"]),
        ("address", ["10.0.0.1", "2001:db8::1", "fe80::1%eth0"], ["10.0.0.256", "1::2::3"]),
        ("limit", ["-1", "none", "m:red"], ["128", "some"]),
        ("like", ["10"], ["9"]),
        ("where", ["/m:c/m:flag"], ["flag"]),
    ],
)
def test_values(folder, leaf, good, bad):
    for value in good + bad:
        data = container(f"<{leaf}>{value}</{leaf}>")
        verdicts = xmllint_accepts(folder / "alone.xsd", data), wasil_accepts(folder, data)
        assert verdicts == (value in good,) * 2, value


PORT = "<port><vlan>1</vlan><id>a</id><slot>1</slot></port>"


@pytest.mark.parametrize(
    ("content", "is_valid"),
    [
        ("", True),
        (f"<tag>1</tag>{PORT}<udp/><tag>2</tag>{PORT.replace('>a<', '>b<')}", True),
        ("<seen>1</seen><seen>1</seen>", True),
        ("<pair><b>1</b><a m:note='n'>1</a></pair>", True),
        ("<extra><any xmlns='urn:x'>1</any></extra><raw>text <b/></raw>", True),
        ("<smal>1</smal>", False),
        ("<flag xmlns='urn:x'>true</flag>", False),
        ("<how/>", False),
        ("text", False),
        ("<extra>text</extra>", False),
        ("<tag>1</tag><tag>01</tag>", False),
        (PORT * 2, False),
        ("<port><id>a</id></port>", False),
        ("<port><id>a</id><slot>1</slot><reset/></port>", False),
        ("<pair><b>1</b></pair>", False),
        ("<pair><a>1</a><a>1</a></pair>", False),
    ],
)
def test_structure(folder, content, is_valid):
    data = container(content)
    assert xmllint_accepts(folder / "alone.xsd", data) == is_valid
    assert xmllint_accepts(folder / "all/m.xsd", data) == is_valid
    assert wasil_accepts(folder, data) == is_valid


@pytest.mark.parametrize(
    ("content", "is_valid"),
    [
        (container("<small>1</small><o:small>true</o:small><o:sctp/><colour>o:green</colour>"), True),
        ('<top xmlns="urn:m"><k>1</k></top><own xmlns="urn:more"><a>1</a></own>', True),
        (container("<o:small>1</o:small>"), False),
        (container("<o:flag>true</o:flag>"), False),
        (container("<o:lane><o:n>1</o:n></o:lane>" * 2), False),
        ('<top xmlns="urn:m"><k>1</k></top>' * 2, False),
        ('<ping xmlns="urn:m"/>', False),
    ],
)
def test_a_datastore_of_several_modules(folder, content, is_valid):
    data = f'<config xmlns="{NETCONF}">{content}</config>'
    assert xmllint_accepts(folder / "all/netconf-datastore.xsd", data) == is_valid
    assert wasil_accepts(folder, data) == is_valid


@pytest.mark.parametrize(("element", "leaf"), [("ping", "count"), ("alarm", "level")])
def test_rpcs_and_notifications(folder, element, leaf):
    for value, is_valid in [(1, True), (256, False)]:
        data = f'<{element} xmlns="urn:m"><{leaf}>{value}</{leaf}></{element}>'
        assert xmllint_accepts(folder / "alone.xsd", data) == is_valid


def test_one_document_says_what_it_leaves_unchecked(folder, tmp_path):
    done = wasil("yang", "xsd", "--modpath", PUBLISHED_YANG, folder / "m.yang", folder / "more.yang")
    assert "--output" in done.stderr
    (schema := tmp_path / "m.xsd").write_text(done.stdout)
    assert xmllint_accepts(schema, container("<o:small>true</o:small><colour>o:green</colour>"))
    assert not xmllint_accepts(schema, container("<colour>o:blue</colour>"))


def test_published_modules(tmp_path):
    modules = ["ietf-ip", "iana-if-type", "ietf-system", "ietf-netconf-with-defaults"]
    wasil("yang", "xsd", "--modpath", PUBLISHED_YANG, "--output", tmp_path, *modules)
    ietf = "urn:ietf:params:xml:ns:yang"
    data = f"""<data xmlns="{NETCONF}"><interfaces xmlns="{ietf}:ietf-interfaces"><interface><name>e</name>
      <type xmlns:t="{ietf}:iana-if-type">t:ethernetCsmacd</type>
      <ipv4 xmlns="{ietf}:ietf-ip"><address><ip>10.0.0.1</ip><prefix-length>24</prefix-length></address></ipv4>
      </interface></interfaces><system xmlns="{ietf}:ietf-system"><hostname>a.example</hostname></system></data>"""
    assert xmllint_accepts(tmp_path / "netconf-datastore.xsd", data)
    for right, wrong in [(">24<", ">33<"), ("Csmacd", ""), ("a.example", "a..b"), ("hostname", "host")]:
        assert not xmllint_accepts(tmp_path / "netconf-datastore.xsd", data.replace(right, wrong))


def test_a_folder_that_cannot_be_written(folder):
    done = wasil("yang", "xsd", "--modpath", PUBLISHED_YANG, "--output", folder / "m.yang", folder / "m.yang", status=1)
    assert "cannot write" in done.stderr
