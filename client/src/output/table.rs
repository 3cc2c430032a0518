//! Rows of cells, in columns.

use unicode_width::UnicodeWidthStr;

/// A longer cell pushes only its own row out of line.
const MAX_COLUMN: usize = 60;

pub fn aligned(rows: &[Vec<String>], separator: &str) -> String {
    let width = |column: usize| {
        let widths = rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width());
        widths.filter(|width| *width <= MAX_COLUMN).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let padded = |(cell, width): (&String, &usize)| {
        format!("{cell}{}", " ".repeat(width.saturating_sub(cell.width())))
    };
    let line = |row: &Vec<String>| {
        let cells: Vec<String> = row.iter().zip(&widths).map(padded).collect();
        cells.join(separator).trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

#[test]
fn wide_characters_take_two_places() {
    let rows = [["窯", "1"], ["kiln", "22"]].map(|row| row.map(str::to_owned).to_vec());
    assert_eq!(aligned(&rows, " | "), "窯   | 1\nkiln | 22\n");
}
