//! A header in a comment is heeded, however it and the rows are separated.

use serde_json::json;

use crate::sandbox::Sandbox;

const SEPARATORS: [&str; 8] = [",", ", ", ";", "; ", "\t", "|", " | ", " "];

/// The greatest x and y in a table below `comment`, whose first column is the smaller.
fn greatest(sandbox: &Sandbox, comment: &str, separator: &str) -> serde_json::Value {
    sandbox.write("t", format!("{comment}\n1.5{separator}7.5\n2.5{separator}8.5\n"));
    sandbox.run("info t --json").json()["max"].take()
}

#[test]
fn a_comment_may_use_another_separator_than_the_rows() {
    let sandbox = Sandbox::new();
    for names in [["y", "x"], ["Y (m)", "X (m)"], ["\"y\"", "\"x\""], ["y [a, b]", "x [a, b]"]] {
        for above in SEPARATORS {
            for below in [",", ";", "\t", "|", "  "] {
                let comment = format!("# {}", names.join(above));
                let max = greatest(&sandbox, &comment, below);
                assert_eq!(max, json!([8.5, 2.5]), "{comment:?} above {below:?}");
            }
        }
    }
}

#[test]
fn a_list_of_names_may_be_introduced_wrapped_or_numbered() {
    let sandbox = Sandbox::new();
    for comment in [
        "% Columns: y; x",
        "// columns = y, x",
        "#! FIELDS y x",
        "# (y, x)",
        "# ['y', 'x']",
        "# 1:y 2:x",
        "# y, x,",
        "# | y | x |",
        "# y (d:m), x (d:m)",
        "# y, x\n# measured twice",
        "# y, x\n2",
    ] {
        for below in [",", " "] {
            assert_eq!(greatest(&sandbox, comment, below), json!([8.5, 2.5]), "{comment}");
        }
    }
    sandbox.write("t", "# tree id, y, x\n1 1.5 7.5\n2 2.5 8.5\n");
    assert_eq!(sandbox.run("info t --json").json()["max"], json!([8.5, 2.5]));
    sandbox.write("t", "# y x note\n1.5,7.5,\n2.5,8.5,\n");
    assert_eq!(sandbox.run("info t --json").json()["max"], json!([8.5, 2.5]));
}

#[test]
fn prose_is_no_header() {
    let sandbox = Sandbox::new();
    for comment in ["# x, as it was measured", "# sorted by y; see the notes"] {
        assert_eq!(greatest(&sandbox, comment, " "), json!([2.5, 8.5]), "{comment}");
    }
}

#[test]
fn names_in_a_comment_are_checked_like_any_others() {
    let sandbox = Sandbox::new();
    for (comment, cause) in [("# x (m) | y (km)", "in km"), ("# lat; lon", "not planar")] {
        sandbox.write("t", format!("{comment}\n1 2\n3 4\n"));
        sandbox.refuses("info t", 1, &[cause]);
    }
}
