"""Flags, configuration files and Yuma's environment."""

import pytest

from support import BootError, RpcError, wasil
from support.ledger import YANG, document, ledger, note, read_note

STARTUP = "urn:ietf:params:netconf:capability:startup:1.0"
CANDIDATE = "urn:ietf:params:netconf:capability:candidate:1.0"
WRITABLE = "urn:ietf:params:netconf:capability:writable-running:1.0"


def with_conf(server, text):
    server.config = server.folder / "netconfd.conf"
    server.config.write_text(text)
    return server


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_flag_is_a_key(new_server, encoding):
    server = new_server(yang=YANG)
    toml = 'with-startup = true\r\ntarget = "running"\r\nmodule = ["yang/ledger.yang"]\r\nlog-append = true\r\n'
    server.config.write_bytes(toml.encode(encoding))
    session = server.start().session()
    assert STARTUP in session.capabilities and CANDIDATE not in session.capabilities
    session.edit(note("loaded"))
    assert session.get().text("sysNetconfServerCLI/target") == "running"


def test_the_command_line_wins_and_modules_add_up(serve):
    config = 'target = "running"\nport = 1\nmodule = "ledger"'
    server = serve("--target", "candidate", yang=YANG, modules=["toaster"], config=config)
    session = server.session()
    assert WRITABLE not in session.capabilities and "module=toaster" in session.hello.xml
    session.edit(note("loaded"), "candidate")
    assert "127.0.0.1:1\n" not in server.log()


def test_yumas_conf_file_works_and_a_meaningless_flag_only_warns(new_server):
    text = "# for the lab\nnetconfd {\n  with-startup true\n  module ledger\n  usexmlorder\n  indent 4\n}\n"
    server = with_conf(new_server(yang=YANG), text).start("--max-burst=5", "--warn-off", "1019")
    assert STARTUP in server.session().capabilities
    assert "\n    <netconf-state" in server.session().get().xml
    for flag in ("usexmlorder", "max-burst", "warn-off"):
        assert f"--{flag} is ignored" in server.log()


def test_confdir_adds_files_and_the_main_file_wins(new_server):
    server = new_server(yang=YANG, config='confdir = "more"\ntarget = "candidate"')
    (server.folder / "more").mkdir()
    (server.folder / "more/a.conf").write_text("netconfd {\n module ledger\n target running\n}")
    (server.folder / "more/b.toml").write_text("with-startup = true")
    (server.folder / "more/b.toml~").write_text("not read")
    session = server.start().session()
    assert STARTUP in session.capabilities and WRITABLE not in session.capabilities
    session.edit(note("loaded"), "candidate")


def test_an_empty_list_wins_over_a_later_file(new_server):
    server = new_server(config='confdir = "more"\ntrusted-signers = []')
    (server.folder / "more").mkdir()
    (server.folder / "more/a.toml").write_text('trusted-signers = ["absent"]\ntarget = "running"')
    given = server.start().session().get()
    assert given.text("sysNetconfServerCLI/target") == "running" and "trusted-signers" not in given.xml


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.toml", "target = []", "a.toml:1: `target` needs a value"),
        ("a.toml", "\nwith-statup = true", "a.toml:2: unknown setting `with-statup`; did you mean `with-startup`?"),
        ("a.toml", "\n\nport = 70000", "a.toml:3: invalid value '70000'"),
        ("a.toml", 'no-listen = "yes"', "a.toml:1: `no-listen` is true or false"),
        ("a.toml", "port = ", "a.toml:1: "),
        ("a.toml", "[plugins.x]\na = 1", "a.toml:1: unknown table `plugins`"),
        ("a.toml", "[plugin.x.limits]\nfool = 1", "a.toml:2: unknown field `fool`"),
        ("a.toml", "[plugin.x.limits]\ndeadline = '0s'", "a.toml:2: this deadline is not a time above zero"),
        ("a.toml", 'config = "b.toml"', "a.toml:1: `config` can only be given on the command line"),
        ("a.conf", "netconfd {\n\n colour blue\n}", "a.conf:3: unknown setting `colour`"),
        ("a.conf", "netconfd {\n target\n}", "a.conf:2: `target` needs a value"),
        ("a.conf", "netconfd {\n target running\n target both\n}", "a.conf:3: `target` is already settled"),
    ],
)
def test_a_bad_setting_is_an_error_with_its_line(tmp_path, name, text, expected):
    (tmp_path / name).write_text(text)
    done = wasil("serve", "--config", tmp_path / name, "--no-listen", "--state-dir", tmp_path / "state", status=1)
    assert expected in done.stderr
    assert not (tmp_path / "state").exists()


