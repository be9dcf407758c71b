//! The files and programs that a test supplies.

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use parking_lot::Mutex;
use serde_json::Value;
use tempfile::TempDir;
use wasil_sandbox::{SimulatedPrograms, SimulatedRun};

use crate::step::MachineStep;

pub(crate) struct Machine {
    root: TempDir,
    programs: Mutex<Vec<Program>>,
    commands: Mutex<Vec<String>>,
}

#[derive(Debug)]
pub(crate) struct Program {
    pub name: String,
    /// `*` is any one argument, and `...` all further ones.
    pub arguments: Vec<String>,
    pub run: SimulatedRun,
}

impl Machine {
    pub fn new() -> io::Result<Self> {
        let root = tempfile::Builder::new().prefix("wasil-harness-").tempdir()?;
        Ok(Self { root, programs: Mutex::default(), commands: Mutex::default() })
    }

    /// The folder that stands for `/`.
    pub fn root(&self) -> &Path {
        self.root.path()
    }

    pub fn perform(&self, step: MachineStep) -> Result<Value, String> {
        match step {
            MachineStep::WriteFile { path, text } => self.with_file(&path, |file| {
                file.parent().map_or(Ok(()), fs::create_dir_all)?;
                fs::write(file, text).map(Value::from)
            }),
            MachineStep::ReadFile(path) => self.with_file(&path, |file| match fs::read(file) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Value::Null),
                bytes => Ok(String::from_utf8_lossy(&bytes?).into()),
            }),
            MachineStep::RemoveFile(path) => {
                self.with_file(&path, |file| fs::remove_file(file).map(Value::from))
            }
            MachineStep::Program(program) => {
                self.programs.lock().push(program);
                Ok(Value::Null)
            }
            MachineStep::Commands => Ok(std::mem::take(&mut *self.commands.lock()).into()),
        }
    }

    fn with_file(
        &self,
        path: &str,
        action: impl FnOnce(&Path) -> io::Result<Value>,
    ) -> Result<Value, String> {
        let mut file = PathBuf::from(self.root());
        for component in Path::new(path).components() {
            match component {
                Component::RootDir | Component::CurDir => continue,
                Component::Normal(name) => file.push(name),
                Component::ParentDir | Component::Prefix(_) => {
                    return Err(format!("{path}: a path may not have .. in it"));
                }
            }
            // The plugin may have made one, in a folder that it can write.
            if file.is_symlink() {
                return Err(format!("{path}: a path may not lead through a link"));
            }
        }
        action(&file).map_err(|error| format!("{path}: {error}"))
    }
}

impl SimulatedPrograms for Machine {
    fn run(&self, program: &str, arguments: &[String], _stdin: &[u8]) -> Option<SimulatedRun> {
        let command = arguments.iter().fold(program.to_owned(), |line, it| format!("{line} {it}"));
        self.commands.lock().push(command);
        let programs = self.programs.lock();
        let found =
            programs.iter().rfind(|it| it.name == program && fits(&it.arguments, arguments));
        found.map(|program| program.run.clone())
    }
}

fn fits(pattern: &[String], arguments: &[String]) -> bool {
    let (fixed, has_room) = match pattern.split_last() {
        Some((last, fixed)) if last == "..." => (fixed, arguments.len() >= fixed.len()),
        _ => (pattern, arguments.len() == pattern.len()),
    };
    has_room && fixed.iter().zip(arguments).all(|(word, argument)| word == "*" || word == argument)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("link show", true)]
    #[case("link", false)]
    #[case("* show", true)]
    #[case("link ...", true)]
    #[case("link show ...", true)]
    #[case("link show * ...", false)]
    fn patterns(#[case] pattern: &str, #[case] expected: bool) {
        let words = |text: &str| text.split(' ').map(str::to_owned).collect::<Vec<_>>();
        assert_eq!(fits(&words(pattern), &words("link show")), expected);
    }

    #[test]
    fn files_stay_beneath_the_root() {
        let (machine, outside) = (Machine::new().unwrap(), tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(outside.path(), machine.root().join("link")).unwrap();
        let write = |path: &str| {
            machine.perform(MachineStep::WriteFile { path: path.into(), text: "x".into() })
        };
        assert!(write("/a/../b").is_err() && write("/link/b").is_err());
        write("/a/b").unwrap();
        assert_eq!(machine.perform(MachineStep::ReadFile("/a/b".into())).unwrap(), "x");
    }
}
