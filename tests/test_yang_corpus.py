"""The compiler and its tools on published modules, where the corpus of them is at hand."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import SHARED, WASIL, wasil

CORPUS = SHARED / "yang-corpus"

pytestmark = pytest.mark.skipif(not CORPUS.is_dir(), reason=f"there is no {CORPUS}")


def sample(step):
    """Every `step`th module that is accepted and has nodes, with its module path."""
    if not CORPUS.is_dir():
        return []
    rows = csv.reader((CORPUS / "verdicts.tsv").read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE)
    return [row[:2] for row in rows if row[2] == "accept" and row[3].isdigit() and 0 < int(row[3]) < 500][::step]


def tool(name, modpath, file):
    return wasil("yang", name, "--modpath", modpath, file, cwd=CORPUS).stdout


@pytest.mark.timeout(1800)
def test_every_verdict_and_schema():
    done = subprocess.run([CORPUS / "check", "--wasil", WASIL], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("file", "modpath"), sample(40))
def test_the_tree_is_pyangs(file, modpath):
    pyang = [Path(sys.executable).with_name("pyang"), "-p", modpath, "-f", "tree", file]
    theirs = subprocess.run(pyang, cwd=CORPUS, capture_output=True, text=True, check=True).stdout

    def lines(tree):
        # Inside a nested notification pyang has no flags, where RFC 8340 has `ro`.
        tree = re.sub(r"([+xo]--) ", r"\1ro ", tree).replace("--mp ", "--rw ")
        return re.split(r"(?=[+xo]--)", "".join(tree.split()))

    assert lines(tool("tree", modpath, file)) == lines(theirs)


@pytest.mark.parametrize(("file", "modpath"), sample(20))
def test_yin_gives_the_same_schema(file, modpath, tmp_path):
    (yin := tmp_path / Path(file).with_suffix(".yin").name).write_text(tool("yin", modpath, file))
    assert tool("paths", modpath, yin) == tool("paths", modpath, file)
    assert wasil("yang", "diff", "--modpath", modpath, file, yin, cwd=CORPUS).stdout == "no changes\n"
