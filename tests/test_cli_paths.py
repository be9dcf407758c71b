"""What a path means in `wasil cli`: among nodes of one name, and after `cd`."""

import shutil

import pytest

from support import PLUGINS, wasil
from support.cli import NAMESAKES, SHOP, Cli

SYSTEM = """module box { namespace urn:box; prefix b;
  container system { leaf hostname { type string; } } }"""
RIVAL = """module rival { namespace urn:rival; prefix r;
  container system { leaf hostname { type string; } leaf owner { type string; } } }"""


@pytest.fixture
def cli(serve, tmp_path):
    server = serve(modules=[SHOP, "box", *NAMESAKES], yang={"box": SYSTEM, "rival": RIVAL})
    return Cli.of(server, tmp_path)


def test_the_rest_of_a_path_decides_between_nodes_of_one_name(cli):
    cli("merge /system/hostname edge1; merge /site/roof/panels 2; merge /site/roof/tiles 9; commit")
    assert cli("sget /system/hostname") == "box:system\n  hostname edge1\n"
    assert cli("sget /system/sysName").startswith("yuma-system:system\n  sysName ")
    assert cli("sget /site/roof") == "north:site\n  roof\n    tiles 9\n"
    assert cli("sget /site/roof/panels") == "north:site\n  annex:roof\n    panels 2\n"
    assert "did you mean `hostname`?" in cli.refused("sget /system/hostnme")


def test_the_command_decides_where_the_path_cannot(cli):
    cli("merge /system hostname=edge1; commit")
    assert sorted(cli("sget /system depth=1").split()) == ["box:system", "yuma-system:system"]
    assert cli("sget-config /system") == "box:system\n  hostname edge1\n"
    assert cli("cd /system; pwd") == "/box:system\n"
    assert cli("help /system").count("container /") == 2

    cli("load rival; merge /system owner=ann; commit")
    assert cli("sget /system/owner") == "rival:system\n  owner ann\n"
    for command in ("merge /system/hostname x", "delete /system", "cd /system"):
        message = cli.refused(command)
        assert "`system` could be " in message and "box:system" in message and "rival:system" in message


def test_the_rest_of_a_path_decides_in_a_scenario_too(tmp_path):
    def run(steps, status):
        (tmp_path / "tests/paths.scenario").write_text(steps)
        flags = ("--plugin", PLUGINS / "toaster.wasm", "--no-cargo", "--only", "paths")
        return wasil("plugin", "test", tmp_path, *flags, status=status).stdout

    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/box.yang").write_text(SYSTEM)
    for module in NAMESAKES:
        shutil.copy(module, tmp_path / "tests")
    (tmp_path / "tests/setup.scenario").write_text("module box\nmodule north\nmodule south\nmodule annex\n")
    run(
        """set /system/hostname "edge1"
set /site/roof/panels 2
set /site/door[number='1']
commit
get /box:system/hostname
=> "edge1"
get /north:site/annex:roof/panels
=> 2
""",
        status=0,
    )
    assert '"site" is ambiguous; say whether of ' in run("get /site/door\n", status=1)
    assert 'did you mean "hostname"?' in run("get /system/hostnme\n", status=1)


def test_paths_start_where_cd_has_led(cli):
    assert cli("cd /shop; cd item name=tea; pwd; cd ../item[rye]/stock; pwd; cd ../../../..; pwd").splitlines() == [
        "/shop/item[name='tea']",
        "/shop/item[name='rye']/stock",
        "/",
    ]
    cli("cd /shop/item[tea]; merge price=3 size=small; merge stock/count 7; merge ../motto /a/b; delete size; commit")
    assert cli("sget /shop") == "shop\n  motto /a/b\n  item tea\n    price 3\n    stock\n      count 7\n"
    assert cli("cd /shop/item[tea]/stock; sget") == cli("sget /shop/item[tea]/stock")
    assert cli("cd /shop/item[tea]; order count=1; cd ..; item[tea]/order; cd; sget shop/motto").startswith("ok\nok\n")
    assert "In whole coins." in cli("cd /shop/item; help price")


def test_cd_outlasts_a_new_schema_and_any_key(cli):
    cli("""cd /shop/item name="a'b\\"]/"; load rival; merge price=4; commit""")
    assert cli("sget /shop") == """shop\n  item "a'b\\"]/"\n    price 4\n"""
    assert "no longer has /rival:system" in cli.refused("cd /rival:system; unload rival; sget")


@pytest.mark.parametrize("command", ["delete", "remove", "replace motto=a"])
def test_only_a_merge_is_aimed_at_a_node_that_is_not_named(cli, command):
    assert "the command needs a path; `.` is /shop" in cli.refused(f"cd /shop; {command}")


def test_cd_needs_a_node_with_children(cli):
    assert "is not a container or a list" in cli.refused("cd /shop/motto")


def test_a_script_starts_at_the_root_and_its_cd_ends_with_it(cli, tmp_path):
    (script := tmp_path / "script").write_text("merge shop/motto hello\ncd /site\n")
    assert cli(f"cd /shop/item; run {script}; pwd") == "ok\n/shop/item\n"


def test_a_servers_own_cd_keeps_its_name(serve, tmp_path):
    files = "module files { namespace urn:files; prefix f; rpc cd { input { leaf to { type string; } } } }"
    assert Cli.of(serve(modules=["files"], yang={"files": files}), tmp_path)("cd /tmp; pwd") == "ok\n/\n"
