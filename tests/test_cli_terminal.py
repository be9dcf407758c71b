"""`wasil cli` as a person uses it, on a pseudo-terminal."""

import shutil
import subprocess

import pytest

from support import eventually
from support.cli import NAMESAKES, SHOP, Cli, Terminal

UP, CTRL_C, CTRL_D = "\x1b[A", "\x03", "\x04"


@pytest.fixture
def server(serve):
    return serve(modules=[SHOP])


@pytest.fixture
def start():
    terminals = []

    def start(cli):
        terminals.append(Terminal(cli))
        return terminals[-1]

    yield start
    for terminal in terminals:
        print(terminal.text())
        terminal.child.close(force=True)


@pytest.fixture
def terminal(start, server, tmp_path):
    terminal = start(Cli.of(server, tmp_path))
    terminal.expect_line("")
    return terminal


def complete(terminal, *steps):
    """Each step is what is typed before a Tab, and the line after it."""
    for keys, line in steps:
        terminal.type(keys + "\t")
        terminal.expect_line(line)


def test_tab_completes_commands_paths_keys_and_enumerations(terminal):
    terminal.enter("merge /shop item=tea item=rye")
    complete(
        terminal,
        ("mer", "merge"),
        ("/sh", "merge /shop"),
        ("/it", "merge /shop/item"),
    )
    terminal.type("[name=t\t")
    terminal.expect_line("merge /shop/item[name='tea']")
    terminal.type(" \t")
    terminal.expect("In whole coins.")
    terminal.type(CTRL_C)

    terminal.expect_line("")
    terminal.type("merge /shop/item[tea] size=\t")
    terminal.expect("Fits a pocket.")
    terminal.expect("large")


def test_tab_completes_a_key_that_is_typed_without_its_name(terminal):
    terminal.enter("merge /shop item=eth0 item=eth1 item=lo")
    complete(terminal, ("sget /shop/item[l", "sget /shop/item[lo]"))
    terminal.type(CTRL_C)
    terminal.expect_line("")
    terminal.type("sget /shop/item[e\t")
    terminal.expect("item[eth1]")
    terminal.expect("sget /shop/item[eth\n")


def test_tab_shows_every_node_of_a_name(serve, start, tmp_path):
    terminal = start(Cli.of(serve(modules=NAMESAKES), tmp_path))
    terminal.expect_line("")
    complete(terminal, ("sget /site/up", "sget /site/uptime"), ("; merge /si", "sget /site/uptime ; merge /site"))
    terminal.type("; sget /si\t")
    for text in ("north:site", "The site in the north.", "south:site", "The site in the south."):
        terminal.expect(text)


def test_tab_and_the_history_know_every_module_after_a_warm_start(start, server, tmp_path):
    cli = Cli.of(server, tmp_path)
    cli("no-op")
    terminal = start(cli)
    for line in ("no-op", "merge /shpo/pin 4711"):
        terminal.enter(line)
    complete(terminal, ("count-t", "count-till"))
    assert (tmp_path / ".local/state/wasil-cli/history").read_text() == "no-op\n"


def test_the_prompt_and_tab_follow_cd(terminal):
    terminal.enter("cd /shop/item[tea]")
    terminal.expect(" /shop/item[name='tea']>")
    complete(terminal, ("merge pr", "merge price"))


def test_leaving_warns_of_uncommitted_edits(terminal):
    terminal.enter("merge /shop/motto hello")
    terminal.type(CTRL_D)
    terminal.expect("warning: the candidate has uncommitted edits")
    assert terminal.exit_status() == 0


@pytest.fixture
def long_shop(server, tmp_path):
    """Its data is longer than the screen, and has codes that a terminal would obey."""
    queue = "".join(f"<queue>guest{number}</queue>" for number in range(80))
    server.session().edit(f'<shop xmlns="urn:example:shop"><motto>a&#x9b;2J</motto>{queue}</shop>')
    return Cli.of(server, tmp_path)


def test_only_long_output_of_a_typed_command_goes_to_the_pager(long_shop, start, tmp_path):
    paged = tmp_path / "paged"
    long_shop.env |= {"PAGER": f"cat > {paged}", "NO_COLOR": "1"}
    (script := tmp_path / "script").write_text("sget /shop")
    terminal = start(long_shop)
    for line in ("sget /shop/motto", "sget /shop | grep guest7", f"run {script}"):
        terminal.enter(line)
    assert not paged.exists()
    terminal.enter("sget /shop")
    assert paged.read_text() == long_shop("sget /shop")
    assert paged.read_text().replace("\n", "").isprintable()


