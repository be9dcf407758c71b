//! Where things are when no flag says, by wasil's defaults and Yuma's environment.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::Flags;
use crate::places::{self, variable};

const SYSTEM_STATE_DIR: &str = "/var/lib/wasil";
const SOCKET: &str = "wasil.sock";
/// Where the systemd unit has it.
const SYSTEM_SOCKET: &str = "/run/wasil/wasil.sock";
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
        let roots: Vec<_> =
            roots.into_iter().flatten().filter(|root| root != Path::new("")).collect();
        let search = |mut given: Vec<PathBuf>, below_roots: &str, installed: Option<&str>| {
            let usual = roots.iter().map(|root| root.join(below_roots));
            given.extend(
                usual.chain(installed.and_then(beside_this_program)).filter(|f| f.is_dir()),
            );
            given
        };

        let datapath =
            search(places::search_path(&flags.datapath, &["YUMA_DATAPATH"]), "data", None);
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
            modpath: search(places::modpath(&flags.modpath), "modules", Some("share/wasil/yang")),
            runpath: search(places::runpath(&flags.runpath), "lib", Some("lib/wasil/plugins")),
            startup_file: flags.startup.as_ref().map(locate).or_else(inherited),
            factory_file: flags.startup_factory_file.as_ref().map(locate),
            state_dir,
        })
    }

    /// The file that the configuration is saved in.
    pub fn saved_configuration(&self) -> PathBuf {
        self.startup_file.clone().unwrap_or_else(|| self.state_dir.join(STARTUP_FILE))
    }
}

/// Where a client finds this user's own server, or else the system's.
pub fn default_socket() -> anyhow::Result<PathBuf> {
    let own = default_state_dir().map(|folder| folder.join(SOCKET));
    let is_system = !own.as_ref().is_ok_and(|it| it.exists()) && Path::new(SYSTEM_SOCKET).exists();
    if is_system { Ok(SYSTEM_SOCKET.into()) } else { own }
}

fn default_state_dir() -> anyhow::Result<PathBuf> {
    if rustix::process::geteuid().is_root() {
        return Ok(SYSTEM_STATE_DIR.into());
    }
    Ok(places::state_home().context("there is no home directory; give --state-dir")?.join("wasil"))
}

/// A folder of the installation that this program belongs to, wherever that was unpacked.
fn beside_this_program(folder: &str) -> Option<PathBuf> {
    Some(env::current_exe().ok()?.parent()?.parent()?.join(folder))
}
