//! A plain connection that sends a crowd's reply without copying it.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    task::{Context, Poll, ready},
};

use rustix::{
    fs::sendfile,
    net::{SendFlags, send},
};
use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf},
    net::TcpStream,
};

use super::crowd::Crowd;

pub struct Wire {
    pub stream: TcpStream,
    pub crowd: Crowd,
}

impl AsyncWrite for Wire {
    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let Self { stream, crowd } = self.get_mut();
        let shared = parts.iter().enumerate().find_map(|(index, part)| Some((index, crowd.find(part)?)));
        let Some((index, (file, offset))) = shared else { return Pin::new(stream).poll_write_vectored(cx, parts) };
        let write = || match parts[..index].iter().find(|part| !part.is_empty()) {
            // They wait for the body, to share its first packet.
            Some(headers) => Ok(send(&*stream, headers, SendFlags::MORE | SendFlags::NOSIGNAL)?),
            None => Ok(sendfile(&*stream, &file, Some(&mut { offset }), parts[index].len())?),
        };
        loop {
            ready!(stream.poll_write_ready(cx))?;
            match stream.try_io(Interest::WRITABLE, write) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}

impl AsyncRead for Wire {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use axum::{body::to_bytes, http::Request, response::IntoResponse};
    use bytes::Buf;
    use tokio::{
        io::{AsyncReadExt, AsyncWriteExt},
        net::TcpListener,
    };

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_shared_body_comes_from_its_file_in_pieces_and_an_equal_one_does_not() {
        // More than a socket takes at once.
        let mut body = bytes::Bytes::from_iter((0..251).cycle().take(9 << 20));
        let crowd = Crowd::default();
        for _ in 0..16 {
            let response = crowd.answer(Request::new(()), async |_| Ok(body.clone().into_response())).await;
            body = to_bytes(response.into_body(), usize::MAX).await.unwrap();
        }
        let (copy, last) = (body.to_vec(), body.len() - 1);
        crowd.find(&body).unwrap().0.write_all_at(&[255], last as u64).unwrap();

        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        let mut wire = Wire { stream: listener.accept().await.unwrap().0, crowd };
        let mut parts = Buf::chain(&b"head"[..], body).chain(&copy[..]);
        let mut received = Vec::new();
        let send = async { wire.write_all_buf(&mut parts).await.and(wire.shutdown().await) };
        tokio::try_join!(send, client.read_to_end(&mut received)).unwrap();
        assert!(received == [b"head", &copy[..last], &[255], &copy].concat());
    }
}
