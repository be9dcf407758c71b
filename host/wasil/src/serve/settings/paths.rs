//! Where things are when no flag says, by wasil's defaults and Yuma's environment.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::Flags;

const SYSTEM_STATE_DIR: &str = "/var/lib/wasil";
const SOCKET: &str = "wasil.sock";
const STARTUP_FILE: &str = "startup-cfg.xml";

pub struct Paths {
    pub state_dir: PathBuf,
    pub socket: PathBuf,
    pub modpath: Vec<PathBuf>,
    pub runpath: Vec<PathBuf>,
    pub startup_file: Option<PathBuf>,
    pub factory_file: Option<PathBuf>,
}

impl Paths {
    pub fn resolve(flags: &Flags) -> anyhow::Result<Self> {
        let state_dir = match &flags.state_dir {
            Some(given) => given.clone(),
            None if flags.fileloc_fhs => SYSTEM_STATE_DIR.into(),
            None => default_state_dir()?,
        };
        let yuma_home =
            flags.yuma_home.clone().map(PathBuf::from).or_else(|| variable("YUMA_HOME"));
        let roots = [flags.home.clone(), yuma_home, variable("YUMA_INSTALL")];
        let roots: Vec<_> = roots.into_iter().flatten().filter(|root| is_set(root)).collect();
        let search =
            |flag: &Option<String>, name: &str, below_roots: &str, installed: Option<&str>| {
                let given = flag.as_ref().map(PathBuf::from).or_else(|| variable(name));
                let given = env::split_paths(&given.unwrap_or_default()).collect::<Vec<_>>();
                let usual = roots.iter().map(|root| root.join(below_roots));
                let usual =
                    usual.chain(installed.and_then(beside_this_program)).filter(|f| f.is_dir());
                given.into_iter().filter(|folder| is_set(folder)).chain(usual).collect::<Vec<_>>()
            };

        let datapath = search(&flags.datapath, "YUMA_DATAPATH", "data", None);
        let on_datapath = |name: &Path| {
            datapath.iter().map(|folder| folder.join(name)).find(|path| path.exists())
        };
        let locate = |name: &PathBuf| {
            on_datapath(name).filter(|_| !name.exists()).unwrap_or_else(|| name.clone())
        };
        let inherited = || {
            on_datapath(Path::new(STARTUP_FILE)).filter(|_| !state_dir.join(STARTUP_FILE).exists())
        };
        Ok(Self {
            socket: flags.socket.clone().unwrap_or_else(|| state_dir.join(SOCKET)),
            modpath: search(&flags.modpath, "YUMA_MODPATH", "modules", Some("share/wasil/yang")),
            runpath: search(&flags.runpath, "YUMA_RUNPATH", "lib", Some("lib/wasil/plugins")),
            startup_file: flags.startup.as_ref().map(locate).or_else(inherited),
            factory_file: flags.startup_factory_file.as_ref().map(locate),
            state_dir,
        })
    }
}

pub fn default_socket() -> anyhow::Result<PathBuf> {
    Ok(default_state_dir()?.join(SOCKET))
}

fn default_state_dir() -> anyhow::Result<PathBuf> {
    if rustix::process::geteuid().is_root() {
        return Ok(SYSTEM_STATE_DIR.into());
    }
    let state = variable("XDG_STATE_HOME").or_else(|| Some(env::home_dir()?.join(".local/state")));
    Ok(state.context("there is no home directory; give --state-dir")?.join("wasil"))
}

/// A folder of the installation that this program belongs to, wherever that was unpacked.
fn beside_this_program(folder: &str) -> Option<PathBuf> {
    Some(env::current_exe().ok()?.parent()?.parent()?.join(folder))
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).map(PathBuf::from).filter(|value| is_set(value))
}

fn is_set(path: &Path) -> bool {
    !path.as_os_str().is_empty()
}
