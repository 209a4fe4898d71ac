//! Chooses the tables that hold a tree in the fewest bytes and steps.

use std::collections::HashMap;
use std::iter::repeat_n;

use nearball_engine::room::{self, Gather, Grow};
use nearball_quadtree::Cell;

use super::{BitArray, Hole, Parts, max_stride};
use crate::summary::{Product, Rule};

/// The prices, in bytes, of an entry, of a table's own record, and of one more step to one cell.
const ENTRY_PRICE: f32 = 1.75;
const TABLE_PRICE: f32 = 13.0;
const STEP_PRICE: f32 = 0.25;

/// A node of the finished tree. A list of them in preorder is the tree. A cell has the
/// *label* of its answer, which packing turns into a slot.
#[derive(Clone, Debug)]
pub(crate) enum Token<const D: usize> {
    /// The subtrees of the two halves follow.
    Split,
    /// A half without any `f64` point.
    Void,
    Cell(u64, Rule),
    /// A far cell around this cube, whose subtree follows.
    Hole(u32, Box<Cell<D>>),
}

/// The labels of some cells, numbered in the order of first use, so that neighbouring cells read
/// neighbouring memory.
#[derive(Default)]
struct Slots {
    labels: Vec<u64>,
    numbers: HashMap<u64, u32>,
}

impl Slots {
    fn add(&mut self, label: u64) {
        if self.numbers.len() == self.numbers.capacity() {
            // The table doubles, and keeps an eighth of its places free.
            room::need::<(u64, u32)>(3 * self.numbers.len());
        }
        self.numbers.entry(label).or_insert_with(|| {
            self.labels.put(label);
            self.labels.len() as u32 - 1
        });
    }
}

/// The packed tree, and the label of each slot of its near cells and of its far ones.
pub(crate) fn pack<const D: usize>(
    tokens: &[Token<D>],
    product: Product,
) -> (Parts<D>, [Vec<u64>; 2]) {
    let (mut near, mut far) = (Slots::default(), Slots::default());
    for token in tokens {
        let (label, rule) = match *token {
            Token::Cell(label, rule) => (label, rule),
            Token::Hole(label, _) => (label.into(), Rule::Far),
            Token::Split | Token::Void => continue,
        };
        if rule == Rule::Far && product == Product::Field { &mut far } else { &mut near }
            .add(label);
    }
    match product {
        // One witness may serve cells of both rules.
        Product::Diagram => near.labels.iter().for_each(|&label| far.add(label)),
        // A void half needs a first slot to point to.
        Product::Field if near.labels.is_empty() => near.add(0),
        Product::Field => {}
    }
    let slots = near.labels.len().max(far.labels.len());
    let layout = Layout::choose(tokens);
    let (tables, holes) = layout.records();
    let encode = |node: usize| match tokens[node] {
        Token::Void => 0,
        Token::Cell(label, Rule::Near) => 2 * near.numbers[&label],
        Token::Cell(label, Rule::Far) => 2 * far.numbers[&label] + 1,
        Token::Split => (2 * slots + tables.partition_point(|&table| table < node)) as u32,
        Token::Hole(..) => {
            (2 * slots + tables.len() + holes.partition_point(|&hole| hole < node)) as u32
        }
    };
    let mut entries = Vec::new();
    for &table in &tables {
        for (node, repeats) in layout.below_table(table) {
            entries.put_all(repeat_n(encode(node), repeats));
        }
    }
    let hole = |&node: &usize| match &tokens[node] {
        Token::Hole(label, cube) => Some(Hole {
            cube: **cube,
            slot: far.numbers[&u64::from(*label)],
            inner: encode(node + 1),
        }),
        _ => None,
    };
    let parts = Parts {
        slots,
        root: encode(0),
        strides: tables.iter().map(|&table| layout.strides[table]).gather(),
        holes: holes.iter().filter_map(hole).gather(),
        entries: BitArray::new(&entries),
    };
    (parts, [near.labels, far.labels])
}

struct Layout<'a, const D: usize> {
    tokens: &'a [Token<D>],
    /// For each split, the best stride if a table begins there.
    strides: Vec<u8>,
    /// For each split, the place of its upper half.
    uppers: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Subtree {
    root: u32,
    cells: f32,
    height: u8,
    /// At each depth, the least price of all that hangs from the nodes at that depth.
    prices: [f32; 16],
}

impl<'a, const D: usize> Layout<'a, D> {
    /// Finds the cheapest strides by dynamic programming, from the leaves up.
    fn choose(tokens: &'a [Token<D>]) -> Self {
        let mut layout = Self {
            tokens,
            strides: room::repeat(0, tokens.len()),
            uppers: room::repeat(0, tokens.len()),
        };
        let mut stack: Vec<Subtree> = Vec::new();
        for (node, token) in tokens.iter().enumerate().rev() {
            let mut subtree =
                Subtree { root: node as u32, cells: 1.0, height: 0, prices: [0.0; 16] };
            if let Token::Hole(..) = token {
                // A hole takes one entry, so no table may go deeper. What lies inside costs the
                // same whichever table ends here.
                stack.pop();
                subtree.prices[1..].fill(f32::INFINITY);
            } else if let (Token::Split, &[.., upper, lower]) = (token, &stack[..]) {
                stack.truncate(stack.len() - 2);
                subtree.cells = lower.cells + upper.cells;
                subtree.height = (lower.height.max(upper.height) + 1).min(max_stride(D));
                for depth in 1..subtree.prices.len() {
                    subtree.prices[depth] = lower.prices[depth - 1] + upper.prices[depth - 1];
                }
                let price = |stride: u8| {
                    ENTRY_PRICE * (1 << stride) as f32 + subtree.prices[usize::from(stride)]
                };
                let stride = (1..=subtree.height)
                    .min_by(|&a, &b| price(a).total_cmp(&price(b)))
                    .unwrap_or(1);
                subtree.prices[0] = price(stride) + TABLE_PRICE + STEP_PRICE * subtree.cells;
                (layout.strides[node], layout.uppers[node]) = (stride, upper.root);
            }
            stack.push(subtree);
        }
        layout
    }

    /// The nodes that the table at `split` points to, in order, each with its number of entries.
    fn below_table(&self, split: usize) -> impl Iterator<Item = (usize, usize)> {
        let mut stack = vec![(split, 1 << self.strides[split])];
        std::iter::from_fn(move || {
            let (mut node, mut entries) = stack.pop()?;
            while entries > 1 && matches!(self.tokens[node], Token::Split) {
                entries /= 2;
                stack.push((self.uppers[node] as usize, entries));
                node += 1;
            }
            Some((node, entries))
        })
    }

    /// The nodes at which tables begin, and the holes, each in order.
    fn records(&self) -> (Vec<usize>, Vec<usize>) {
        let (mut tables, mut holes, mut stack) = (Vec::new(), Vec::new(), vec![0]);
        while let Some(node) = stack.pop() {
            match self.tokens[node] {
                Token::Split => {
                    tables.put(node);
                    stack.put_all(self.below_table(node).map(|(node, _)| node));
                }
                Token::Hole(..) => {
                    holes.put(node);
                    stack.push(node + 1);
                }
                Token::Void | Token::Cell(..) => {}
            }
        }
        tables.sort_unstable();
        holes.sort_unstable();
        (tables, holes)
    }
}
