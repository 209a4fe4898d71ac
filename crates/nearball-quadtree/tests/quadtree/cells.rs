//! The neighbours and the addresses of cells, and the values of a tree over cells.

use nearball_quadtree::{Cell, CellAddress, Collected, Error, Grid};
use nearball_testkit::seeded;
use proptest::prelude::*;

use crate::{cell, cells, labelled, point};

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn an_address_names_its_cell_exactly(cell in cell(), point in point()) {
        for cell in [cell, Cell::of_point(&point).unwrap(), Cell::ROOT] {
            let address = cell.address();
            prop_assert_eq!(Cell::try_from(address), Ok(cell));
            prop_assert!(address.index.iter().all(|index| index.abs() < 1 << 53));
            if cell != Cell::ROOT && address.shift == [0; 2] {
                prop_assert_eq!(address.index.map(|index| index as f64 * cell.side()), cell.corner());
            }
        }
    }

    #[test]
    fn any_address_is_refused_or_is_its_cells_own(level: i32, near in -1080..510, index: i64, bits in 0..64, shift in prop_oneof![0..3_u16, any::<u16>()]) {
        for level in [level, near] {
            let address = CellAddress { level, index: [index >> bits], shift: [shift] };
            prop_assert!(Cell::try_from(address).map_or(true, |cell| cell.address() == address));
        }
    }

    #[test]
    fn neighbors_are_the_cells_whose_numbers_differ_by_one(cell in cell()) {
        let CellAddress { level, index: [x, y], shift } = cell.address();
        prop_assume!(shift == [0; 2] && x.abs().max(y.abs()) < (1 << 53) - 1);
        let steps = (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| [dx, dy])).filter(|&step| step != [0; 2]);
        let at = |[dx, dy]: [i64; 2]| Cell::try_from(CellAddress { level, index: [x + dx, y + dy], shift }).ok();
        prop_assert_eq!(cell.neighbors().collect::<Vec<_>>(), steps.filter_map(at).collect::<Vec<_>>());
    }

    #[test]
    fn a_fold_sees_each_subtree_in_preorder(cells in cells()) {
        let tree = labelled(&cells);
        let folded = tree.fold_up(|node| Vec::from_iter(node.value()), |all, child| all.extend(child));
        for node in tree.nodes() {
            let inside: Vec<_> = cells.iter().filter(|cell| node.cell().encloses(cell)).collect();
            prop_assert_eq!(&folded[node.index()], &inside);
        }
    }
}

#[test]
fn a_cell_has_no_neighbor_where_there_is_no_number() {
    assert_eq!(Cell::<2>::ROOT.neighbors().count(), 0);
    assert_eq!(Grid::new(505).unwrap().cell(&[1.0, 1.0]).unwrap().neighbors().count(), 3);
    // The numbers next to 1e20 are 16,384 away.
    assert_eq!(Grid::new(0).unwrap().cell(&[1e20, 0.0]).unwrap().neighbors().count(), 2);
}

#[test]
fn a_collected_tree_has_values_that_can_change() {
    let unit = |x: i32| Grid::new(0).unwrap().cell(&[f64::from(x)]).unwrap();
    let Collected(tree) = (0..4).map(|x| (unit(x), x)).collect();
    let mut tree = tree.unwrap();
    tree.values_mut().for_each(|(cell, value)| *value += 10 * cell.address().index[0] as i32);
    *tree.value_mut(tree.locate(&[0.5]).unwrap().index()).unwrap() = -1;
    assert!(tree.nodes().filter_map(|node| node.value()).eq(&[-1, 11, 22, 33]));
    assert_eq!(tree.value_mut(tree.root().index()), None);

    let Collected(repeated) = [(unit(0), 0), (unit(0), 1)].into_iter().collect();
    assert_eq!(repeated.unwrap_err(), Error::RepeatedCell(0, 1));
}
