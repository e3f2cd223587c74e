//! Writes a file whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Puts `text` at `path` once all of it is on the disk. After an error, any earlier file is as it was.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    let (mut file, path) = beside(path)?;
    file.write_all(text.as_bytes())?;
    put_in_place(file, &path)
}

/// A temporary file that can take the place of the file at `path`, and that file's real path.
fn beside(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    // A link stays a link, and what it points to is replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    // Made as any other file is, since a temporary file's own permissions would hide it from others.
    let file = tempfile::Builder::new()
        .make_in(path.parent().unwrap_or(&path), |name| fs::File::create_new(name))?;
    if let Ok(earlier) = fs::metadata(&path) {
        if !earlier.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        if earlier.permissions().readonly() {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        file.as_file().set_permissions(earlier.permissions())?;
    }
    Ok((file, path))
}

fn put_in_place(file: NamedTempFile, path: &Path) -> io::Result<()> {
    // Without this, a crash could leave the new name on a file whose content never reached the disk.
    file.as_file().sync_all()?;
    // The temporary file is in the same folder, so this is a rename, which happens whole or not at all.
    file.persist(path)?;
    Ok(())
}

/// As [`replace`], but writes in place to a link, a pipe or a device, and to a file that may be written
/// but not replaced, such as one in another user's folder or one that is mounted on its own.
pub fn replace_or_write(path: &Path, text: &str) -> io::Result<()> {
    replace_or_write_with(path, |file| file.write_all(text.as_bytes()))
}

/// As [`replace_or_write`], for content that `write` makes piece by piece. That is called at most once.
pub fn replace_or_write_with(
    path: &Path,
    write: impl FnOnce(&mut fs::File) -> io::Result<()>,
) -> io::Result<()> {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    let is_fixed =
        |cause: &io::Error| matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy);
    if fs::symlink_metadata(path).is_ok_and(|earlier| !earlier.is_file()) {
        return write(&mut fs::File::create(path)?);
    }
    let (mut file, path) = match beside(path) {
        Err(cause) if is_fixed(&cause) => return write(&mut fs::File::create(path)?),
        other => other?,
    };
    write(file.as_file_mut())?;
    // If the renaming is refused, the content is copied from this second handle.
    let mut content = file.reopen()?;
    match put_in_place(file, &path) {
        Err(cause) if is_fixed(&cause) => io::copy(&mut content, &mut fs::File::create(path)?).map(drop),
        other => other,
    }
}
