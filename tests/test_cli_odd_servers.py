"""`wasil cli` against a server that the test plays, with no YANG library and no manners."""

import re
import socket
import threading

import pytest

from support.cli import Cli

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
END = b"]]>]]>"
REFUSAL = "<rpc-error><error-tag>operation-not-supported</error-tag></rpc-error>"


@pytest.fixture
def play(tmp_path_factory):
    """Serves the modules, and answers the requests that hold a text of `answers`. None is no answer."""
    folder = tmp_path_factory.mktemp("p")

    def serve(listener, modules, answers):
        uris = ["urn:ietf:params:netconf:base:1.0", *(f"urn:x?module={name}" for name in modules)]
        capabilities = "".join(f"<capability>{uri}</capability>" for uri in uris)
        answers = {f">{name}</identifier>": f"<data>{text}</data>" for name, text in modules.items()} | answers
        with listener, listener.accept()[0] as peer:
            peer.sendall(f'<hello xmlns="{BASE}"><capabilities>{capabilities}</capabilities></hello>'.encode() + END)
            pending = b""
            while received := peer.recv(65536):
                *requests, pending = (pending + received).split(END)
                for request in (request.decode() for request in requests):
                    identifier = re.search(r'message-id="\d+"', request)
                    answer = next((answer for text, answer in answers.items() if text in request), REFUSAL)
                    if identifier and answer is not None:
                        peer.sendall(f'<rpc-reply xmlns="{BASE}" {identifier[0]}>{answer}</rpc-reply>'.encode() + END)

    def play(modules, answers):
        (folder / "socket").unlink(missing_ok=True)
        listener = socket.create_server(str(folder / "socket"), family=socket.AF_UNIX)
        threading.Thread(target=serve, args=(listener, modules, answers), daemon=True).start()
        return Cli(folder, ["--socket", folder / "socket"])

    return play


def module(name, body):
    return f"module {name} {{ namespace urn:{name}; prefix {name}; {body} }}"


def test_no_text_of_the_server_reaches_the_terminal_as_a_code(play):
    evil = "a\x1b[2Jb&#27;]0;c&#x7;d\x9be"
    error = f"<rpc-error><error-tag>{evil}</error-tag><error-message>{evil}</error-message></rpc-error>"
    cli = play(
        {"m": module("m", f"leaf l {{ type string; }} rpc r {{ description '{evil}'; }}")},
        {"<l ": f'<data><l xmlns="urn:m">{evil}</l><x xmlns="urn:x">{evil}</x></data>', "<r ": error},
    )
    done = cli.run("--run-command", "help r; sget /l; r", status=1)
    text = done.stdout + done.stderr
    assert text.count("[2Jb") == 5
    assert text.replace("\n", "").isprintable()


def test_a_faulty_module_costs_only_itself(play):
    modules = {"a": module("a", "rpc one;"), "b": module("b", "uses g;"), "c": "junk", "../d": module("d", "")}
    cli = play(modules, {"<one ": "<ok/>"})
    done = cli.run("--run-command", "one")
    assert done.stdout == "ok\n"
    assert "the module b is left out: `b` has no grouping `g`" in done.stderr
    assert "the module c is left out" in done.stderr
    assert not list(cli.home.rglob("d.yang"))


def test_a_warm_start_warns_of_the_same_modules_until_one_can_be_had(play):
    modules = {"a": module("a", "rpc one;"), "b": module("b", "uses g;"), "c": ""}

    def warnings():
        cli = play(modules, {">c</identifier>": REFUSAL, "<one ": "<ok/>"})
        done = cli.run("--run-command", "one", "--modpath", cli.home / "yang")
        return cli.home, sorted(re.findall(r"the module (\w) is left out", done.stderr))

    home, first = warnings()
    assert first == warnings()[1] == ["b", "c"]
    (home / "yang").mkdir()
    (home / "yang/c.yang").write_text(module("c", ""))
    assert warnings()[1] == ["b"]


def test_without_a_candidate_edits_go_to_running(play):
    cli = play({"m": module("m", "leaf l { type string; }")}, {"<target><running/></target>": "<ok/>"})
    done = cli.run("--run-command", "merge /l x; diff", status=1)
    assert (done.stdout, "no candidate" in done.stderr) == ("ok\n", True)


def test_a_message_that_has_a_label_of_its_own(play):
    error = "<rpc-error><error-message>Error: error: no such user: error</error-message></rpc-error>"
    assert play({}, {"<get-config": error}).refused("sget-config") == "error: no such user: error\n"


def test_a_server_with_no_operational_datastore(play):
    assert "no operational datastore" in play({}, {}).refused("sget source=operational")


def test_depth_cuts_what_fits_no_module_too(play):
    cli = play({}, {"<get-config": '<data><a xmlns="urn:x"><b><c>1</c></b></a></data>'})
    assert cli("sget-config depth=2").splitlines()[1:] == ["a", "  b"]


@pytest.mark.parametrize(("answer", "error"), [(None, "did not answer within 5 s"), ("<data>", "not NETCONF")])
def test_a_missing_or_broken_reply(play, answer, error):
    assert error in play({}, {"<get-config": answer}).refused("sget-config", "--timeout=5")
