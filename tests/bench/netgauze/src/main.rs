//! The least that a collector on NetGauze's crates can do, for the benchmarks to compare with.
//!
//! It takes one BMP connection on loopback and keeps no tables. Each message becomes one line of
//! NetGauze's own JSON, so an UPDATE is one line however many routes it has. Reads and writes are
//! large, and the file is never synced. A message that cannot be decoded ends the program.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::net::{Ipv4Addr, TcpListener};

use bytes::BytesMut;
use netgauze_bmp_pkt::codec::BmpCodec;
use tokio_util::codec::Decoder;

const BUFFER_SIZE: usize = 256 * 1024;

fn write_lines(mut router: impl Read, mut output: impl Write) -> Result<(), Box<dyn Error>> {
    let mut codec = BmpCodec::default();
    let mut pending = BytesMut::new();
    let mut chunk = vec![0; BUFFER_SIZE];
    loop {
        let size = router.read(&mut chunk)?;
        if size == 0 {
            return Ok(());
        }
        pending.extend_from_slice(&chunk[..size]);
        while let Some(message) = codec.decode(&mut pending)? {
            serde_json::to_writer(&mut output, &message)?;
            output.write_all(b"\n")?;
        }
        // The next read may wait for ever, and the last lines must not wait with it.
        output.flush()?;
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [port, path] = arguments.as_slice() else {
        return Err("usage: netgauze-decoder PORT FILE".into());
    };
    let output = BufWriter::with_capacity(BUFFER_SIZE, File::create(path)?);
    let (router, _) = TcpListener::bind((Ipv4Addr::LOCALHOST, port.parse()?))?.accept()?;
    write_lines(router, output)
}
