"""Measure wasil beside Debian's netconfd, yanglint and the disk, and judge each speed target.

The exit status is 1 if a server gave a wrong answer. A missed target only shows in the table.
"""

import argparse
import gc
import json
import os
import resource
import sys
import tempfile
from dataclasses import asdict
from fnmatch import fnmatch
from pathlib import Path

from . import acls, chart, crowd, floors, openconfig, scenarios, wear, workloads
from .figures import Figure, Figures, Key, table
from .servers import BENCH_YANG, ROOT, Lab, Netconfd, Wasil
from .targets import LARGE, MAIN, SMALL, verdicts

SCENARIOS = [*scenarios.ALL, *acls.ALL, openconfig.openconfig_commit, openconfig.openconfig_compile]
SCENARIOS += [wear.bytes_per_commit, *crowd.ALL]
ROWS = workloads.NAMES + [scenario.__name__ for scenario in SCENARIOS]
# All rows run at 1,000 entries and at the main size. The other sizes only show how these scale.
SCALING = ("floor", "get_subtree", "edit_leaf", "create_ref", "peak_rss")


def sizes(text: str) -> list[int]:
    numbers = sorted({int(number) for number in text.split(",") if number})
    if numbers and numbers[0] < 10:
        raise argparse.ArgumentTypeError("a size must be 10 or more")
    return numbers


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python3 -m tests.bench", description=__doc__)
    add, env = parser.add_argument, os.environ.get
    add("--rows", default="*", metavar="GLOB,...", help="any of " + ", ".join(ROWS))
    add("--entries", type=sizes, default=[100, SMALL, 10_000, MAIN, LARGE], metavar="N,...")
    add("--netconfd", type=sizes, default=[100, 300, SMALL], metavar="N,...", help="'' for none")
    add("--seconds", type=float, default=2, help="sampling time for one workload (default 2)")
    add("--timeout", type=float, default=120, help="seconds for one operation (default 120)")
    add("--wasil", type=Path, default=env("WASIL", ROOT / "target/release/wasil"))
    add("--plugins", type=Path, default=env("WASIL_PLUGINS", ROOT / "target/plugins"))
    add("--corpus", type=Path, default=ROOT.parent / "shared/yang-corpus")
    add("--output", type=Path, default=ROOT / "target/bench", help="on the disk to be measured")
    options = parser.parse_args()
    globs = options.rows.split(",")
    if unknown := [glob for glob in globs if not any(fnmatch(row, glob) for row in ROWS)]:
        parser.error(f"no row is called {', '.join(unknown)}; the rows are {', '.join(ROWS)}")
    if not options.entries:
        parser.error("give at least one size in --entries")
    if not options.wasil.is_file():
        parser.error(f"{options.wasil} is missing; run `make build`")
    options.rows = [row for row in ROWS if any(fnmatch(row, glob) for glob in globs)]
    return options


def measure(lab: Lab, options: argparse.Namespace, main_size: int) -> None:
    figures, rows = lab.figures, [row for row in options.rows if row in workloads.NAMES]

    def chosen(size: int) -> list[str]:
        return [row for row in rows if size in (SMALL, main_size) or row in SCALING]

    if rows:
        floors.disk(lab)
        floors.yanglint(lab, main_size)
        for size in options.entries:
            with figures.attempt(Key("start", size)), Wasil(lab, "--module", BENCH_YANG) as server:
                workloads.Workloads(server, size, figures).run(chosen(size))
        for size in options.netconfd:
            key = Key("start", size, "netconfd")
            if not Netconfd.installed():
                figures[key] = Figure(note="skipped: netconfd or sshd is not installed")
                continue
            with figures.attempt(key), Netconfd.running(lab) as peer:
                workloads.Workloads(peer, size, figures).run(chosen(size))
    for scenario in SCENARIOS:
        if scenario.__name__ in options.rows:
            gc.collect()
            with figures.attempt(Key(scenario.__name__, main_size)):
                scenario(lab, main_size)


def report(figures: Figures, main_size: int) -> str:
    by_size = {key: figure for key, figure in figures.items() if key.name in workloads.NAMES}
    columns = dict.fromkeys((key.subject, key.size) for key in by_size)
    sized = [["workload", *(f"{subject} {size:,}" for subject, size in columns)]]
    for name in dict.fromkeys(key.name for key in by_size):
        sized.append([name, *(str(by_size.get(Key(name, n, who), "-")) for who, n in columns)])
    others = [["other figures", "of", "measured"]] + [
        [key.name, key.subject, str(figure)]
        for key, figure in figures.items()
        if key not in by_size and key.subject != "base"
        if key._replace(subject="base") not in figures
    ]
    tables = [table(rows) for rows in (sized, others) if len(rows) > 1]
    return "\n\n".join([*tables, verdicts(figures, main_size)]) + "\n"


def main() -> int:
    options = parse_options()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    gc.disable()  # A collection among 100,000 entries would be charged to the server.
    main_size = max((size for size in options.entries if size <= MAIN), default=options.entries[0])
    figures, output = Figures(options.seconds), options.output.resolve()
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output) as scratch:
        paths = (options.wasil.resolve(), options.plugins, options.corpus.resolve(), Path(scratch))
        measure(Lab(*paths, options.timeout, figures), options, main_size)

    rows = [key._asdict() | asdict(figure) for key, figure in figures.items()]
    (output / "figures.json").write_text(json.dumps(rows, indent=1) + "\n")
    (output / "figures.md").write_text(tables := report(figures, main_size))
    if picture := chart.draw(figures):
        (output / "commit-time.svg").write_text(picture)
    print(f"\n{tables}\nThe tables, the figures and the chart are in {output}.")
    return int(any(figure.note.startswith("FAILED") for figure in figures.values()))


if __name__ == "__main__":
    sys.exit(main())
