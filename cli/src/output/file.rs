//! Output files that replace the old one only when they are whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;
use x2xsim_scenarios::Error;

use crate::console::{Result, Stop};

/// Keeps a command from writing over its own input, or twice to one file.
pub struct Destinations {
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
}

impl Destinations {
    pub fn sparing<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Self {
        Self { inputs: inputs.into_iter().map(real_path).collect(), outputs: Vec::new() }
    }

    pub fn create(&mut self, path: &Path) -> Result<OutputFile> {
        self.claim(path)?;
        OutputFile::create(path)
    }

    /// Notes an output that is created elsewhere.
    pub fn claim(&mut self, path: &Path) -> Result<()> {
        let real = real_path(path);
        let clash = match (self.inputs.contains(&real), self.outputs.contains(&real)) {
            _ if is_stream(path) => return Ok(()),
            (true, _) => "is an input of this run",
            (_, true) => "is named for two outputs",
            _ => {
                self.outputs.push(real);
                return Ok(());
            }
        };
        Err(Error::new(format!("{} {clash}", path.display())).help("write to another file").into())
    }
}

/// With links resolved, so that a link is written through and not replaced.
fn real_path(path: &Path) -> PathBuf {
    let by_folder = || {
        Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_owned())
}

/// A pipe, a device or an open descriptor, which cannot be replaced.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|known| path.starts_with(known))
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

/// Writing never fails: the first error is kept for [`OutputFile::commit`]. Dropping it without
/// that leaves the old file as it was.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    temporary: Option<TempPath>,
    error: Option<io::Error>,
}

impl OutputFile {
    fn create(path: &Path) -> Result<Self> {
        let (file, temporary) =
            Self::open(path).map_err(|cause| Stop::cannot_write(path.display(), &cause))?;
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::with_capacity(1 << 16, file),
            temporary,
            error: None,
        })
    }

    pub fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    /// Adds a text.
    #[inline]
    pub fn put(&mut self, text: &str) {
        self.put_bytes(text.as_bytes());
    }

    /// Keeps the error of work that was done for this file.
    pub fn keep(&mut self, result: io::Result<()>) {
        self.error = self.error.take().or(result.err());
    }

    /// A file without a name, on the same disk if there is one.
    pub fn scratch(&self) -> Result<File> {
        let folder = self.temporary.as_deref().and_then(Path::parent);
        folder
            .map_or_else(tempfile::tempfile, tempfile::tempfile_in)
            .map_err(|cause| Stop::cannot_write(self.path.display(), &cause))
    }

    /// Adds all of a scratch file.
    pub fn append(&mut self, scratch: &mut File) -> io::Result<()> {
        scratch.rewind()?;
        io::copy(scratch, &mut self.writer).map(drop)
    }

    /// Puts the files in their places, but only if all of them are whole.
    pub fn commit_all(mut files: Vec<Self>) -> Result<()> {
        files.iter_mut().try_for_each(Self::complete)?;
        files.into_iter().try_for_each(Self::persist)
    }

    /// Puts the file in its place.
    pub fn commit(self) -> Result<()> {
        Self::commit_all(vec![self])
    }

    #[inline]
    fn put_bytes(&mut self, bytes: &[u8]) {
        if self.error.is_none() {
            self.error = self.writer.write_all(bytes).err();
        }
    }

    /// Gets all that was written onto the disk.
    fn complete(&mut self) -> Result<()> {
        let result = self.error.take().map_or_else(|| self.writer.flush(), Err);
        let synced = result.and_then(|()| {
            if self.temporary.is_some() { self.writer.get_ref().sync_data() } else { Ok(()) }
        });
        synced.map_err(|cause| Stop::cannot_write(self.path.display(), &cause))
    }

    fn persist(self) -> Result<()> {
        let Self { path, writer, temporary, .. } = self;
        drop(writer);
        let persisted = temporary.map_or(Ok(()), |temporary| temporary.persist(real_path(&path)));
        persisted.map_err(|failure| Stop::cannot_write(path.display(), &failure.error))
    }

    fn open(path: &Path) -> io::Result<(File, Option<TempPath>)> {
        if is_stream(path) {
            return Ok((File::options().append(true).open(path)?, None));
        }
        let real = real_path(path);
        let permissions = fs::metadata(&real).ok().map(|old| old.permissions());
        if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
            return Err(io::Error::other("it is write-protected"));
        }
        let folder = real.parent().unwrap_or(Path::new("."));
        // By hand, so that the file gets the usual permissions and an error names no temporary path.
        fs::metadata(folder)?;
        let temporary = tempfile::Builder::new()
            .prefix(".x2xsim-")
            .make_in(folder, |path| File::create_new(path))?;
        let (file, temporary) = temporary.into_parts();
        permissions.map_or(Ok(()), |permissions| file.set_permissions(permissions))?;
        Ok((file, Some(temporary)))
    }
}

impl Write for OutputFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put_bytes(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
