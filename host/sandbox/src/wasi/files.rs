//! The `folders` and `files` grants.
//!
//! WASI hands out only folders. So a single file is offered as an empty folder under the file's own
//! name: a guest's C library resolves that name to `.` in it, and `.` is made to open the file.

use std::fs;
use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{CWD, Mode, OFlags, ResolveFlags};
use wasmtime::StoreContextMut;
use wasmtime::component::{HasSelf, Linker, Resource};
use wasmtime_wasi::filesystem::{Descriptor, Dir, File, WasiFilesystemView};
use wasmtime_wasi::p2::FsResult;
use wasmtime_wasi::p2::bindings::filesystem::preopens;
use wasmtime_wasi::p2::bindings::filesystem::types::{
    DescriptorFlags, DescriptorStat, ErrorCode, HostDescriptor, MetadataHashValue, OpenFlags,
    PathFlags,
};
use wasmtime_wasi::{FsPerms, OpenMode};

use super::exposure::{PathError, Protected, Refusal, resolve};
use crate::Grants;
use crate::grants::PathGrant;
use crate::host::Host;

/// As wasmtime-wasi names it. A guest's older version is matched to it.
const TYPES_INTERFACE: &str = "wasi:filesystem/types@0.2.12";

/// Each holds one of the server's file descriptors.
const MAX_PATHS: usize = 128;

/// A plugin's granted paths, checked and opened once, when it is loaded.
#[derive(Default)]
pub(crate) struct Files(Vec<Preopen>);

struct Preopen {
    name: String,
    folder: Dir,
    /// The file that `folder` stands for, with no links in its path.
    file: Option<PathGrant>,
}

impl Files {
    /// `effective` is what the plugin gets, and `granted` what the operator wrote.
    pub fn open(
        effective: &Grants,
        granted: &Grants,
        protected: &Protected,
    ) -> Result<Self, PathError> {
        Self::open_each(effective, |grant, is_file| {
            if is_file && !granted.files.iter().any(|file| file.path == grant.path) {
                return Err(Refusal::NotAFile);
            }
            let real = resolve(&grant.path);
            if let Some(folder) = confining_folder(&grant.path, is_file, granted)
                && !real.starts_with(resolve(folder))
            {
                return Err(Refusal::Escapes(folder.to_owned()));
            }
            protected.check(&real, grant.writable)?;
            Ok(real)
        })
    }

    /// Leads each grant to its place beneath `root`.
    pub fn simulated(effective: &Grants, root: &Path) -> Result<Self, PathError> {
        Self::open_each(effective, |grant, is_file| {
            let real = resolve(root).join(grant.path.strip_prefix("/").unwrap_or(&grant.path));
            fs::create_dir_all(real.parent().filter(|_| is_file).unwrap_or(&real))?;
            Ok(real)
        })
    }

    fn open_each(
        grants: &Grants,
        locate: impl Fn(&PathGrant, bool) -> Result<PathBuf, Refusal>,
    ) -> Result<Self, PathError> {
        let mut preopens = Vec::new();
        for (list, is_file) in [(&grants.folders, false), (&grants.files, true)] {
            let is_outdone = |grant: &PathGrant| {
                !grant.writable
                    && list.iter().any(|other| other.writable && other.path == grant.path)
            };
            for grant in list.iter().filter(|grant| !is_outdone(grant)) {
                let open = if is_file { Preopen::file } else { Preopen::folder };
                let preopen = match preopens.len() {
                    MAX_PATHS.. => Err(Refusal::TooMany(MAX_PATHS)),
                    _ => locate(grant, is_file).and_then(|real| open(grant, real)),
                };
                preopens
                    .push(preopen.map_err(|cause| PathError { path: grant.path.clone(), cause })?);
            }
        }
        Ok(Self(preopens))
    }
}

/// The operator's folder that `path` must not leave by a link. In a writable folder the plugin may
/// have planted the link, so the outermost of those comes first.
fn confining_folder<'a>(path: &Path, is_file: bool, granted: &'a Grants) -> Option<&'a Path> {
    let around = granted.folders.iter().filter(|folder| path.starts_with(&folder.path));
    let length = |folder: &&PathGrant| folder.path.as_os_str().len();
    let writable = around.clone().filter(|folder| folder.writable).min_by_key(length);
    let folder = writable.or_else(|| around.max_by_key(length).filter(|_| !is_file))?;
    Some(&folder.path)
}

impl Preopen {
    fn folder(grant: &PathGrant, real: PathBuf) -> Result<Self, Refusal> {
        let (perms, mode) = access(grant.writable);
        let folder = Dir::new(open_without_links(&real, OFlags::DIRECTORY)?, perms, mode, false);
        Ok(Self { name: grant.path.display().to_string(), folder, file: None })
    }

    fn file(grant: &PathGrant, real: PathBuf) -> Result<Self, Refusal> {
        if real.is_dir() {
            return Err(Refusal::NotAFile);
        }
        // No name can be looked up in a pipe, and making one needs no writable file system.
        let (closed_pipe, _) = io::pipe()?;
        let folder =
            Dir::new(OwnedFd::from(closed_pipe).into(), FsPerms::ReadOnly, OpenMode::READ, false);
        let file = Some(PathGrant { path: real, writable: grant.writable });
        Ok(Self { name: grant.path.display().to_string(), folder, file })
    }
}

fn access(writable: bool) -> (FsPerms, OpenMode) {
    if writable {
        (FsPerms::ReadWrite, OpenMode::all())
    } else {
        (FsPerms::ReadOnly, OpenMode::READ)
    }
}