def test_wrong_usage_exits_with_2():
    assert "--no-such-flag" in wasil("serve", "--no-such-flag", status=2).stderr
    assert "MODULE:FEATURE" in wasil("serve", "--feature-disable=audit", status=2).stderr


def test_a_switch_that_is_off_in_the_main_file_stays_off(new_server):
    server = new_server(yang=YANG, modules=["ledger"], config='confdir = "more"\nno-nvstore = false')
    (server.folder / "more").mkdir()
    (server.folder / "more/a.conf").write_text("netconfd {\n no-nvstore\n startup-prune-ok\n}")
    server.start().session().edit(note("kept"))
    server.stop()
    assert read_note(server.start().session()) == "kept"


@pytest.mark.parametrize("source", ["factory-startup", "no-startup"])
def test_another_boot_source_still_saves_to_the_files_startup(new_server, source):
    server = new_server(yang=YANG, modules=["ledger"], config='startup = "saved/own.xml"')
    (server.folder / "saved").mkdir()
    (server.folder / "saved/own.xml").write_text(document(note("stale")))
    session = server.start(f"--{source}").session()
    assert session.get().text("sysNetconfStartupSource") == source
    assert session.get().text("sysNetconfStartupFilespec").endswith("saved/own.xml")
    session.edit(note("fresh"))
    server.stop()
    assert "fresh" in (server.folder / "saved/own.xml").read_text()


def test_a_log_is_never_emptied(new_server):
    server = new_server()
    (log := server.folder / "main.log").write_text("before the crash\n")
    server.start("--log", log).stop()
    assert log.read_text().startswith("before the crash\n")


@pytest.mark.parametrize("variable", ["WASIL_MODPATH", "YUMA_MODPATH"])
def test_the_tools_take_the_module_path_from_the_environment(tmp_path, variable):
    (tmp_path / "ledger.yang").write_text(YANG["ledger"])
    assert "/ledger:ledger" in wasil("yang", "paths", "ledger", env={variable: f":{tmp_path}:"}).stdout


def test_yumas_search_paths(new_server, tmp_path):
    for folder in ("modules", "data"):
        (tmp_path / folder).mkdir()
    (tmp_path / "modules/ledger.yang").write_text(YANG["ledger"])
    (tmp_path / "data/startup-cfg.xml").write_text(document(note("inherited")))
    server = new_server(modules=["ledger"], env={"YUMA_HOME": str(tmp_path)})
    assert read_note(server.start().session()) == "inherited"
    with pytest.raises(BootError, match="ledger"):
        new_server("--yuma-home=", modules=["ledger"], env=server.env).start()


@pytest.mark.parametrize(
    ("flags", "enabled"),
    [
        ([], True),
        (["--feature-disable=ledger:audit"], False),
        (["--feature-disable=other:audit"], True),
        (["--feature-enable-default=false"], False),
        (["--feature-enable-default=false", "--feature-enable=ledger:audit"], True),
    ],
)
def test_feature_flags(serve, flags, enabled):
    session = serve(*flags, yang=YANG, modules=["ledger"]).session()
    try:
        session.edit(ledger("<auditor>x</auditor>"))
    except RpcError as error:
        assert not enabled and error.tag == "unknown-element"
    else:
        assert enabled
