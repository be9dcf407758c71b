"""`wasil yang`: check, paths, tree, yin, html, diff and validate."""

import json
import re
from textwrap import dedent

import pytest

from support import wasil
from support.cli import SHOP


def module(body, name="m"):
    return f"module {name} {{ yang-version 1.1; namespace urn:{name}; prefix {name};\n{body}\n}}"


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding)
        return path

    return write


def test_check_reports_every_fault_of_every_file(write, tmp_path):
    first = write("a.yang", module("import gone { prefix g; }\nleaf l { type strin; }", "a"))
    second = write("b.yang", "module b {")
    errors = wasil("yang", "check", "--modpath", "/no/such", first, second, tmp_path / "c.yang", status=1).stderr
    for part in (f"searched /no/such, {tmp_path}", f"{first}:3:10", "did you mean `string`?", f"{second}:1:1"):
        assert part in errors
    assert errors.endswith("4 errors and 0 warnings\n")
    wasil("yang", "check", status=2)


def test_check_takes_warnings_submodules_and_several_revisions(write):
    dubious = write("m.yang", module("include s; container c { must missing; }"))
    submodule = write("s.yang", "submodule s { yang-version 1.1; belongs-to m { prefix m; } }")
    assert "warning: this XPath selects nothing" in wasil("yang", "check", submodule).stderr
    wasil("yang", "check", "--deny-warnings", dubious, status=1)
    assert "no grouping" in wasil("yang", "check", write("old/m.yang", module("uses g;")), dubious, status=1).stderr


def test_check_quotes_a_file_that_can_be_read_only_once():
    text = module('description "Piped.";\nleaf l { type strin; }')
    errors = wasil("yang", "check", "/dev/stdin", input=text, status=1).stderr
    assert "/dev/stdin:3:10" in errors and "leaf l { type strin; }" in errors


def test_check_says_what_is_rechecked_in_full(write):
    body = "list l { key k; leaf k { type int8; must '%s'; } }"
    report = lambda must: wasil("yang", "check", "--rechecks", write("m.yang", module(body % must))).stdout  # noqa: E731
    assert report(". > 0") == "No constraint is rechecked in full.\n"
    assert "on /m:l/k is rechecked in full" in report("sum(//k) > 0")


def test_features_and_deviations_shape_the_paths(write):
    base = write("m.yang", module("feature f; anyxml a { if-feature f; } anyxml b; leaf c { type int8; }"))
    write("d.yang", module("import m { prefix m; } deviation /m:b { deviate not-supported; }", "d"))
    assert wasil("yang", "paths", "--features", "m:", "--deviation", "d", base).stdout == "/m:c leaf rw int8\n"
    assert "no module `x`" in wasil("yang", "paths", "--features", "x:f", base, status=1).stderr


def test_tree(write):
    write("b.yang", module("container top { leaf id { type string; } }", "b"))
    body = """
        import b { prefix b; } feature f;
        grouping g { leaf-list tags { type string; status deprecated; } }
        list l { key k; leaf k { type leafref { path /b:top/b:id; } } uses g { if-feature f; }
                 choice h { anydata a; anyxml z { status obsolete; } } container p { presence p; config false; } }
        augment /b:top { leaf extra { type int8; mandatory true; when ../b:id; } }
        rpc r { input { leaf i { type empty; } } } notification n;"""
    file = write("m.yang", module(body))
    assert wasil("yang", "tree", "--templates", file).stdout == dedent("""\
        module: m
          +--rw l* [k]
             +--rw k          -> /b:top/id
             x--rw tags*      string {f}?
             +--rw (h)?
             |  +--:(a)
             |  |  +--rw a?   <anydata>
             |  o--:(z)
             |     o--rw z?   <anyxml>
             +--ro p!

          augment /b:top:
            +--rw extra    int8

          rpcs:
            +---x r
               +---w input
                  +---w i?   empty

          notifications:
            +---n n

          grouping g:
            x--rw tags*   string
        """)
    assert "+--rw l* [k]\n     ...\n" in wasil("yang", "tree", "--depth=1", file).stdout


def test_html_needs_nothing_else_and_its_links_lead_somewhere(write):
    body = """import ietf-inet-types { prefix inet; } identity a; identity b { base a; }
        container c { description '</p><script>alert(1)</script>'; typedef t { type inet:host; }
                      leaf h { type t; } leaf r { type leafref { path ../h; } }
                      leaf i { type identityref { base a; } } }"""
    page = wasil("yang", "html", write("m.yang", module(body))).stdout
    links, anchors = set(re.findall(r'href="([^"]*)"', page)), re.findall(r' id="([^"]*)"', page)
    assert {"#/m:c/h", "#identity-m:b", "#typedef-ietf-inet-types:ipv4-address"} <= links <= {f"#{a}" for a in anchors}
    assert len(anchors) == len(set(anchors))
    assert (page.count("<script"), page.count(" src=")) == (1, 0)


