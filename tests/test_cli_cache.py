"""With a warm cache, `wasil cli` compiles only some modules. Every command must mean the same."""

import pytest

from support.cli import NAMESAKES, SHOP, Cli


def module(name, body, imports=""):
    imported = "".join(f"import {it} {{ prefix {it}; }}" for it in imports.split())
    return f"module {name} {{ yang-version 1.1; namespace urn:{name}; prefix {name}x; {imported} {body} }}"


# Each module adds to another that does not know of it.
YANG = {
    "port": module(
        "port",
        """identity kind;
        list port { key name; leaf name { type string; } leaf speed { type uint32; } action flap;
          leaf kind { type union { type identityref { base kind; } type string; } }
          leaf peer { type instance-identifier { require-instance false; } } }
        rpc probe { input { leaf kind { type identityref { base kind; } } } }""",
    ),
    "fibre": module("fibre", "identity fibre { base port:kind; }", "port"),
    "vlan": module("vlan", "augment /port:port { leaf vlan { type uint16; } }", "port"),
    "slow": module("slow", "deviation /port:port/port:speed { deviate replace { type uint8; } }", "port"),
    "pump": module("pump", "container pump { leaf on { type boolean; } action flap; }"),
    **{f"spare{number}": module(f"spare{number}", f"leaf spare{number} {{ type string; }}") for number in range(40)},
}


@pytest.fixture
def server(serve):
    return serve(modules=[SHOP, *NAMESAKES, *YANG], yang=YANG)


@pytest.fixture
def cli(server, tmp_path):
    cli = Cli.of(server, tmp_path)
    cli("merge /port[a] kind=fibre:fibre vlan=7 peer=/pump:pump/on; merge /site/town Oslo; commit")
    return cli


def cached(cli, name):
    (file,) = cli.home.glob(f".cache/wasil-cli/*/*/{name}")
    return file


def test_a_warm_start_reads_only_the_modules_that_are_mentioned(cli):
    # A shell that needed this file would fetch it again.
    (spare := cached(cli, "spare0.yang")).unlink()
    cli("no-op; show session; list modules; sget /port; sget-config; merge /port[b] kind=fibre; diff; quit")
    assert not spare.exists()
    assert cli("merge /spare0 x") == "ok\n"
    assert spare.exists()


def test_commands_mean_the_same_with_a_cold_and_a_warm_cache(cli, tmp_path):
    (xml := tmp_path / "port.xml").write_text('<kind xmlns="urn:port" xmlns:f="urn:fibre">f:fibre</kind>')
    edit = "merge /port[b] {}; sget-config /port[b] source=candidate format=xml; discard-changes"
    for command in [
        "sget-config",
        "sget-config format=json",
        "sget /port source=operational",
        "sget /site",
        "xget-config //vlanx:vlan",
        "get-config running",
        edit.format("vlan=9"),
        edit.format("speed=300"),
        edit.format("kind=fibrex:fibre"),
        edit.format(f"value=@{xml}"),
        "merge /pump/on true; diff; discard-changes",
        "probe kind=fibre",
        "flap name=a",
        "port:flap name=a",
        "survey",
        "sget /prot",
        "cd /site; pwd",
        "list modules",
        "help probe",
    ]:
        warm = cli.run("--run-command", command, status=None)
        cached(cli, "index.json").unlink()
        cold = cli.run("--run-command", command, status=None)
        assert (warm.returncode, warm.stdout, warm.stderr) == (cold.returncode, cold.stdout, cold.stderr), command


def test_a_notification_brings_its_own_modules(cli):
    output = cli(
        "create-subscription; edit-config candidate config='<pump xmlns=\"urn:pump\"><on>true</on></pump>'; commit; wait netconf-config-change"
    )
    assert "target /pump:pump\n" in output


@pytest.mark.parametrize("text", ["", "{", "[]"])
def test_a_damaged_index_is_made_again(cli, text):
    (index := cached(cli, "index.json")).write_text(text)
    assert "vlan 7" in cli("sget /port")
    assert "vlan" in index.read_text()
