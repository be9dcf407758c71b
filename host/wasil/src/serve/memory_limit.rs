//! How much memory this process may have before it is killed, or an allocation fails.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// The least of the machine's memory, the limits of its cgroups, and its resource limits.
pub fn of_this_process() -> usize {
    let machine = rustix::system::sysinfo();
    let machine = (machine.totalram as usize).saturating_mul(machine.mem_unit as usize);
    // These count addresses, and the allocator and the threads map far more of those than they use.
    let resources = [(Resource::As, 4), (Resource::Data, 2)]
        .map(|(resource, mapped_per_byte)| Some(getrlimit(resource).current? / mapped_per_byte));
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits =
        resources.into_iter().chain([of_cgroups(Path::new("/sys/fs/cgroup"), &memberships)]);
    limits.flatten().filter_map(|limit| usize::try_from(limit).ok()).fold(machine, usize::min)
}

/// The least limit of the cgroups that `memberships` lists, and of all above them, in either version.
fn of_cgroups(mount: &Path, memberships: &str) -> Option<u64> {
    let limits_of = |line: &str| {
        let (controllers, cgroup) = line.split_once(':')?.1.split_once(':')?;
        let (hierarchy, file) = match controllers {
            "" => ("", "memory.max"),
            _ if controllers.split(',').any(|it| it == "memory") => {
                ("memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        // A container sees its own cgroup as the root, whatever path the line has.
        let levels = Path::new(cgroup.trim_start_matches('/')).ancestors();
        let texts = levels.filter_map(|level| {
            fs::read_to_string(mount.join(hierarchy).join(level).join(file)).ok()
        });
        texts.filter_map(|text| text.trim().parse().ok()).min()
    };
    memberships.lines().filter_map(limits_of).min()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::own("0::/a/b", &[("a/b/memory.max", "100\n"), ("a/memory.max", "max\n")], Some(100))]
    #[case::above("0::/a/b", &[("a/b/memory.max", "100\n"), ("a/memory.max", "70\n")], Some(70))]
    #[case::none("0::/a", &[("a/memory.max", "max\n")], None)]
    #[case::version_1("5:cpu:/\n4:memory:/a\n0::/", &[("memory/a/memory.limit_in_bytes", "90\n")], Some(90))]
    #[case::container("4:memory:/docker/x", &[("memory/memory.limit_in_bytes", "80\n")], Some(80))]
    fn cgroups(
        #[case] memberships: &str,
        #[case] files: &[(&str, &str)],
        #[case] limit: Option<u64>,
    ) {
        let mount = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(of_cgroups(mount.path(), memberships), limit);
    }
}
