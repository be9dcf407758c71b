//! Finding a plugin's tests, running them and reporting.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wasil_sandbox::{PluginFile, printable};

use crate::generate::Examples;
use crate::rig::Rig;
use crate::scenario::{self, Line};
use crate::{Error, checks};

/// How many of the plugin's last log lines a failure shows.
const LOG_TAIL: usize = 30;

/// The plugin under test, and its surroundings.
#[derive(Clone)]
pub struct Subject {
    /// The folder that has `tests/` and `yang/`.
    pub dir: PathBuf,
    pub modpath: Vec<PathBuf>,
    /// Where the other plugins are that its tests load.
    pub runpath: Vec<PathBuf>,
    /// Where compiled code is kept between tests.
    pub cache_dir: Option<PathBuf>,
    pub(crate) name: String,
    pub(crate) modules: Vec<String>,
    pub(crate) file: Arc<[u8]>,
}

/// Which tests to run.
pub struct Selection {
    /// Only those with this in their names.
    pub only: String,
    pub seed: u64,
    pub rounds: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    pub passed: usize,
    pub failed: usize,
}

impl Subject {
    pub fn open(dir: &Path, plugin: &Path) -> Result<Self, Error> {
        let file = PluginFile::read(plugin, &PluginFile::any_size())
            .map_err(|source| Error::Plugin { path: plugin.into(), source })?;
        Ok(Self {
            dir: dir.into(),
            modpath: ["yang", "tests"]
                .iter()
                .map(|it| dir.join(it))
                .filter(|it| it.is_dir())
                .collect(),
            runpath: plugin.parent().into_iter().map(PathBuf::from).collect(),
            cache_dir: None,
            name: file.manifest().name.clone(),
            modules: file.manifest().modules.clone(),
            file: file.bytes().as_ref().into(),
        })
    }

    /// Runs the scenarios and the automatic checks, and writes a line on each to `out`.
    pub fn test(&self, selection: &Selection, out: &mut dyn Write) -> Result<Summary, Error> {
        let setup = self.setup()?;
        let mut scenarios = Vec::new();
        for file in self.scenario_files()? {
            scenarios.extend(scenario::read(&file)?);
        }
        let mut summary = Summary::default();
        let mut run = |name: &str, test: &dyn Fn(&mut Rig) -> Result<String, String>| {
            if !name.contains(&selection.only) {
                return Ok(());
            }
            let mut rig = Rig::new(self.clone())?;
            match rig.follow(&setup).and_then(|()| test(&mut rig)) {
                Ok(note) => {
                    summary.passed += 1;
                    writeln!(out, "ok      {name}{note}")
                }
                Err(report) => {
                    summary.failed += 1;
                    writeln!(out, "FAILED  {name}\n\n{}", explain(&report, &rig.whole_log()))
                }
            }
        };
        for scenario in &scenarios {
            run(&scenario.name, &|rig| rig.follow(&scenario.lines).map(|()| String::new()))?;
        }
        let lines = || setup.iter().chain(scenarios.iter().flat_map(|scenario| &scenario.lines));
        let examples = || Examples::from_steps(lines().map(|line| line.step.as_str()));
        run("checks", &|rig| checks::run(rig, selection, examples()))?;
        Ok(summary)
    }

    /// The steps that come before every test.
    pub(crate) fn setup(&self) -> Result<Vec<Line>, Error> {
        let file = self.setup_file();
        let scenarios = if file.exists() { scenario::read(&file)? } else { Vec::new() };
        Ok(scenarios.into_iter().flat_map(|scenario| scenario.lines).collect())
    }

    fn setup_file(&self) -> PathBuf {
        self.dir.join("tests/setup.scenario")
    }

    fn scenario_files(&self) -> Result<Vec<PathBuf>, Error> {
        let path = self.dir.join("tests");
        let entries = fs::read_dir(&path).and_then(|all| all.map(|it| Ok(it?.path())).collect());
        let mut files: Vec<PathBuf> = match entries {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Vec::new()
            }
            entries => entries.map_err(|source| Error::Read { path, source })?,
        };
        // Editors and archivers leave hidden files with the same ending.
        let is_hidden = |file: &Path| {
            file.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"."))
        };
        files.retain(|file| {
            file.extension().is_some_and(|it| it == "scenario")
                && !is_hidden(file)
                && *file != self.setup_file()
        });
        files.sort();
        Ok(files)
    }
}

/// A failure's report with the end of the log, indented, and safe for a terminal.
fn explain(report: &str, log: &[String]) -> String {
    let mut text = report.to_owned();
    if !log.is_empty() {
        text += "\n\nthe plugin's log:";
        log[log.len().saturating_sub(LOG_TAIL)..]
            .iter()
            .for_each(|line| text.extend(["\n  ", line]));
    }
    text.lines()
        .map(|line| format!("    {}", printable(line, usize::MAX)).trim_end().to_owned() + "\n")
        .collect()
}