/// The path was checked with its links resolved, so a link in it now was put there since.
fn open_without_links(path: &Path, flags: OFlags) -> io::Result<fs::File> {
    let flags = flags | OFlags::CLOEXEC;
    let mode =
        if flags.contains(OFlags::CREATE) { Mode::from_raw_mode(0o666) } else { Mode::empty() };
    let opened = match rustix::fs::openat2(CWD, path, flags, mode, ResolveFlags::NO_SYMLINKS) {
        Err(rustix::io::Errno::NOSYS) if resolve(path) == path => {
            rustix::fs::open(path, flags | OFlags::NOFOLLOW, mode)
        }
        opened => opened,
    };
    Ok(opened?.into())
}

impl preopens::Host for Host {
    fn get_directories(&mut self) -> wasmtime::Result<Vec<(Resource<Descriptor>, String)>> {
        let hand_out = |preopen: &Preopen| {
            let descriptor = self.wasi.table.push(Descriptor::Dir(preopen.folder.clone()))?;
            Ok((descriptor, preopen.name.clone()))
        };
        self.terms.files.0.iter().map(hand_out).collect()
    }
}

type Handle = Resource<Descriptor>;

impl Host {
    /// The single file that `path` names in `folder`, if it does.
    fn single_file(&self, folder: &Handle, path: &str) -> Option<PathGrant> {
        let (Ok(Descriptor::Dir(folder)), ".") = (self.wasi.table.get(folder), path) else {
            return None;
        };
        let mut preopens = self.terms.files.0.iter();
        preopens.find(|preopen| Arc::ptr_eq(&preopen.folder.dir, &folder.dir))?.file.clone()
    }

    async fn open_single(&mut self, file: PathGrant, flags: OFlags) -> FsResult<Handle> {
        let writes =
            flags.intersects(OFlags::WRONLY | OFlags::RDWR | OFlags::CREATE | OFlags::TRUNC);
        if writes && !file.writable {
            return Err(ErrorCode::NotPermitted.into());
        }
        let open = move || {
            let opened = open_without_links(&file.path, flags)?;
            if opened.metadata()?.is_dir() {
                Err(rustix::io::Errno::ISDIR.into())
            } else {
                Ok(opened)
            }
        };
        let opened: io::Result<_> =
            tokio::task::spawn_blocking(open).await.map_err(io::Error::from)?;
        let (perms, mode) = access(writes);
        Ok(self.wasi.table.push(Descriptor::File(File::new(opened?, perms, mode, false)))?)
    }

    async fn open_at(
        &mut self,
        (folder, follow, path, how, access): (
            Handle,
            PathFlags,
            String,
            OpenFlags,
            DescriptorFlags,
        ),
    ) -> FsResult<Handle> {
        let Some(file) = self.single_file(&folder, &path) else {
            return self.filesystem().open_at(folder, follow, path, how, access).await;
        };
        let mut flags = OFlags::NOCTTY;
        // Many files of /sys and /proc can be opened only for writing, even by root.
        if access.contains(DescriptorFlags::WRITE) {
            let reads = access.contains(DescriptorFlags::READ);
            flags |= if reads { OFlags::RDWR } else { OFlags::WRONLY };
        }
        flags.set(OFlags::CREATE, how.contains(OpenFlags::CREATE));
        flags.set(OFlags::EXCL, how.contains(OpenFlags::EXCLUSIVE));
        flags.set(OFlags::TRUNC, how.contains(OpenFlags::TRUNCATE));
        flags.set(OFlags::DIRECTORY, how.contains(OpenFlags::DIRECTORY));
        self.open_single(file, flags).await
    }

    async fn stat_at(
        &mut self,
        (folder, follow, path): (Handle, PathFlags, String),
    ) -> FsResult<DescriptorStat> {
        let Some(file) = self.single_file(&folder, &path) else {
            return self.filesystem().stat_at(folder, follow, path).await;
        };
        let opened = self.open_single(file, OFlags::PATH).await?;
        let stat = self.filesystem().stat(Resource::new_borrow(opened.rep())).await;
        self.wasi.table.delete(opened)?;
        stat
    }

    async fn metadata_hash_at(
        &mut self,
        (folder, follow, path): (Handle, PathFlags, String),
    ) -> FsResult<MetadataHashValue> {
        let Some(file) = self.single_file(&folder, &path) else {
            return self.filesystem().metadata_hash_at(folder, follow, path).await;
        };
        let opened = self.open_single(file, OFlags::PATH).await?;
        let hash = self.filesystem().metadata_hash(Resource::new_borrow(opened.rep())).await;
        self.wasi.table.delete(opened)?;
        hash
    }
}

/// Tells an error for the guest from a trap.
fn answer<T>(outcome: FsResult<T>) -> wasmtime::Result<(Result<T, ErrorCode>,)> {
    match outcome {
        Ok(value) => Ok((Ok(value),)),
        Err(error) => Ok((Err(error.downcast()?),)),
    }
}

/// Replaces the functions of wasmtime-wasi that must know of single files.
pub(super) fn add_to_linker(linker: &mut Linker<Host>) -> wasmtime::Result<()> {
    type Store<'a> = StoreContextMut<'a, Host>;

    preopens::add_to_linker::<Host, HasSelf<Host>>(linker, |host| host)?;
    let mut types = linker.instance(TYPES_INTERFACE)?;
    types.func_wrap_async("[method]descriptor.open-at", |mut store: Store, arguments| {
        Box::new(async move { answer(store.data_mut().open_at(arguments).await) })
    })?;
    types.func_wrap_async("[method]descriptor.stat-at", |mut store: Store, arguments| {
        Box::new(async move { answer(store.data_mut().stat_at(arguments).await) })
    })?;
    types.func_wrap_async("[method]descriptor.metadata-hash-at", |mut store: Store, arguments| {
        Box::new(async move { answer(store.data_mut().metadata_hash_at(arguments).await) })
    })
}
