//! Each kind of path.
#![cfg(unix)]

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use nearball_save::Target;

fn save(path: &Path, text: &str) -> io::Result<()> {
    let mut target = Target::open(path)?;
    target.write_all(text.as_bytes())?;
    target.commit()
}

#[test]
fn a_file_is_replaced_only_at_the_end_and_keeps_its_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    save(&path, "old").unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
    Target::open(&path).unwrap().write_all(b"lost").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    save(&path, "new").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn links_are_followed_also_where_they_dangle() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name| folder.path().join(name);
    fs::create_dir(at("inner")).unwrap();
    symlink("inner/second", at("first")).unwrap();
    symlink("../file", at("inner/second")).unwrap();
    for text in ["made", "replaced"] {
        save(&at("first"), text).unwrap();
        assert!(at("first").is_symlink() && fs::read_to_string(at("file")).unwrap() == text);
    }
}

#[test]
fn what_cannot_be_written_fails_on_opening() {
    let folder = tempfile::tempdir().unwrap();
    symlink("loop", folder.path().join("loop")).unwrap();
    for name in ["", "absent/", "absent/file", "loop"] {
        assert!(Target::open(&folder.path().join(name)).is_err(), "{name}");
    }
}
