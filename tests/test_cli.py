"""`wasil cli` in batch mode, against wasil."""

import json
import subprocess
from xml.etree import ElementTree

import pytest

from support import eventually, wasil
from support.cli import SHOP, Cli


@pytest.fixture
def server(serve):
    return serve("--with-startup=true", modules=[SHOP])


@pytest.fixture
def cli(server, tmp_path):
    return Cli.of(server, tmp_path)


def test_a_loaded_module_gives_commands_at_once(cli):
    assert "there is no command `make-toast`" in cli.refused("make-toast")
    output = cli(
        "load toaster; create /toaster; commit; create-subscription; make-toast toasterDoneness=9"
        " toasterToastType=wonder-bread; sget /toaster/toasterStatus; cancel-toast; wait toastDone"
    )
    assert "mod-revision 2009-11-20\n" in output
    assert "toaster\n  toasterStatus down\n" in output
    assert "notification toastDone at " in output
    assert "  toastStatus cancelled\n" in output
    heading, *rows = [line.split() for line in cli("plugins").splitlines()]
    assert [dict(zip(heading, row, strict=True))["state"] for row in rows if row[0] == "toaster"] == ["running"]


def test_an_edit_waits_in_the_candidate_for_the_next_invocation(cli):
    assert cli("create /shop/item[tea] price=3 stock/count=7") == "ok\n"
    assert cli("sget-config /shop") == ""
    assert cli("diff") == "+ /shop:shop\n    item tea\n      price 3\n      stock\n        count 7\n"
    assert cli("commit; diff") == "ok\nno changes\n"
    cli("merge /shop/item[tea]/price 4; merge /shop/motto='Buy more'; delete /shop/item[tea]/stock/count")
    assert cli("diff").splitlines()[:2] == [
        '+ /shop:shop/motto "Buy more"',
        "~ /shop:shop/item[name='tea']/price 3 -> 4",
    ]
    cli("save")
    assert cli("sget-config /shop/item/price source=startup") == "shop\n  item tea\n    price 4\n"


def test_each_edit_operation(cli, tmp_path):
    shop = lambda: json.loads(cli("sget-config /shop source=candidate format=json"))["shop:shop"]  # noqa: E731
    cli("create /shop/item name=tea price=3 size=small; replace target=/shop/item[tea] price=4")
    assert shop()["item"] == [{"name": "tea", "price": 4}]
    assert "tag: data-exists" in cli.refused("create /shop/item[tea]")
    assert "tag: data-missing" in cli.refused("delete /shop/item[rye]")
    cli("remove /shop/item[rye]/price; merge /shop/pay value=cash")
    cli("insert /shop/item[jam] order=first; insert /shop/item[ham] order=after edit-target=jam")
    cli("merge /shop queue=a queue=c; insert /shop/queue b order=before edit-target=c; delete /shop/queue a")
    assert [item["name"] for item in shop()["item"]] == ["jam", "ham", "tea"]
    assert (shop()["queue"], shop()["pay"]) == (["b", "c"], "shop:cash")

    (file := tmp_path / "shop.xml").write_text('<shop xmlns="urn:example:shop"><motto>a</motto></shop>', "utf-16")
    cli(f"replace /shop value=@{file}")
    assert shop() == {"motto": "a"}
    cli("""merge /shop value='{"queue": ["x"]}'""")
    cli("""edit-config candidate config='<shop xmlns="urn:example:shop"><motto>b</motto></shop>'""")
    assert shop() == {"motto": "b", "queue": ["x"]}


def test_filters_and_formats(cli):
    cli("merge /shop item[tea]/price=3 item[rye]/price=9; commit")
    assert cli("xget /s:shop/item[price > 5]") == "shop\n  item rye\n    price 9\n"
    assert cli("xget-config select=//item[name='tea']/price") == "shop\n  item tea\n    price 3\n"
    data = ElementTree.fromstring(cli("sget /shop/item[rye]", "--format=xml"))
    assert [price.text for price in data.iterfind(".//{urn:example:shop}price")] == ["9"]
    assert len(json.loads(cli("format json; get-config running"))["shop:shop"]["item"]) == 2


