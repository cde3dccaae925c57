//! Holding the terminal, and giving it back however the program ends.

use std::io;

use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
};

use super::{board::Board, screen::Screen};
use crate::{
    cli::ask::Answer,
    host::{Fault, Result},
};

/// SIGTERM and SIGINT drop the whole command, and this with it. For a panic the library has a hook.
struct Restore;

impl Drop for Restore {
    fn drop(&mut self) {
        drop(ratatui::try_restore());
    }
}

pub async fn show(board: Board, screen: Screen, answers: mpsc::Receiver<(usize, Answer)>) -> Result<()> {
    converse(board, screen, answers).await.map_err(|error| Fault::io("cannot use the terminal", &error))
}

async fn converse(
    mut board: Board,
    mut screen: Screen,
    mut answers: mpsc::Receiver<(usize, Answer)>,
) -> io::Result<()> {
    let (mut hang_up, mut quit) = (signal(SignalKind::hangup())?, signal(SignalKind::quit())?);
    let _restore = Restore;
    let mut terminal = ratatui::try_init()?;
    let (sender, mut events) = mpsc::channel(1);
    std::thread::Builder::new().spawn(move || while sender.blocking_send(event::read()).is_ok() {})?;
    loop {
        terminal.draw(|frame| screen.draw(frame, &board))?;
        tokio::select! {
            Some((place, answer)) = answers.recv() => {
                board.hear(place, answer);
                while let Ok((place, answer)) = answers.try_recv() {
                    board.hear(place, answer);
                }
            }
            Some(event) = events.recv() => match event? {
                Event::Key(key) if is_quit(key) => return Ok(()),
                Event::Key(key) => screen.press(key.code, &board),
                _ => {}
            },
            _ = hang_up.recv() => return Ok(()),
            _ = quit.recv() => return Ok(()),
        }
    }
}

fn is_quit(key: KeyEvent) -> bool {
    key.code == KeyCode::Char('q') || key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL)
}