def test_html_leaves_out_what_is_hidden(write):
    body = "import yuma-ncx { prefix ncx; } container shown; container private { ncx:hidden; }"
    page = wasil("yang", "html", write("m.yang", module(body))).stdout
    assert ("/m:shown" in page, "/m:private" in page) == (True, False)


ENUM = "leaf l { type enumeration { %s } }"


@pytest.mark.parametrize(
    ("body", "before", "after", "back"),
    [
        ("%s", "", "leaf l { type int8; }", "leaf removed"),
        ("%s", "", "rpc r;", "rpc removed"),
        ("%s", "", "typedef t { type int8; }", "typedef t: removed"),
        ("%s", "", "feature f; anyxml a { if-feature f; mandatory true; }", "anyxml removed"),
        ("choice c { anyxml a; %s }", "", "anyxml b { mandatory true; }", "case removed"),
        ("anyxml a { mandatory %s; }", "true", "false", "mandatory changed from false to true"),
        ("anyxml a { config %s; }", "false", "true", "config changed"),
        ("anyxml a { status %s; }", "current", "deprecated", "status changed"),
        ("anyxml a { %s }", "must 1;", "", 'must "1" added'),
        ("anyxml a { %s }", "when 1;", "", 'when "1" added'),
        ("feature f; anyxml a { %s }", "if-feature f;", "", 'if-feature "f" added'),
        ("leaf l { type int8; %s }", "", "default 1;", 'default "1" removed'),
        ("leaf l { type int8; %s }", "", "units s;", 'units "s" removed'),
        ("leaf l { type int8 { range 1..%s; } }", "5", "9", "range changed from 1..9 to 1..5"),
        ("typedef t { type string { length 1..%s; } }", "5", "max", "length changed"),
        ("leaf l { type string { %s } }", "pattern a;", "", 'pattern "a" added'),
        (ENUM, "enum a;", "enum a; enum b;", 'enum "b" removed'),
        ("leaf l { type union { type int8; %s } }", "", "type string;", "union member string removed"),
        ("leaf-list l { type int8; min-elements %s; }", "2", "1", "min-elements changed"),
        ("leaf-list l { type int8; %s }", "max-elements 2;", "", "from unbounded to 2"),
        ("identity a; identity b { %s }", "", "base a;", 'base "m:a" removed'),
        ("grouping g { anyxml a; %s }", "", "anyxml b;", "grouping g /m:b: anyxml removed"),
    ],
)
def test_diff_allows_one_way_and_not_back(write, body, before, after, back):
    old, new = write("old/m.yang", module(body % before)), write("new/m.yang", module(body % after))
    assert wasil("yang", "diff", old, new).stdout.startswith("compatible  ")
    report = wasil("yang", "diff", new, old, status=1).stdout
    assert any(line.startswith("breaking  ") and back in line for line in report.splitlines()), report


@pytest.mark.parametrize(
    ("body", "before", "after", "change"),
    [
        ("container c { %s }", "", "container d { anyxml a { mandatory true; } }", "mandatory container added"),
        ("rpc r { input { anyxml a; %s } }", "", "anyxml b { mandatory true; }", "mandatory anyxml added"),
        ("leaf l { type %s; }", "int8", "int16", "type changed from int8 to int16"),
        ("leaf l { type int8; default %s; }", "1", "2", "default changed"),
        ("%s l { type int8; }", "leaf", "leaf-list", "kind changed"),
        (ENUM, "enum a;", "enum z; enum a;", 'enum "a" changed from 0 to 1'),
        ("list l { key %s; leaf a { type int8; } leaf b { type int8; } }", "a", "b", "key changed"),
        ("list l { key a; %s leaf a { type int8; } leaf b { type int8; } }", "", "unique b;", 'unique "b" added'),
        ("container c { %s }", "anyxml a; anyxml b;", "anyxml b; anyxml a;", "moved before `a`"),
        ("container c { %s }", "", "presence p;", "presence changed"),
        ("feature a; %s", "", "feature b; anyxml x { if-feature 'a or b'; mandatory true; }", "mandatory anyxml added"),
        (
            "list l { key k; leaf k { type int8; } } leaf x { type int8; } leaf y { type int8; }"
            " leaf r { type leafref { path '/l[k=current()/../%s]/k'; } }",
            "x",
            "y",
            "path changed",
        ),
    ],
)
def test_diff_refuses(write, body, before, after, change):
    old, new = write("old/m.yang", module(body % before)), write("new/m.yang", module(body % after))
    assert re.search(f"^breaking .*{change}", wasil("yang", "diff", old, new, status=1).stdout, re.MULTILINE)


