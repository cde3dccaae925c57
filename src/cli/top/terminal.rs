//! Sets up the terminal, and restores it however the program ends.

use std::{io, mem::ManuallyDrop, time::Duration};

use ratatui::crossterm::{
    cursor,
    event::{self, Event, KeyCode, KeyEvent, KeyModifiers},
    execute,
};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep_until},
};

use super::{
    board::{Answer, Board},
    screen::Screen,
};
use crate::host::{Error, Result};

/// Answers come a hundred a second from a wide cluster, and are drawn together. A key is drawn at once.
const REDRAW_AFTER: Duration = Duration::from_millis(900);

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
    let (mut drawn_at, mut due) = (Instant::now(), Some(Instant::now()));
    loop {
        tokio::select! {
            biased;
            Some(event) = events.recv() => {
                match event? {
                    Event::Key(key) if is_quit(key) => return Ok(()),
                    Event::Key(key) => screen.press(key.code, &board),
                    _ => {}
                }
                due = Some(drawn_at);
            }
            () = sleep_until(due.unwrap_or(drawn_at)), if due.is_some() => {
                terminal.draw(|frame| screen.draw(frame, &board))?;
                (drawn_at, due) = (Instant::now(), None);
            }
            Some((place, answer)) = answers.recv() => {
                board.on_answer(place, answer);
                due = due.or(Some(drawn_at + REDRAW_AFTER));
            }
        }
    }
}

fn is_quit(key: KeyEvent) -> bool {
    key.code == KeyCode::Char('q') || key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL)
}
