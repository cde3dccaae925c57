//! What the terminal shows, and what the keys do.

use ratatui::{
    Frame,
    crossterm::event::KeyCode,
    layout::{Constraint, Layout, Rect},
    style::{Color, Style, Stylize},
    text::Line,
    widgets::{self, Cell, Paragraph, Table, TableState, Wrap},
};

use super::{
    board::{Board, Row},
    columns::Column,
    detail,
    names::Names,
};
use crate::{host::clean, problem::Severity};

const FIGURE_WIDTH: u16 = 5;
/// In a narrower terminal the disk traffic column is hidden, to leave room for the names and the problem.
const WIDE: u16 = 100;
const MOST_NOTES: usize = 4;

pub struct Screen {
    sort: Column,
    is_reversed: bool,
    /// The selected guest and its node, so that the selection survives re-sorting. `None` selects the first row.
    chosen: Option<(String, String)>,
    /// The guest that is open, and how far its text is scrolled.
    open: Option<(String, u16)>,
    /// The first row that is shown.
    top: usize,
    /// As last drawn.
    area: Rect,
}

impl Screen {
    pub fn new(sort: Column, open: Option<String>) -> Self {
        Self { sort, is_reversed: false, chosen: None, open: open.map(|name| (name, 0)), top: 0, area: Rect::default() }
    }

    fn columns(&self, board: &Board) -> Vec<Column> {
        let mut columns = Column::all(board.cluster.is_some());
        columns.retain(|column| *column != Column::Disk || self.sort == Column::Disk || self.area.width >= WIDE);
        columns
    }