def test_diff_sees_the_schema_and_not_the_text(write):
    old = write("old/m.yang", module("revision 2020-01-01; container c { must 'l>1'; leaf l { type int8; } }"))
    body = "include s; revision 2021-01-01; container c { must 'l > 1'; uses g; }"
    write(
        "new/s.yang",
        "submodule s { yang-version 1.1; belongs-to m { prefix m; } grouping g { leaf l { type int8; } } }",
    )
    done = wasil("yang", "diff", old, write("new/m.yang", module(body)))
    assert (done.stdout, done.stderr) == ("compatible  grouping g: added\n1 change, 0 breaking\n", "")
    renamed = write("new/m.yang", old.read_text().replace("urn:m", "urn:n"))
    assert "namespace changed" in wasil("yang", "diff", old, renamed, status=1).stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_validate_converts_both_ways(write, encoding):
    data = {"shop:shop": {"pay": "shop:cash", "item": [{"name": "caf\xe9", "price": 3}]}}
    validate = ["yang", "validate", "--module", SHOP]
    xml = wasil(*validate, "--print=xml", write("data.json", json.dumps(data), encoding)).stdout
    assert json.loads(wasil(*validate, "--print=json", write("data.xml", xml, encoding)).stdout) == data
    assert wasil(*validate, "-", input=xml).stdout == ""


@pytest.mark.parametrize(
    "text",
    [
        '<shop xmlns="urn:example:shop">\n<special>rye</special>\n<item><name>tea</name>\n<price>0</price></item>\n<x/></shop>',
        '{"shop:shop": {\n"special": "rye",\n"item": [{"name": "tea",\n"price": 0}],\n"x": 1}}',
    ],
    ids=["xml", "json"],
)
def test_validate_gives_the_line_of_each_fault(write, text):
    errors = wasil("yang", "validate", "--modpath", SHOP.parent, "--module=shop", write("data", text), status=1).stderr
    assert re.findall(r"\((\S+?),? .*\n.*/data:(\d+):", errors) == [
        ("data-missing", "2"),
        ("invalid-value", "4"),
        ("unknown-element", "5"),
    ]


def test_validate_asks_for_state_only_where_there_is_some(write):
    state = "leaf up { type empty; config false; } leaf since { type int8; config false; mandatory true; }"
    validate = [
        "yang",
        "validate",
        "--module",
        write("m.yang", module(f"container c {{ leaf a {{ type int8; }} {state} }}")),
    ]
    config, mixed = (
        write(f"{name}.xml", f'<c xmlns="urn:m">{leaf}</c>') for name, leaf in enumerate(["<a>1</a>", "<up/>"])
    )
    wasil(*validate, config)
    assert "since" in wasil(*validate, "--content=all", config, status=1).stderr
    assert "since" in wasil(*validate, mixed, status=1).stderr
    assert "up" in wasil(*validate, "--content=config", mixed, status=1).stderr


def test_validate_refuses_an_empty_file_and_prints_none(write):
    validate = ["yang", "validate", "--module", write("m.yang", module("leaf a { type int8; }"))]
    assert "holds no element" in wasil(*validate, write("empty.xml", ""), status=1).stderr
    wasil(*validate, "-", input=wasil(*validate, "--print=xml", "-", input="{}").stdout)


@pytest.mark.parametrize(
    ("data", "encoding", "loss"),
    [
        ('<l xmlns="urn:m"><k>1</k>\n<body><a href="manual">see</a></body></l>', "json", 'the attribute "href"'),
        ('{"m:l": [{"k": 1,\n"body": {"a b": 1}}]}', "xml", 'the member "a b"'),
    ],
)
def test_validate_warns_of_what_a_conversion_loses(write, data, encoding, loss):
    source = write("m.yang", module("list l { key k; leaf k { type int8; } anyxml body; }"))
    convert = lambda to: wasil("yang", "validate", "--module", source, "--print", to, write("data", data))  # noqa: E731
    assert re.search(rf"warning: .* loses {loss} \(at /m:l\[k='1'\]/body\)\n.*/data:2:", convert(encoding).stderr)
    assert convert("xml" if encoding == "json" else "json").stderr == ""
