use rstest::rstest;

use super::*;

fn resolve(table: &str, asked: &str, granted: &str) -> Result<Grants, MissingGrants> {
    let manifest = format!("name = 'p'\nversion = '1'\n[{table}]\n{asked}");
    let granted: Grants = toml::from_str(granted).unwrap();
    granted.resolve(&Manifest::parse(manifest.as_bytes()).unwrap())
}

#[rstest]
#[case::not_asked("", "system = true\nread = ['a']", "")]
#[case::not_granted("system = true\nread = ['a']", "", "")]
#[case::modules("read = ['a', 'b']", "read = ['b', 'c']\nedit = ['a']", r#"read = ["b"]"#)]
#[case::inner_asked("folders = ['/a/b']", "folders = ['/a']", r#"folders = ["/a/b"]"#)]
#[case::inner_granted("folders = ['/a']", "folders = ['/a/b/']", r#"folders = ["/a/b"]"#)]
#[case::sibling("folders = ['/ab']", "folders = ['/a']", "")]
#[case::read_only(
    "files = [{ path = '/a', writable = true }]",
    "files = ['/a']",
    r#"files = ["/a"]"#
)]
#[case::network(
    "network = ['10.0.0.0/8:1-900']",
    "network = ['10.1.0.0/16:800-999', '[::1]:*']",
    r#"network = ["10.1.0.0/16:800-900"]"#
)]
#[case::literal("programs = ['ip <.*>']", "programs = ['ip link']", r#"programs = ["ip link"]"#)]
#[case::patterns("programs = ['a <x+>']", "programs = ['a <.>']", r#"programs = ["a <x+>&<.>"]"#)]
#[case::other_words("programs = ['ip vrf exec']", "programs = ['ip link show']", "")]
fn a_plugin_gets_what_is_in_both(#[case] asked: &str, #[case] granted: &str, #[case] gets: &str) {
    assert_eq!(resolve("optional-grants", asked, granted).unwrap().lines().join("\n"), gets);
}

#[rstest]
#[case("system = true", "", "system = true")]
#[case("read = ['a', 'b']", "read = ['c', 'a']", r#"read = ["c", "a", "b"]"#)]
#[case("network = ['10.0.0.0/8:53']", "", r#"network = ["10.0.0.0/8:53"]"#)]
#[case("programs = ['a <x+>']", "programs = ['a x']", r#"programs = ["a x", "a <x+>"]"#)]
#[case(
    "folders = [{ path = '/a', writable = true }]",
    "folders = ['/a']",
    r#"folders = ["/a", { path = "/a", writable = true }]"#
)]
fn a_refusal_gives_the_lines_that_mend_it(
    #[case] asked: &str,
    #[case] granted: &str,
    #[case] lines: &str,
) {
    let refusal = resolve("grants", asked, granted).unwrap_err().to_string();
    assert_eq!(refusal.split_once("[plugin.p.grants]\n").unwrap().1, lines);
    assert!(resolve("grants", asked, lines).is_ok());
}

#[rstest]
#[case("ip link show", "ip link show", true)]
#[case("ip link show", "ip vrf exec", false)]
#[case("ip link show", "ip link show eth0", false)]
#[case("ip link show", "ip link", false)]
#[case("ip link show", "/tmp/ip link show", false)]
#[case("ip link show <eth[0-9]>", "ip link show eth0", true)]
#[case("ip link show <eth[0-9]>", "ip link show eth0\nx", false)]
#[case("ip link <up|down>", "ip link upper", false)]
#[case("ip  <[^ ]+> <[a b]> up", "ip eth0 b up", true)]
#[case("ip <.*>", "ip -batch", false)]
#[case("nice <-?[0-9]+>", "nice -5", true)]
fn programs(#[case] grant: &str, #[case] command: &str, #[case] allowed: bool) {
    let words: Vec<String> = command.split(' ').map(str::to_owned).collect();
    let grant = ProgramGrant::try_from(grant.to_owned()).unwrap();
    assert_eq!(grant.allows(&words[0], &words[1..]), allowed);
}

#[rstest]
#[case("192.0.2.1:830", "192.0.2.1:830", true)]
#[case("192.0.2.1:830", "192.0.2.1:831", false)]
#[case("192.0.2.1:830", "192.0.2.2:830", false)]
#[case("192.0.2.0/24:1-1024", "192.0.2.9:22", true)]
#[case("[2001:db8::/32]:*", "[2001:db8::1]:22", true)]
#[case("[::/0]:*", "[::ffff:192.0.2.1]:22", false)]
fn addresses(#[case] grant: &str, #[case] address: &str, #[case] allowed: bool) {
    let parsed = NetworkGrant::try_from(grant.to_owned()).unwrap();
    assert_eq!(parsed.allows(address.parse().unwrap()), allowed);
    assert_eq!(String::from(parsed), grant);
}

#[rstest]
#[case("folders = ['relative']", "absolute path")]
#[case("folders = ['/a/../b']", "absolute path")]
#[case("folders = [{ path = '/a', writeable = true }]", "writable = true")]
#[case("network = ['example.com:80']", "not an address")]
#[case("network = ['::1:80']", "not an address")]
#[case("network = ['192.0.2.1:9-1']", "not an address")]
#[case("programs = ['']", "must begin")]
#[case("programs = ['<.*> x']", "must begin")]
#[case("programs = ['bin/ip']", "must begin")]
#[case("programs = ['ip <a b']", "closing")]
#[case("programs = ['ip <a)|(b>']", "not a usable pattern")]
#[case("programs = ['ip <(a{999}){999}>']", "not a usable pattern")]
#[case("secrets = ['*']", "not a module's name")]
fn malformed(#[case] text: &str, #[case] cause: &str) {
    let error = toml::from_str::<Grants>(text).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}