    /// The sorted rows, and the index of the selected row.
    fn rows<'a>(&self, board: &'a Board) -> (Vec<Row<'a>>, usize) {
        let mut rows = board.rows();
        self.sort.sort(&mut rows, self.is_reversed);
        let is_chosen = |row: &Row| {
            self.chosen.as_ref().is_some_and(|(guest, node)| (guest, node) == (&row.guest.name, &row.node.name))
        };
        let place = rows.iter().position(is_chosen).unwrap_or(0);
        (rows, place)
    }

    pub fn press(&mut self, key: KeyCode, board: &Board) {
        let page = i32::from(self.area.height.max(2) - 1);
        let step = match key {
            KeyCode::Up | KeyCode::Char('k') => -1,
            KeyCode::Down | KeyCode::Char('j') => 1,
            KeyCode::PageUp => -page,
            KeyCode::PageDown => page,
            KeyCode::Home => i16::MIN.into(),
            KeyCode::End => i16::MAX.into(),
            _ => 0,
        };
        let ((rows, place), columns) = (self.rows(board), Column::all(board.cluster.is_some()));
        let beside = |step: usize| {
            let place = columns.iter().position(|column| *column == self.sort).unwrap_or(0);
            columns[(place + step) % columns.len()]
        };
        let row = rows.get(place.saturating_add_signed(step as isize)).or(rows.last());
        let row = row.map(|row| (row.guest.name.clone(), row.node.name.clone()));
        match (&mut self.open, key) {
            (Some(_), KeyCode::Esc | KeyCode::Enter | KeyCode::Backspace | KeyCode::Left) => self.open = None,
            (Some((_, scroll)), _) => *scroll = scroll.saturating_add_signed(step as i16),
            (None, KeyCode::Enter) => (self.open, self.chosen) = (row.clone().map(|(guest, _)| (guest, 0)), row),
            (None, KeyCode::Left | KeyCode::Char('<')) => {
                (self.sort, self.is_reversed) = (beside(columns.len() - 1), false)
            }
            (None, KeyCode::Right | KeyCode::Char('>')) => (self.sort, self.is_reversed) = (beside(1), false),
            (None, KeyCode::Char('r')) => self.is_reversed = !self.is_reversed,
            (None, _) if step != 0 => self.chosen = row,
            (None, _) => {}
        }
    }

    pub fn draw(&mut self, frame: &mut Frame, board: &Board) {
        let ((rows, place), mut notes) = (self.rows(board), board.notes());
        if notes.len() > MOST_NOTES {
            let silent = board.nodes.iter().filter(|node| node.error.is_some());
            let names: Vec<&str> = silent.map(|node| node.name.split('.').next().unwrap_or_default()).collect();
            notes.drain(..names.len());
            notes.insert(0, clean::line(&format!("No answer from {}", names.join(", "))).into_owned());
        }
        let lines = notes.iter().map(|note| note.chars().count().div_ceil(frame.area().width.max(1).into()));
        let heights = [1, lines.sum::<usize>().min(2 * MOST_NOTES) as u16].map(Constraint::Length);
        let layout = Layout::vertical([
            heights[0],
            heights[1],
            Constraint::Fill(1),
            Constraint::Length(1),
            Constraint::Length(1),
        ]);
        let [headline, remarks, body, cause, keys] = frame.area().layout(&layout);
        self.area = body;
        frame.render_widget(Line::from(board.headline(&rows)).bold(), headline);
        frame.render_widget(Paragraph::new(notes.join("\n")).wrap(Wrap { trim: false }).yellow(), remarks);
        if let Some((name, scroll)) = &mut self.open {
            let text = detail::text(&rows, name).unwrap_or_else(|error| error.message);
            let lines = text.lines().map(|line| line.chars().count().div_ceil(body.width.max(1).into()).max(1));
            *scroll =
                (*scroll).min(u16::try_from(lines.sum::<usize>()).unwrap_or(u16::MAX).saturating_sub(body.height));
            frame
                .render_widget(Paragraph::new(text).wrap(Wrap { trim: false }).scroll((*scroll, 0)), body.union(cause));
            return frame.render_widget(Line::from("Esc back   ↑↓ scroll   q quit").dim(), keys);
        }
        let height = usize::from(body.height.max(2) - 1);
        self.top = self.top.min(rows.len().saturating_sub(height)).clamp((place + 1).saturating_sub(height), place);
        let table = self.table_of(board, &rows, &rows[self.top..rows.len().min(self.top + height)]);
        frame.render_stateful_widget(table, body, &mut TableState::new().with_selected(place - self.top));
        if let Some(problem) = rows.get(place).and_then(|row| row.problems.first()) {
            frame.render_widget(Line::from(clean::line(&problem.message)), cause);
        }
        let order = if self.is_reversed { ", reversed" } else { "" };
        let help = format!("←→ sort (by {}{order})   r reverse   ↑↓ choose   Enter open   q quit", self.sort.heading());
        frame.render_widget(Line::from(help).dim(), keys);
    }

    /// Only the rows that are `shown` are laid out.
    fn table_of(&self, board: &Board, rows: &[Row], shown: &[Row]) -> Table<'static> {
        let columns = self.columns(board);
        let guests = Names::new(rows.iter().map(|row| &*row.guest.name));
        let nodes = Names::new(board.nodes.iter().filter(|node| node.has_rows()).map(|node| &*node.name));
        let [guest_width, node_width] = [(&guests, 4), (&nodes, 8)]
            .map(|(names, share)| names.width().min((self.area.width / share).into()).max(4));
        let text = |column: Column, row: &Row| match column {
            Column::Name => guests.fit(&row.guest.name, guest_width),
            Column::Node => nodes.fit(&row.node.name, node_width),
            _ => column.text(row),
        };
        let cell = |column: Column, text: String| {
            Cell::from(if column.is_figure() { Line::from(text).right_aligned() } else { text.into() })
        };
        let heading = |&column: &Column| {
            let cell = cell(column, column.heading());
            if column == self.sort { cell.underlined() } else { cell }
        };
        let line = |row: &Row| {
            let colour = match row.problems.first().map(|worst| worst.severity) {
                Some(Severity::Critical) => Color::Red,
                Some(Severity::Warning) => Color::Yellow,
                Some(Severity::Info) | None => Color::Reset,
            };
            widgets::Row::new(columns.iter().map(|&column| cell(column, text(column, row)))).fg(colour)
        };
        let width = |column: &Column| match column {
            Column::Name => Constraint::Length(guest_width as u16),
            Column::Node => Constraint::Length(node_width as u16),
            Column::Problem => Constraint::Fill(1),
            _ => Constraint::Length(FIGURE_WIDTH),
        };
        Table::new(shown.iter().map(line), columns.iter().map(width))
            .header(widgets::Row::new(columns.iter().map(heading)).bold())
            .row_highlight_style(Style::new().reversed())
    }
}
