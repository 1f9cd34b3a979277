//! A queue of bytes in a nameless temporary file, for output whose reader has stopped.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use napi_derive::napi;

use super::Out;

#[napi]
#[derive(Default)]
pub struct Spool {
    /// There while `read < written`.
    file: Option<File>,
    read: u64,
    written: u64,
}

#[napi]
impl Spool {
    #[napi(constructor)]
    pub fn new() -> Self {
        Spool::default()
    }

    /// False if the system refused them.
    #[napi(catch_unwind)]
    pub fn push(&mut self, bytes: &[u8]) -> bool {
        self.append(bytes).is_ok()
    }

    /// Removes as many bytes as fill `into`, of which there are enough. False if they are lost.
    #[napi(catch_unwind, ts_args_type = "into: Uint8Array")]
    pub fn shift(&mut self, into: Out<u8>) -> bool {
        let Some(file) = &mut self.file else { return false };
        let read = file.seek(SeekFrom::Start(self.read)).and_then(|_| file.read_exact(into));
        self.read += into.len() as u64;
        if self.read >= self.written {
            self.clear();
        }
        read.is_ok()
    }

    #[napi(catch_unwind)]
    pub fn clear(&mut self) {
        *self = Spool::default();
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(self.written))?;
        file.write_all(bytes)?;
        self.written += bytes.len() as u64;
        Ok(())
    }
}
