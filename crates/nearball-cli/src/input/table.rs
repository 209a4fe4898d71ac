//! Text tables: finds the header among titles and comments, then reads the rows.

use std::collections::VecDeque;

use anyhow::{Result, bail, ensure};

use super::bytes::Bytes;
use super::dialect::{Cells, Dialect, comment, is_blank};
use super::layout::{Columns, Layout, MAX_COLUMNS};
use super::lines::{Line, Lines, MAX_LINE, decode};
use super::number::{Numbers, has_decimal_comma, is_datum, parse};
use super::spec::{Spec, is_header};
use super::{Fault, Rows};

/// The lines, comments aside, that the form of a table is judged by.
const SAMPLE: usize = 200;

/// The labels of a spreadsheet's sums, which are no balls.
const TOTALS: [&str; 4] = ["total", "totals", "subtotal", "grand total"];

struct Table {
    lines: Lines,
    /// Lines that were read ahead.
    sample: VecDeque<Line>,
    dialect: Dialect,
    numbers: Numbers,
    width: usize,
    has_header: bool,
    /// Whether the columns count from the end of each row, as in an `.xyzr` file.
    from_end: bool,
    line: Line,
    cells: Cells,
}

pub(super) fn open(
    bytes: Bytes,
    spec: Option<&Spec>,
    is_xyzr: bool,
) -> Result<(Box<dyn Rows>, Columns)> {
    let mut lines = Lines::new(bytes)?;
    let mut sample = read_sample(&mut lines)?;
    // Spreadsheets may name the separator in a first line.
    let mut dialect = match sample.first().map(|line| line.bytes.to_ascii_lowercase()).as_deref() {
        Some(&[b's', b'e', b'p', b'=', separator]) => {
            sample.remove(0);
            Dialect::new(separator)
        }
        _ => Dialect::detect(&sample, spec),
    };
    let start = Start::find(&sample, &mut dialect, spec)?;
    ensure!(
        start.width <= MAX_COLUMNS,
        "it has {} columns, past the limit of {MAX_COLUMNS}",
        start.width
    );

    let mut numbers = Numbers::default();
    numbers.commas_are_decimal = dialect.separator == b';' || start.has_decimal_comma;
    let (width, has_header) = (start.width, start.names.is_some());
    let from_end = is_xyzr && !has_header && spec.is_none() && width >= 4;
    let columns = match start.names {
        Some(names) => Columns::Named(names),
        None if from_end => Columns::fixed(width - 4, &["x", "y", "z", "r"]),
        None => Columns::Unnamed(width),
    };
    let sample = sample.drain(start.first_row..).collect();
    let (line, cells) = Default::default();
    Ok((
        Box::new(Table {
            lines,
            sample,
            dialect,
            numbers,
            width,
            has_header,
            from_end,
            line,
            cells,
        }),
        columns,
    ))
}

/// The first lines that are not blank. Of the comments before the first other line, only the last.
fn read_sample(lines: &mut Lines) -> Result<Vec<Line>> {
    let (mut sample, mut line, mut size) = (Vec::<Line>::new(), Line::default(), 0);
    while sample.len() < SAMPLE && size < 2 * MAX_LINE && lines.next(&mut line)? {
        if is_blank(comment(&line.bytes).unwrap_or(&line.bytes)) && !line.bytes.contains(&b'"') {
            continue;
        }
        if sample.len() == 1
            && [&sample[0], &line].iter().all(|line| comment(&line.bytes).is_some())
        {
            (sample, size) = (Vec::new(), 0);
        }
        size += line.bytes.len();
        sample.push(line.clone());
    }
    Ok(sample)
}

/// What stands before the data.
struct Start {
    names: Option<Vec<String>>,
    width: usize,
    /// The place in the sample at which the data begin.
    first_row: usize,
    has_decimal_comma: bool,
}