def test_operations_and_actions(cli):
    cli("load ex-action; create /server[web]; create /shop/item[tea]; commit")
    assert cli("open 8 quietly door=front door=back; order name=tea count=1") == "ok\nok\n"
    for command in ("reset name=web", "/server[name='web']/reset"):
        assert cli(f"{command} reset-msg=now").startswith(("ok", "reset-"))
    assert "say which server" in cli.refused("reset")
    assert cli("get-schema shop").strip() == SHOP.read_text().strip()


def test_a_refusal_is_in_words_and_ends_the_script(cli, tmp_path):
    (script := tmp_path / "script").write_text(
        "\ufeff# A comment.\r\nmerge /shop \\\r\n  special=none\r\ncommit\r\ndiscard-changes\r\n"
    )
    done = cli.run("--run-script", script, status=1)
    assert done.stdout == "ok\n"
    assert done.stderr.startswith(f"error: {script}:4: ")
    for line in ("tag: data-missing", "app-tag: instance-required", "path: /s:shop/s:special"):
        assert f"\n  {line}\n" in done.stderr
    assert "<" not in done.stderr
    assert cli.run(input="diff\nquit\nnonsense\n").stdout == "+ /shop:shop\n    special none\n"

    script.write_text(f"run {script}")
    assert "nested more than 16 deep" in cli.refused(f"run {script}")


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("merge /shop/item[tea]/price 101", 'price: "101" is not in the range 1..100'),
        ("merge /shop/item[tea] size=huge", "is not one of: small, large"),
        ("merge /shop/moto x", "did you mean `motto`?"),
        ("delete /shop/item", "say which item"),
        ("merge /plugins", "not a node of the configuration"),
        ("insert /shop/queue a order=before", "edit-target="),
        ("comit", "did you mean `commit`?"),
        ("wait timeout=0", "no notification came"),
        ("sget /shop depth=0", "`0` is not a depth"),
        ("merge /shop/motto Buy\xa0more", "note: character 22 of the command is a no-break space (U+00A0)"),
        ("no-op; sget /sh\u200bop", "note: character 9 of the command is invisible (U+200B)"),
        ("merge /shop/motto \u201cBuy more\u201d", "is a curly quote"),
        ("\x1b[32mcommit\x1b[0m", "character 1 of the command is the start of a terminal's code"),
    ],
)
def test_what_is_wrong_is_not_sent(cli, command, error):
    message = cli.refused(command)
    assert error in message
    assert "tag:" not in message


def test_a_no_break_space_that_does_no_harm_is_not_blamed(cli):
    cli("merge\xa0/shop/motto 'a\xa0b'")
    assert "note" not in cli.refused("merge /shop/motto 'a\xa0b'; comit # a\xa0b")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_script_reads_the_same_from_a_file_and_from_standard_input(cli, tmp_path, encoding, end):
    lines = ["# It's a comment.", "merge /shop \\", " motto=grün", "sget-config /shop source=candidate", "comit", ""]
    (script := tmp_path / "script").write_bytes(end.join(lines).encode(encoding))
    with script.open("rb") as piped:
        for done in (cli.run("--run-script", script, status=1), cli.run(stdin=piped, status=1)):
            assert done.stdout == "ok\nshop\n  motto grün\n"
            assert ":5: there is no command `comit`" in done.stderr


def test_a_carriage_return_in_quotes_is_part_of_the_value(cli):
    assert "a\\u{d}b" in cli.run(input="merge /shop/motto 'a\rb'\nsget-config /shop source=candidate").stdout


def test_an_error_is_labelled_once(cli, server):
    (server.modpath / "broken.yang").write_text("module broken { namespace urn:b; prefix b; uses g; }")
    assert cli.refused("load broken").startswith("error: `broken` has no grouping `g`")


def test_other_commands_label_an_error_once_too(tmp_path):
    (broken := tmp_path / "broken.yang").write_text("module broken { namespace urn:b; prefix b; uses g; }")
    done = wasil("plugin", "new", broken, "--dir", tmp_path / "crate", status=1)
    assert done.stderr.startswith("error: `broken` has no grouping `g`")


