//! One table, for a pipe or a file.

use super::{board::Board, columns::Column, detail};
use crate::{cli::table::table, host::Result};

pub fn render(board: &Board, sort: Column, instance: Option<&str>) -> Result<String> {
    let (mut rows, notes) = (board.rows(), board.notes());
    sort.sort(&mut rows, false);
    let columns = Column::all(board.cluster.is_some());
    let headings = columns.iter().map(|column| column.heading()).collect();
    let cells = rows.iter().map(|row| columns.iter().map(|column| column.text(row)).collect());
    let body = match instance {
        Some(name) => detail::text(&rows, name)?,
        None => table(&[headings].into_iter().chain(cells).collect::<Vec<_>>()),
    };
    Ok(notes.iter().fold(body, |text, note| format!("{text}# {note}\n")))
}
