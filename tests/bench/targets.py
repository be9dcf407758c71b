"""The targets, each a bound on one figure in terms of others from the same run."""

from dataclasses import dataclass

from .figures import Figure, Figures, Key, table

SMALL, MAIN, LARGE = 1_000, 100_000, 1_000_000


@dataclass
class Target:
    what: str
    key: Key
    factor: float
    against: str
    terms: list[Key]  # The bound is `factor` times their sum; with none it is `factor` itself.

    def row(self, figures: Figures) -> list[str] | None:
        """None if this run did not try the target."""
        if (figure := figures.get(self.key)) is None:
            return None
        bound = f"{self.factor:g} x {self.against}" if self.terms else self.against
        terms = [figures.get(key, Figure()).value for key in self.terms]
        if figure.value is None or None in terms:
            return [self.what, str(figure), bound, "", "", "not measured"]
        base = sum(term or 0 for term in terms) if terms else 1
        ratio, limit = figure.value / base, Figure(self.factor * base, figure.unit)
        verdict = "met" if ratio <= self.factor else "MISSED"
        return [self.what, str(figure), bound, str(limit), f"{ratio:.2f}" * bool(terms), verdict]


def targets(size: int) -> list[Target]:
    def own(name: str, factor: float, against: str, *terms: Key) -> Target:
        return Target(name, Key(name, size), factor, against, list(terms))

    def paired(name: str, factor: float, against: str, at: int = size) -> Target:
        return Target(name, Key(name, at), factor, against, [Key(name, at, "base")])

    def scaled(name: str, at: int, factor: float) -> Target:
        return Target(f"{name} at {at:,}", Key(name, at), factor, "at 1,000", [Key(name, SMALL)])

    trip = Key("floor", size)
    yanglint = Key("parse_and_validate", size, "yanglint")
    eight, one = (Key(f"slow_commit_{count}_subagents") for count in (8, 1))
    return [
        scaled("edit_leaf", size, 1.5),
        scaled("create_ref", size, 1.5),
        scaled("edit_leaf", LARGE, 2),
        scaled("create_ref", LARGE, 2),
        own("delete_port", 2, "edit_leaf", Key("edit_leaf", size)),
        paired("insert_middle", 2, "edit_leaf"),
        paired("edit_with_nacm", 1.25, "edit_leaf"),
        paired("read_with_keyed_rules", 3, "the superuser's"),
        paired("edit_with_plugin", 1.25, "edit_leaf"),
        paired("edit_with_subscriber", 1.25, "edit_leaf"),
        own("get_subtree", 1.5, "round trip", trip),
        own("get_xpath", 1.5, "round trip", trip),
        own("read_p99_in_commits", 5, "round trip", trip),
        own("bulk", 1, "yanglint", yanglint),
        own("boot", 1, "yanglint", yanglint),
        paired("bulk_with_plugin", 2, "bulk"),
        own("get_all", 0.2, "yanglint", yanglint),
        paired("state_list", 3, "get_all"),
        paired("long_state_list", 12, "a tenth of the entries"),
        own("peak_rss", 200, "200 MiB"),
        Target(f"peak_rss at {LARGE:,}", Key("peak_rss", LARGE), 2000, "2,000 MiB", []),
        paired("load_cached", 20, "edit_leaf"),
        own("bytes_per_commit", 64, "64 KiB"),
        own("bytes_per_commit_with_rewrite", 64, "64 KiB"),
        own("read_while_spinning", 50, "50 ms"),
        own("crowd_under_memory_cap", 256, "256 MiB"),
        own("read_in_crowd_on_one_core", 50, "50 ms"),
        paired("acl_add_one", 2, "among 100"),
        paired("openconfig_acl_load", 12, "a tenth of the data", 0),
        paired("edit_large_candidate", 2, "a clean candidate"),
        paired("keys_joined_by_or", 2, "a union"),
        paired("openconfig_commit", 1.5, "among 100", 0),
        paired("openconfig_compile", 1, "yanglint", 0),
        Target(eight.name, eight, 1.5, "with one", [one]),
    ]


def verdicts(figures: Figures, size: int) -> str:
    rows = [row for target in targets(size) if (row := target.row(figures))]
    heading = [f"at {size:,} entries", "measured", "at most", "which is", "ratio", "target"]
    met = sum(row[-1] == "met" for row in rows)
    return f"{table([heading, *rows])}\n\n{met} of {len(rows)} targets met."