def test_quit_warns_of_this_sessions_uncommitted_edits(cli):
    def warning(commands):
        return cli.run("--run-command", commands).stderr

    assert warning("merge /shop/motto a; quit").startswith("warning: the candidate has uncommitted edits")
    assert warning("quit") == warning("merge /shop/motto b") == ""
    assert "uncommitted" in warning("""edit-config candidate config='<shop xmlns="urn:example:shop"/>'; exit""")
    assert warning("merge /shop/motto c; commit; quit") == ""
    assert warning("merge /shop/motto d; merge /shop/motto c; quit") == ""


def test_locks_are_taken_all_or_none(cli, server):
    assert cli("get-locks; release-locks; lock running") == "ok\n" * 3
    other = server.session()
    other.rpc("<lock><target><candidate/></target></lock>")
    message = cli.refused("get-locks")
    assert "tag: lock-denied" in message
    assert "session-id: " in message


def test_help_comes_from_the_yang(cli):
    assert "Unlocks the door." in cli("help")
    assert "hours      uint8, mandatory" in cli("help open")
    assert "uint8 1..100" in cli("help /shop/item")
    assert "order=first|last|before|after" in cli("help insert")
    assert "urn:example:shop" in cli("list modules")
    assert "/shop:shop/item/stock/count" in cli("list oids module=shop")
    assert "2026-01-01" in cli("show module shop")
    assert "candidate" in cli("show session")


@pytest.mark.parametrize("output", ["tree", "xml", "json"])
def test_the_servers_text_is_harmless(cli, server, output):
    server.session().edit('<shop xmlns="urn:example:shop"><motto>a&#x9b;2J&#13;&#x202e;</motto></shop>')
    text = cli("sget /shop", f"--format={output}")
    assert text.replace("\n", "").isprintable()
    if output == "json":
        assert json.loads(text)["shop:shop"]["motto"] == "a\x9b2J\r\u202e"


def test_modules_are_cached_until_they_change(serve, tmp_path):
    def module(rpc):
        return {"m": f"module m {{ namespace urn:m; prefix m; revision 2026-01-01; rpc {rpc}; }}"}

    server = serve(yang=module("first"), modules=["m"])
    cli = Cli.of(server, tmp_path)
    cli("first")
    (cached,) = tmp_path.glob(".cache/wasil-cli/*/*/m@2026-01-01.yang")
    cached.write_text(module("only-in-the-cache")["m"])
    assert "rpc /m:only-in-the-cache" in cli("help only-in-the-cache")
    cached.write_text("damaged")
    cli("first")

    (server.modpath / "m.yang").write_text(module("second")["m"])
    server.session().upgrade("m")
    cli("second")
    (server.modpath / "m.yang").write_text(module("third")["m"])
    server.restart()
    cli("third")


def test_the_host_key_is_checked(cli, server):
    known = server.known_hosts.read_text()
    server.known_hosts.write_text("")
    assert "SHA256:" in cli.refused("no-op")
    cli("no-op", "--accept-new-host")
    cli("no-op")
    server.known_hosts.write_text(f"{known.split()[0]} {server.key.with_suffix('.pub').read_text()}")
    assert "has changed" in cli.refused("no-op", "--accept-new-host")


def test_login_by_agent_and_by_the_local_socket(server, tmp_path):
    cli = Cli.of(server, tmp_path, "--user", "alice")
    assert "refused the login" in cli.refused("show session")
    socket = server.folder / "agent"
    with subprocess.Popen(["ssh-agent", "-D", "-a", socket], stdout=subprocess.DEVNULL) as agent:
        try:
            eventually(socket.exists)
            cli.env["SSH_AUTH_SOCK"] = str(socket)
            subprocess.run(["ssh-add", "-q", server.key], env=cli.env, check=True)
            assert "alice@127.0.0.1" in cli("show session")
            assert "All that is for sale." in cli("help /shop")
            assert "tag: access-denied" in cli.refused("load toaster")
        finally:
            agent.terminate()
    assert Cli(tmp_path, ["--socket", server.socket])("no-op") == "ok\n"
