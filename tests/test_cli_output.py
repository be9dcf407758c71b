"""What shapes the output of `wasil cli`: `| grep`, `> FILE`, a depth, and origins."""

import json
from xml.etree import ElementTree

import pytest

from support.cli import SHOP, Cli

MINE = """module mine { namespace urn:mine; prefix m;
  container mine {
    leaf lamps { type uint8; default 4; }
    list shaft { key "depth source"; leaf depth { type uint16; } leaf source { type string; } }
  }
  rpc compare { input {
    leaf left { type string; mandatory true; }
    leaf sign { type string; mandatory true; }
    leaf right { type string; mandatory true; }
  } }
}"""


@pytest.fixture
def cli(serve, tmp_path, monkeypatch):
    cli = Cli.of(serve(modules=[SHOP, "mine"], yang={"mine": MINE}), tmp_path)
    cli("merge /shop motto=Fresh item[tea]/price=3 item[tea]/stock/count=7 item[rye]/price=9; commit")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return cli


def files(cli):
    return {file.name: file.read_text() for file in (cli.home / "work").iterdir()}


def test_grep_keeps_the_lines_that_match(cli):
    assert cli("sget /shop | grep price") == "    price 3\n    price 9\n"
    assert cli("sget /shop |grep -i 'FRESH|item t' | grep -v motto") == "  item tea\n"
    assert cli("sget /shop | grep -B1 'price 9'") == "  item rye\n    price 9\n"
    assert cli("sget /shop | grep nothing; no-op") == "ok\n"
    assert cli("get-schema shop | grep prefix") == "  prefix s;\n    prefix ncx;\n"
    assert cli("xget //motto | //price | grep -v shop | grep -v item") == "  motto Fresh\n    price 3\n    price 9\n"


def test_output_goes_into_a_file(cli):
    assert cli("sget /shop > a; sget /shop/motto > a; sget /shop | grep count >>a; pwd >'b c'; pwd > /dev/null") == ""
    cli("xget //item[price > 5] > c; get-schema shop > d; get-config running | grep motto > e")
    assert files(cli) == {
        "a": "shop\n  motto Fresh\n      count 7\n",
        "b c": "/\n",
        "c": "shop\n  item rye\n    price 9\n",
        "d": SHOP.read_text(),
        "e": "  motto Fresh\n",
    }


@pytest.mark.parametrize(
    ("encoding", "restore"),
    [
        ("xml", "merge /shop value=@saved"),
        ("json", "replace /shop value=@saved"),
        ("xml", "edit-config candidate config=@saved"),
        ("json", "merge /shop motto=Fresh; merge /shop/item[tea] value=@saved; merge /shop/item[rye] value=@saved"),
    ],
)
def test_saved_configuration_can_be_put_back(cli, encoding, restore):
    before = cli("sget /shop")
    cli(f"sget-config /shop format={encoding} > saved; delete /shop; commit; {restore}; commit")
    assert cli("sget /shop") == before


def test_a_script_can_be_redirected_as_a_whole(cli):
    (cli.home / "script").write_text("pwd > inner\nsget /shop/motto\ncomit\n")
    cli.refused("run ../script > outer")
    assert files(cli) == {"inner": "/\n", "outer": "shop\n  motto Fresh\n"}


def test_a_command_that_fails_leaves_the_file_as_it_was(cli):
    cli("pwd > old")
    for command in ("sget /nothing > old", "sget /nothing > new", "sget | grep ( > old", "nothing > new"):
        cli.refused(command)
    assert files(cli) == {"old": "/\n"}


def test_an_operation_is_not_sent_if_its_file_cannot_be_written(cli):
    assert "cannot write no/folder" in cli.refused("merge /shop/motto Stale; commit > no/folder")
    assert "Fresh" in cli("sget /shop/motto")


def test_bars_and_angles_that_a_command_takes_are_its_values(cli):
    cli("merge /shop/queue >; merge /shop/queue |; merge /shop/queue >a; merge /shop queue=a>b queue=|grep")
    cli("merge /shop/motto '| grep x > y'; create /shop/item[a > b]; commit; compare 1 > 2; compare a | grep")
    shop = json.loads(cli("sget /shop format=json"))["shop:shop"]
    assert shop["queue"] == [">", "|", ">a", "a>b", "|grep"]
    assert (shop["motto"], shop["item"][-1]) == ("| grep x > y", {"name": "a > b"})
    assert cli("xget /shop/motto | /shop/item[price > 5]/price").endswith('y"\n  item rye\n    price 9\n')
    assert "`>` is not a parameter" in cli.refused("merge /shop/motto uplink > core")
    for comparison in ("> 5", ">=5", ">= 5"):
        cli.refused(f"xget //price {comparison}")
    assert files(cli) == {}


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("sget | sort", "only `grep PATTERN` can follow"),
        ("sget | grep", "write `grep ["),
        ("sget | grep two words", "quotes around a pattern"),
        ("sget | grep -z a", "grep has no -z"),
        ("sget >", "needs the name of one file"),
        ("sget > a | grep b", "cannot follow the file"),
    ],
)
def test_a_wrong_redirection(cli, command, error):
    assert error in cli.refused(command)


def test_depth_counts_from_the_node_that_was_asked_for(cli):
    assert cli("sget /shop depth=1") == "shop\n"
    assert cli("sget /shop depth=2") == cli("xget /shop depth=2") == "shop\n  motto Fresh\n  item tea\n  item rye\n"
    assert cli("sget-config /shop/item[tea] depth=2") == "shop\n  item tea\n    price 3\n    stock\n"
    assert cli("sget-config depth=1") == "shop\n"
    assert cli(f"sget /shop depth={2**64 - 1}") == cli("sget /shop")
    items = json.loads(cli("sget /shop/item depth=1 format=json"))["shop:shop"]["item"]
    assert items == [{"name": "tea"}, {"name": "rye"}]
    data = ElementTree.fromstring(cli("sget /shop/item depth=1 format=xml"))
    assert [it.tag.split("}")[1] for it in data.iter()] == ["data", "shop", "item", "name", "item", "name"]


def test_a_key_goes_before_a_parameter_of_its_name(cli):
    cli("merge /mine shaft[1][a] shaft[2][operational]; commit")
    assert cli("sget /mine/shaft depth=2") == cli("sget /mine/shaft source=operational")
    assert cli("sget /mine/shaft depth=2") == "mine\n  shaft 2 operational\n"


def test_origins_are_shown_where_they_change(cli):
    cli("merge /mine/shaft[1][a]; commit")
    expected = "mine  # origin intended\n  lamps 4  # origin default\n  shaft 1 a\n"
    assert cli("sget /mine source=operational") == cli("xget /m:mine source=operational") == expected
    assert cli("get-data operational with-origin xpath-filter=/mine") == expected
    assert "origin" not in cli("sget /mine")
    mine = json.loads(cli("sget /mine source=operational format=json"))["mine:mine"]
    assert mine["@lamps"] == {"ietf-origin:origin": "ietf-origin:default"}
