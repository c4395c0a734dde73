//! Tables, for people and for spreadsheets.

/// Lines up the cells of all rows, two spaces apart.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |cell: &String| cell.chars().count();
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    // The last cell of a row is not padded, so it does not widen its column.
    let padded = |column: usize| {
        rows.iter().filter(move |row| column + 1 < row.len()).map(move |row| width(&row[column]))
    };
    let widths: Vec<usize> = (0..count).map(|column| padded(column).max().unwrap_or(0)).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, column)| {
            format!("{cell}{}", " ".repeat(column.saturating_sub(width(cell)) + 2))
        });
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

/// A cell that a spreadsheet would take for a formula gets a quote before it.
pub fn csv_text(rows: impl Iterator<Item = Vec<String>>) -> String {
    let as_text = |cell: String| {
        let is_formula =
            cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
        if is_formula { format!("'{cell}") } else { cell }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.into_iter().map(as_text)).expect("writing to memory succeeds");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}
