//! The store against real files. Dropping it without `close` leaves them as a crash would.
#![cfg(test)]

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use rstest::{fixture, rstest};
use tempfile::TempDir;
use wasil_data::{Parser, Style, Tree, xml};
use wasil_store::{BootFrom, Config, Error, Journal, ModuleRecord, OnError, Store};
use wasil_yang::Schema;

struct Device {
    folder: TempDir,
    schema: Arc<Schema>,
}

#[fixture]
fn device() -> Device {
    let module = "module m { namespace urn:m; prefix m; leaf n { type uint8; } }";
    Device { folder: TempDir::new().unwrap(), schema: wasil_yang::compile(&[module]).unwrap() }
}

impl Device {
    fn config(&self) -> Config {
        Config { state_dir: self.folder.path().into(), ..Config::default() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn tree(&self, n: u8) -> Tree {
        Parser::new(&self.schema).xml(&leaf(n)).unwrap().strict().unwrap()
    }

    fn boot_with(&self, config: Config) -> Result<(Store, String), Error> {
        let store = Store::open(config)?;
        let tree = store.load(&self.schema)?.tree;
        Ok((store, xml::to_string(&self.schema, &tree, Style::EXACT)))
    }

    fn boot(&self) -> (Store, String) {
        self.boot_with(self.config()).unwrap()
    }

    /// Leaves 1 in the checkpoint and 2 in the journal.
    fn commit_twice_and_crash(&self) {
        let (store, _) = self.boot();
        store.save(&self.schema, &self.tree(1), None).unwrap();
        store.save(&self.schema, &self.tree(2), None).unwrap();
    }

    fn put_aside(&self, reason: &str) -> Vec<u8> {
        let mut files =
            fs::read_dir(self.folder.path()).unwrap().map(|entry| entry.unwrap().path());
        fs::read(files.find(|path| path.extension().is_some_and(|e| e == reason)).unwrap()).unwrap()
    }
}

fn leaf(n: u8) -> String {
    format!(r#"<n xmlns="urn:m">{n}</n>"#)
}

fn records(name: &str) -> Vec<ModuleRecord> {
    vec![ModuleRecord { name: name.into(), ..ModuleRecord::default() }]
}

#[rstest]
fn the_journal_is_replayed_after_a_crash(device: Device) {
    device.commit_twice_and_crash();
    assert_eq!(device.boot().1, leaf(2));
}

#[rstest]
fn closing_writes_the_checkpoint_and_keeps_the_one_before(device: Device) {
    device.commit_twice_and_crash();
    device.boot().0.close().unwrap();
    assert!(fs::read_to_string(device.path("startup-cfg.xml")).unwrap().contains(&leaf(2)));
    assert!(fs::read_to_string(device.path("backup-cfg.xml")).unwrap().contains(&leaf(1)));
}

#[rstest]
fn a_noted_refusal_takes_its_commit_out_and_no_later_one(device: Device) {
    device.commit_twice_and_crash();
    fs::write(device.path("refused-2"), "").unwrap();
    let (store, running) = device.boot();
    assert_eq!(running, leaf(1));
    store.save(&device.schema, &device.tree(3), None).unwrap();
    drop(store);
    assert_eq!(device.boot().1, leaf(3));
}

#[rstest]
fn modules_survive_checkpoints_and_hand_edits(device: Device) {
    let (store, _) = device.boot();
    store.rewrite(&device.schema, &device.tree(1), Some(records("a"))).unwrap();
    store.save(&device.schema, &device.tree(2), Some(records("b"))).unwrap();
    drop(store);
    fs::write(device.path("startup-cfg.xml"), format!("<config>{}</config>", leaf(9))).unwrap();
    for _ in 0..2 {
        let (store, running) = device.boot();
        assert_eq!((store.modules(), running), (records("b"), leaf(9)));
        store.close().unwrap();
    }
    assert!(String::from_utf8(device.put_aside("commits")).unwrap().contains(">2</n>"));
}

#[rstest]
fn a_hand_edit_while_running_is_kept_aside(device: Device) {
    let (store, _) = device.boot();
    store.save(&device.schema, &device.tree(1), None).unwrap();
    fs::write(device.path("startup-cfg.xml"), "mine").unwrap();
    store.rewrite(&device.schema, &device.tree(2), None).unwrap();
    assert_eq!(device.put_aside("edited"), b"mine");
}

#[rstest]
fn a_factory_boot_that_saves_nothing_loses_nothing(device: Device) {
    device.commit_twice_and_crash();
    let factory = Config { boot_from: BootFrom::Factory, ..device.config() };
    assert_eq!(device.boot_with(factory).unwrap().1, "");
    assert_eq!(device.boot().1, leaf(2));
}

#[rstest]
fn damage_stops_the_boot_or_is_moved_aside(
    device: Device,
    #[values("startup-cfg.xml", "journal.redb")] name: &str,
    #[values(|b: &mut Vec<u8>| b.clear(), |b: &mut Vec<u8>| b.truncate(b.len() / 2), |b: &mut Vec<u8>| b.fill(0))]
    damage: fn(&mut Vec<u8>),
) {
    device.commit_twice_and_crash();
    let mut bytes = fs::read(device.path(name)).unwrap();
    damage(&mut bytes);
    fs::write(device.path(name), &bytes).unwrap();

    let error = device.boot_with(device.config()).err().unwrap().to_string();
    assert!(error.contains(name) && error.contains("--startup-error"), "{error}");

    let config = Config { startup_error: OnError::Continue, ..device.config() };
    let expected = if name == "journal.redb" { leaf(1) } else { String::new() };
    assert_eq!(device.boot_with(config).unwrap().1, expected);
    assert!(device.put_aside("damaged") == bytes);
}

#[rstest]
fn a_truncated_journal_never_loses_a_commit_in_silence(device: Device) {
    let (store, _) = device.boot();
    for n in 1..=9 {
        store.save(&device.schema, &device.tree(n), None).unwrap();
    }
    let saved =
        ["startup-cfg.xml", "journal.redb"].map(|name| fs::read(device.path(name)).unwrap());
    drop(store);
    for length in (0..saved[1].len()).step_by(2048) {
        fs::write(device.path("startup-cfg.xml"), &saved[0]).unwrap();
        fs::write(device.path("journal.redb"), &saved[1][..length]).unwrap();
        match device.boot_with(device.config()) {
            Ok((_, running)) => assert_eq!(running, leaf(9), "cut at {length}"),
            Err(_) => assert!(fs::read(device.path("journal.redb")).unwrap() == saved[1][..length]),
        }
    }
}

#[rstest]
fn a_backup_name_is_never_a_path(
    device: Device,
    #[values("../x", "/x", "", ".x", "a b")] name: &str,
) {
    let refused = device.boot().0.backups().write(name, &device.schema, &device.tree(1), true);
    assert!(matches!(refused, Err(Error::BackupName(_))));
}

#[rstest]
fn a_kept_copy_lasts_while_a_record_names_it(device: Device) {
    let (store, _) = device.boot();
    let (old, new) = (store.keep(b"old").unwrap(), store.keep(b"new").unwrap());
    let modules = vec![ModuleRecord { plugin: Some(new), ..ModuleRecord::default() }];
    store.rewrite(&device.schema, &device.tree(1), Some(modules)).unwrap();
    assert_eq!(store.kept(new).unwrap(), b"new");
    assert!(matches!(store.kept(old), Err(Error::BadCopy(_))));
}