impl Start {
    fn find(sample: &[Line], dialect: &mut Dialect, spec: Option<&Spec>) -> Result<Self> {
        let mut split = |line: &[u8]| {
            let mut cells = Cells::default();
            dialect.split(line, &mut cells);
            cells
        };
        let uncommented = sample
            .iter()
            .enumerate()
            .filter(|(_, line)| comment(&line.bytes).is_none() && !is_blank(&line.bytes));
        let rows: Vec<(usize, Cells)> =
            uncommented.map(|(at, line)| (at, split(&line.bytes))).collect();
        let has_decimal_comma = rows.iter().flat_map(|row| row.1.iter()).any(has_decimal_comma);
        let start =
            |names, width, first_row| Ok(Self { names, width, first_row, has_decimal_comma });
        let names = |cells: &Cells| cells.iter().map(decode).collect::<Vec<_>>();

        let mut widths: Vec<_> = rows.iter().map(|row| row.1.filled()).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let is_all_data =
            |cells: &Cells| cells.iter().all(|cell| cell.is_empty() || is_datum(cell));
        let looks_like_data = |cells: &Cells| {
            is_all_data(cells) || (cells.filled() >= width && cells.iter().any(is_datum))
        };

        // Whatever stands above a known header is its title, unless it is a whole row of numbers.
        let above = rows.iter().take_while(|row| !(row.1.filled() >= width && is_all_data(&row.1)));
        let mut headers =
            above.filter(|row| is_header(row.1.iter(), spec) && !looks_like_row_of(&row.1, width));
        if let Some((at, cells)) = headers.find(|row| row.1.len() >= width) {
            return start(Some(names(cells)), cells.len(), at + 1);
        }
        let data = rows.iter().position(|row| looks_like_data(&row.1)).unwrap_or(rows.len());
        let first_row = rows.get(data).map_or(sample.len(), |row| row.0);
        if let Some((_, cells)) =
            rows[..data].last().filter(|row| row.1.len() >= width || is_header(row.1.iter(), spec))
        {
            return start(Some(names(cells)), cells.len(), first_row);
        }
        if let Some(text) = sample[..first_row].last().and_then(|line| comment(&line.bytes)) {
            // Such as "# columns: x y r", which need not share the separator of the rows.
            let text = decode(text.rsplit(|&byte| byte == b':').next().unwrap_or(text));
            let words = text
                .split([',', ';', ' ', '\t'])
                .filter(|word| !word.is_empty())
                .map(str::to_owned)
                .collect();
            for names in [names(&split(text.as_bytes())), words] {
                if (names.len() == width || width == 0)
                    && is_header(names.iter().map(String::as_bytes), spec)
                {
                    return start(Some(names.clone()), names.len(), first_row);
                }
            }
        }
        if let [(at, first), rest @ ..] = &rows[data..]
            && rest.len() >= 8
            && first.iter().enumerate().all(|(column, cell)| cell == column.to_string().as_bytes())
            && rest.iter().flat_map(|row| row.1.iter()).all(|cell| cell.contains(&b'.'))
        {
            bail!(
                "line {} could be data or column numbers; remove it, or name the columns above it",
                sample[*at].number
            );
        }
        start(None, width, first_row)
    }
}

/// Whether a line that has a known name in it is mostly numbers all the same, as is `R,1.5,2.5`.
fn looks_like_row_of(cells: &Cells, width: usize) -> bool {
    2 * cells.iter().filter(|cell| parse(cell).is_some()).count() >= width.max(1)
}

impl Table {
    fn next_line(&mut self) -> Result<bool> {
        match self.sample.pop_front() {
            Some(line) => self.line = line,
            None => return self.lines.next(&mut self.line),
        }
        Ok(true)
    }

    /// Splits the current line, and as many more as its quotes take in.
    fn split_row(&mut self) -> Result<()> {
        if self.dialect.split(&self.line.bytes, &mut self.cells) {
            return Ok(());
        }
        let mut row = std::mem::take(&mut self.line);
        for _ in 0..1000 {
            if row.bytes.len() > MAX_LINE || !self.next_line()? {
                break;
            }
            row.bytes.push(b'\n');
            row.bytes.extend(&self.line.bytes);
            if self.line.bytes.contains(&b'"') && self.dialect.split(&row.bytes, &mut self.cells) {
                self.line = row;
                return Ok(());
            }
        }
        bail!("line {}: a quote is never closed", row.number)
    }

    /// Where a column of the layout is in this row, if the row's length allows it to be found.
    fn locate(&self, column: usize) -> Result<usize, Fault> {
        let (len, filled, width) = (self.cells.len(), self.cells.filled(), self.width);
        // A missing or extra label shifts the cells, but leaves the last four behind a word.
        if self.from_end && len > 4 && len != width && parse(self.cells.get(len - 5)).is_none() {
            return Ok(column + len - width);
        }
        let mismatch = |count| format!("is a row of length {count}, in a table of width {width}");
        if filled > width {
            Err(Fault::Ambiguous(
                mismatch(filled) + "; look for a decimal comma or an unquoted separator",
            ))
        } else if len < width
            && (column >= len || self.dialect.separator == b' ' || !self.has_header)
        {
            Err(Fault::Invalid(mismatch(len)))
        } else {
            Ok(column)
        }
    }
}

impl Rows for Table {
    fn advance(&mut self, layout: &Layout) -> Result<bool> {
        while self.next_line()? {
            if is_blank(&self.line.bytes) {
                continue;
            }
            if comment(&self.line.bytes).is_none() {
                return self.split_row().map(|()| true);
            }
            self.dialect.split(&self.line.bytes, &mut self.cells);
            if self.cells.len() == self.width
                && layout.used().all(|column| parse(self.cells.get(column)).is_some())
            {
                bail!(
                    "line {} could be a comment or a row; remove it, or quote its first cell",
                    self.line.number
                );
            }
        }
        Ok(false)
    }

    fn number(&mut self, column: usize) -> Result<f64, Fault> {
        let is_total =
            |cell: &[u8]| TOTALS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()));
        if self.cells.iter().any(is_total) {
            return Err(Fault::Invalid("is in a row of totals".into()));
        }
        let column = self.locate(column)?;
        self.numbers.read(self.cells.get(column))
    }

    fn text(&self, column: usize) -> String {
        decode(self.locate(column).map_or(&self.line.bytes, |column| self.cells.get(column)))
    }

    fn place(&self) -> String {
        format!("line {}", self.line.number)
    }
}
