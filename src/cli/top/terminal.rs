//! Sets up the terminal, and restores it however the program ends.

use std::{io, mem::ManuallyDrop};

use ratatui::crossterm::{
    cursor,
    event::{self, Event, KeyCode, KeyEvent, KeyModifiers},
    execute,
};
use tokio::sync::mpsc;

use super::{
    board::{Answer, Board},
    screen::Screen,
};
use crate::host::{Error, Result};

/// Restores the terminal on drop, which includes a signal cancelling the command. ratatui's hook handles panics.
struct Restore;

impl Drop for Restore {
    fn drop(&mut self) {
        drop(ratatui::try_restore());
        drop(execute!(io::stdout(), cursor::Show));
    }
}

pub async fn show(board: Board, screen: Screen, answers: mpsc::Receiver<(usize, Answer)>) -> Result<()> {
    event_loop(board, screen, answers).await.map_err(|error| Error::io("cannot use the terminal", &error))
}

async fn event_loop(
    mut board: Board,
    mut screen: Screen,
    mut answers: mpsc::Receiver<(usize, Answer)>,
) -> io::Result<()> {
    let _restore = Restore;
    // Never dropped: its `Drop` shows the cursor, and panics if the terminal is closed.
    let mut terminal = ManuallyDrop::new(ratatui::try_init()?);
    let (sender, mut events) = mpsc::channel(1);
    std::thread::Builder::new().spawn(move || while sender.blocking_send(event::read()).is_ok() {})?;
    loop {
        terminal.draw(|frame| screen.draw(frame, &board))?;
        tokio::select! {
            Some((place, answer)) = answers.recv() => {
                board.on_answer(place, answer);
                while let Ok((place, answer)) = answers.try_recv() {
                    board.on_answer(place, answer);
                }
            }
            Some(event) = events.recv() => match event? {
                Event::Key(key) if is_quit(key) => return Ok(()),
                Event::Key(key) => screen.press(key.code, &board),
                _ => {}
            },
        }
    }
}

fn is_quit(key: KeyEvent) -> bool {
    key.code == KeyCode::Char('q') || key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL)
}