@pytest.mark.skipif(not shutil.which("less"), reason="less is not installed")
def test_less_is_the_pager_and_survives_an_interrupt(long_shop, start):
    terminal = start(long_shop)
    terminal.expect_line("")
    terminal.type("sget /shop; no-op\r")
    terminal.expect("shop\n  motto a\\u{9b}2J\n")
    terminal.expect("\n:")
    assert "guest79" not in terminal.text()
    terminal.type(CTRL_C)
    eventually(lambda: terminal.type("q") or "ok\n" in terminal.text(), "the next command to run")
    assert "interrupted" not in terminal.text()


@pytest.mark.parametrize(("pager", "flags"), [("", []), ("no-such-pager", []), ("true", ["--no-pager"])])
def test_without_a_pager_all_is_printed(long_shop, start, pager, flags):
    long_shop.env["PAGER"] = pager
    long_shop.flags += flags
    terminal = start(long_shop)
    terminal.enter("sget /shop")
    terminal.expect("guest79")


def test_a_loaded_module_completes_and_notifies_above_the_line(terminal, server):
    terminal.enter("load toaster; create /toaster; commit; create-subscription")
    complete(terminal, ("make-t", "make-toast"), ("toasterD", "make-toast toasterDoneness="))
    terminal.type("9\r")
    terminal.expect_line("")
    terminal.type("sget /toas")
    terminal.expect_line("sget /toas")
    server.session().rpc('<cancel-toast xmlns="http://netconfcentral.org/ns/toaster"/>')
    terminal.expect("\n  toastStatus cancelled\n")
    terminal.expect_line("sget /toas")
    terminal.type("ter\r")
    terminal.expect("toasterStatus up")
    row = next(y for y, line in enumerate(terminal.screen.display) if "toasterStatus up" in line)
    assert terminal.screen.buffer[row][2].fg == "cyan"


def test_errors_and_interrupts_leave_the_shell_running(terminal):
    terminal.enter("delete /shop/motto")
    terminal.expect("tag: data-missing")
    terminal.type("show version; wait\r")
    terminal.expect("\nwasil ")
    eventually(lambda: terminal.type(CTRL_C) or "interrupted" in terminal.text(), "the wait to end")
    terminal.enter("no-op")
    terminal.type(CTRL_D)
    assert terminal.exit_status() == 0


def test_the_history_is_kept_without_passwords(terminal, start, server, tmp_path):
    for line in ("merge /shop/motto hello", "merge /shop/pin 4711", "count-till 4711"):
        terminal.enter(line)
    terminal.type(UP)
    terminal.expect_line("merge /shop/motto hello")
    terminal.type(CTRL_C)
    terminal.expect_line("")
    terminal.type(CTRL_D)
    terminal.exit_status()

    history = tmp_path / ".local/state/wasil-cli/history"
    assert (history.read_text(), history.stat().st_mode & 0o777) == ("merge /shop/motto hello\n", 0o600)
    again = start(Cli.of(server, tmp_path))
    again.expect_line("")
    again.type(UP)
    again.expect_line("merge /shop/motto hello")


def test_a_new_host_and_a_password_are_asked_for(serve, start, tmp_path):
    crypted = subprocess.check_output(["openssl", "passwd", "-6", "open sesame"], text=True)
    (passwords := tmp_path / "passwords").write_text(f"carol:{crypted}")
    server = serve("--password-file", passwords)
    server.known_hosts.write_text("")
    terminal = start(Cli.of(server, tmp_path, "--user", "carol"))
    terminal.expect("Trust it (yes/no)?")
    terminal.type("yes\r")
    terminal.expect("Password for carol@127.0.0.1:")
    terminal.child.waitnoecho()
    terminal.type("open sesame\r")
    terminal.expect_line("")
    assert "sesame" not in terminal.text()

    (password := tmp_path / "password").write_text("open sesame\r\n")
    assert "carol@" in Cli.of(server, tmp_path, "--user", "carol", "--password-from", password)("show session")


def test_the_shell_ends_when_the_server_has_gone(terminal, server):
    server.stop()
    terminal.type("commit\r")
    terminal.expect("the server has closed the session")
    assert terminal.exit_status() == 1
