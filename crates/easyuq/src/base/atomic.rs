//! Replacing a file whole or not at all.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

/// Where a path leads.
enum Target {
    /// A name that is no link, whether or not it exists.
    Name(PathBuf),
    /// A file that some process has open, as behind `/dev/stdout`.
    Descriptor(PathBuf),
}

fn follow(path: &Path) -> io::Result<Target> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..40 {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
        let folder = folder.canonicalize()?;
        if folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
        {
            return Ok(Target::Descriptor(folder.join(name)));
        }
        if !path.is_symlink() {
            return Ok(Target::Name(path));
        }
        path = folder.join(path.read_link()?);
    }
    Err(io::Error::other("it is a folder, or a circle of links"))
}

/// Writes beside `path` and, if `write` succeeds, renames the result over `path`.
///
/// The new contents have no name until they are complete, so an interruption leaves nothing behind.
/// Links are followed, even to a file that does not exist yet. Permissions are kept, and so are
/// owner and group as far as the system lets this user. A device, a pipe or an open descriptor such
/// as `/dev/stdout` is written to directly, after whatever it holds.
///
/// # Errors
/// That of `write`, or of the file system; the file is read-only.
pub fn write_atomically<E: From<io::Error>>(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<(), E>,
) -> Result<(), E> {
    let fill = |file: &mut dyn Write| -> Result<(), E> {
        let mut buffer = BufWriter::new(file);
        write(&mut buffer)?;
        Ok(buffer.flush()?)
    };
    let appending = |path: &Path| OpenOptions::new().append(true).open(path);
    let path = match follow(path.as_ref())? {
        Target::Name(path) => path,
        Target::Descriptor(path) => {
            // Our own streams share their position with the shell, which a file opened anew would not.
            let is_ours = path.starts_with("/dev")
                || path.starts_with(format!("/proc/{}", std::process::id()));
            return match path.file_name().and_then(|name| name.to_str()) {
                Some("1") if is_ours => fill(&mut io::stdout().lock()),
                Some("2") if is_ours => fill(&mut io::stderr().lock()),
                _ => fill(&mut appending(&path)?),
            };
        }
    };
    let existing = path.metadata().ok();
    if let Some(metadata) = &existing {
        if !metadata.is_file() {
            return fill(&mut appending(&path)?);
        }
        // A rename would get past both refusals.
        if metadata.permissions().readonly() {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only").into());
        }
        appending(&path)?;
    }
    let folder = path.parent().unwrap_or(&path);
    let mut draft = Draft::new(folder)?;
    fill(&mut draft.file)?;
    draft.name(folder, existing.as_ref())?.persist(&path).map_err(|failure| failure.error)?;
    Ok(())
}

/// A file without a name.
struct Draft {
    file: File,
    /// Whether it can be given one. Otherwise it is copied.
    is_linkable: bool,
}

impl Draft {
    fn new(folder: &Path) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{Mode, OFlags};
            let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
            if let Ok(file) = rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)) {
                return Ok(Self { file: file.into(), is_linkable: true });
            }
        }
        Ok(Self { file: tempfile::tempfile_in(folder)?, is_linkable: false })
    }

    /// Gives it a temporary name, and the access rights of the file that it is to replace.
    fn name(
        mut self,
        folder: &Path,
        existing: Option<&Metadata>,
    ) -> io::Result<tempfile::TempPath> {
        let finish = |file: &File| {
            existing.map_or(Ok(()), |existing| inherit(file, existing))?;
            file.sync_all()
        };
        if self.is_linkable {
            finish(&self.file)?;
            if let Ok(named) =
                tempfile::Builder::new().make_in(folder, |name| link(&self.file, name))
            {
                return Ok(named.into_temp_path());
            }
        }
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, existing.map_or(0o666, |_| 0o600));
        options.write(true).create_new(true);
        let mut named = tempfile::Builder::new().make_in(folder, |name| options.open(name))?;
        self.file.rewind()?;
        io::copy(&mut self.file, named.as_file_mut())?;
        finish(named.as_file())?;
        Ok(named.into_temp_path())
    }
}

#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD};
    let open = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    Ok(rustix::fs::linkat(CWD, open, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

#[cfg(unix)]
fn inherit(file: &File, existing: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let group = Some(existing.gid());
    let owned = fchown(file, Some(existing.uid()), group).or_else(|_| fchown(file, None, group));
    // Another group must not gain what only the old one had.
    let mode = existing.mode();
    let mode = if owned.is_ok() { mode } else { mode & (!0o070 | mode << 3) };
    file.set_permissions(PermissionsExt::from_mode(mode))
}

#[cfg(not(unix))]
fn inherit(file: &File, existing: &Metadata) -> io::Result<()> {
    file.set_permissions(existing.permissions())
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    /// As on file systems that cannot name an unnamed file.
    #[test]
    fn a_draft_that_cannot_be_linked_is_copied_with_the_old_rights() {
        let folder = tempfile::tempdir().unwrap();
        let old = tempfile::NamedTempFile::new_in(&folder).unwrap();
        old.as_file().set_permissions(PermissionsExt::from_mode(0o640)).unwrap();
        let mut draft = Draft { file: tempfile::tempfile().unwrap(), is_linkable: false };
        draft.file.write_all(b"new").unwrap();
        let named = draft.name(folder.path(), old.as_file().metadata().ok().as_ref()).unwrap();
        assert_eq!(std::fs::read(&named).unwrap(), b"new");
        assert_eq!(named.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }
}
