//! Where a recording's bytes go: into a file, or to a reader in this process.

use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use missmark_trace::TraceError;
use missmark_trace::write::{OutputFile, Stream};

pub enum Sink {
    /// Lackey's lines, behind a compressor.
    Text(Stream),
    File(OutputFile),
    Live(Feed),
}

/// The recorder's end of a live recording.
pub struct Feed {
    sender: Option<SyncSender<Vec<u8>>>,
    called: Receiver<()>,
}

/// The reader's end. Dropping it ends the recording, as a limit does.
pub struct Tap {
    receiver: Receiver<Vec<u8>>,
    piece: Cursor<Vec<u8>>,
    call: SyncSender<()>,
}

impl Feed {
    /// Both ends. A recorder that is so many pieces ahead waits.
    pub fn with_tap(pieces: usize) -> (Self, Tap) {
        let ((sender, receiver), (call, called)) = (sync_channel(pieces), sync_channel(1));
        (Self { sender: Some(sender), called }, Tap { receiver, piece: Cursor::default(), call })
    }

    pub(crate) fn send(&mut self, piece: Vec<u8>) {
        self.sender.take_if(|it| !piece.is_empty() && it.send(piece).is_err());
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.sender.is_none()
    }

    /// Waits until the tap is read, or dropped, and says which.
    pub fn is_wanted(&self) -> bool {
        self.called.recv().is_ok()
    }
}

impl Read for Tap {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let _ = self.call.try_send(());
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            let Ok(piece) = self.receiver.recv() else { return Ok(0) };
            self.piece = Cursor::new(piece);
        }
        self.piece.read(into)
    }
}

impl Sink {
    pub fn text(path: &Path) -> Result<Self, TraceError> {
        Stream::create(path, "lackey", true).map(Self::Text)
    }

    pub fn file(path: &Path) -> Result<Self, TraceError> {
        OutputFile::create(path, &[]).map(Self::File)
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]> + Into<Vec<u8>>) -> Result<(), TraceError> {
        match self {
            Self::Text(stream) => stream.write(bytes.as_ref()),
            Self::File(file) => file.write(bytes.as_ref()),
            Self::Live(feed) => {
                feed.send(bytes.into());
                Ok(())
            }
        }
    }

    /// Whether its reader has gone.
    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Live(feed) if feed.is_closed())
    }

    pub fn finish(self) -> Result<(), TraceError> {
        match self {
            Self::Text(stream) => stream.finish(),
            Self::File(file) => file.finish(),
            Self::Live(_) => Ok(()),
        }
    }
}
