//! Text in columns, for people and for spreadsheets.

/// Aligned columns, in which a row may be short.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  ")).collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// As RFC 4180 has it. A spreadsheet would take a cell that starts with one of `=+-@` for a formula, so that gets a `'`.
pub fn csv(rows: &[Vec<String>]) -> String {
    let cell = |text: &String| {
        let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        match text.contains([',', '"', ';', '\n', '\r', '\t']) {
            true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
            false => format!("{guard}{text}"),
        }
    };
    rows.iter().map(|row| Vec::from_iter(row.iter().map(cell)).join(",") + "\r\n").collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_stays_text_in_a_spreadsheet() {
        let row = ["=cmd|'/c calc'!A0", " +1", "a,\"b\"", "x;=1", "web1", "0.5"].map(str::to_owned).to_vec();
        assert_eq!(super::csv(&[row]), "'=cmd|'/c calc'!A0,' +1,\"a,\"\"b\"\"\",\"x;=1\",web1,0.5\r\n");
    }
}
