//! Forks the child, and carries its bytes to the parent.
//!
//! A fork gives the child the test just as it stands, closures and statics included, and keeps
//! whatever the structure does away from the other tests.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Seek, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use super::control::{Handler, control, find};
use super::frame::Frame;
use super::{breakpoints, memory, signals, thread, trap};

/// How much of the end of the child's output is kept.
const OUTPUT_TAIL: u64 = 2000;

/// The child's end of the connection.
pub(crate) struct Pipe {
    writer: PipeWriter,
    output: File,
}

impl Pipe {
    /// Sends bytes. If nobody listens any more, the child ends.
    pub(crate) fn send(&mut self, bytes: &[u8]) {
        control().sending.set(true);
        if self.writer.write_all(bytes).is_err() {
            self.exit();
        }
        control().sending.set(false);
    }

    /// Forgets what runs have printed so far.
    pub(crate) fn discard_output(&mut self) {
        _ = self.output.set_len(0).and_then(|()| self.output.rewind());
    }

    pub(crate) fn exit(&self) -> ! {
        // SAFETY: `_exit` runs none of the parent's exit handlers.
        unsafe { libc::_exit(0) }
    }
}

/// The parent's end. Dropping it ends the child.
pub(crate) struct Process {
    /// Absent once the child has been waited for, when its id may be reused.
    id: Option<libc::pid_t>,
    reader: PipeReader,
    /// The child's standard output and error.
    output: File,
}

fn checked(result: i32) -> io::Result<i32> {
    match result {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(result),
    }
}

fn prepare_child(output: &File, patience: Duration) -> io::Result<()> {
    let no_core_dump = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: these change only the child, and the descriptor is open.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        libc::setrlimit(libc::RLIMIT_CORE, &no_core_dump);
        libc::dup2(output.as_raw_fd(), libc::STDOUT_FILENO);
        libc::dup2(output.as_raw_fd(), libc::STDERR_FILENO);
    }
    memory::map()?;
    control().real_control_block.set(thread::control_block());
    trap::redirect_allocations();
    signals::install(patience);
    match breakpoints::set() {
        true => Ok(()),
        false => Err(io::Error::last_os_error()),
    }
}

impl Process {
    /// The status with which a child ends if it cannot set itself up. Its output says why.
    pub(crate) const NOT_STARTED: i32 = 117;

    /// Forks. The child calls `setup`, and resumes the frame that it gives. The watchdog allows it
    /// `patience` of processor time between pulses.
    pub(crate) fn fork(
        patience: Duration,
        setup: &mut dyn FnMut(Pipe) -> (Box<dyn Handler>, Frame),
    ) -> io::Result<Self> {
        find().ok_or(io::ErrorKind::Unsupported)?;
        let (reader, writer) = io::pipe()?;
        // SAFETY: the name is a C string, and nothing else owns the new descriptor.
        let mut output = unsafe {
            File::from_raw_fd(checked(libc::memfd_create(
                c"lariat".as_ptr(),
                libc::MFD_CLOEXEC,
            ))?)
        };
        // SAFETY: the child lacks the other threads, and any lock that they hold stays held. It can
        // then wait for ever, which its watchdog or a deadlock's report ends; no memory is at risk.
        let id = checked(unsafe { libc::fork() })?;
        if id != 0 {
            let id = Some(id);
            return Ok(Self { id, reader, output });
        }
        drop(reader);
        if let Err(error) = prepare_child(&output, patience) {
            _ = write!(output, "{error}");
            // SAFETY: as in `Pipe::exit`.
            unsafe { libc::_exit(Self::NOT_STARTED) }
        }
        let (handler, first) = setup(Pipe { writer, output });
        trap::start(handler, first)
    }

    /// Appends the bytes that arrive within `timeout`, and says whether any did.
    pub(crate) fn receive(&mut self, timeout: Duration, to: &mut Vec<u8>) -> bool {
        let mut pipe = libc::pollfd {
            fd: self.reader.as_raw_fd(),
            events: libc::POLLIN,
            revents: 0,
        };
        // SAFETY: it is one `pollfd`, of an open descriptor.
        if unsafe { libc::poll(&mut pipe, 1, timeout.as_millis() as i32) } <= 0 {
            return false;
        }
        let mut buffer = [0; 1 << 16];
        let count = self.reader.read(&mut buffer).unwrap_or(0);
        to.extend_from_slice(&buffer[..count]);
        count > 0
    }

    /// How the child ended, if it has. The pipe cannot tell: another test's child may hold it open.
    pub(crate) fn ended(&mut self) -> Option<ExitStatus> {
        self.wait(libc::WNOHANG)
    }

    fn wait(&mut self, flags: i32) -> Option<ExitStatus> {
        let mut status = 0;
        // SAFETY: the id is that of this process's own child, which has not been waited for.
        let ended = unsafe { libc::waitpid(self.id?, &mut status, flags) } != 0;
        self.id = self.id.filter(|_| !ended);
        ended.then(|| ExitStatus::from_raw(status))
    }

    /// The end of what the child has printed.
    pub(crate) fn output(&self) -> String {
        let size = self.output.metadata().map_or(0, |file| file.len());
        let mut tail = vec![0; size.min(OUTPUT_TAIL) as usize];
        _ = self
            .output
            .read_exact_at(&mut tail, size.saturating_sub(OUTPUT_TAIL));
        String::from_utf8_lossy(&tail).trim().to_owned()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(id) = self.id {
            // SAFETY: as in `wait`.
            unsafe { libc::kill(id, libc::SIGKILL) };
            self.wait(0);
        }
    }
}
