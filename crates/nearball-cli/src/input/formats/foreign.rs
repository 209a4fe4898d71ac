//! Formats that are not read, each with a way out.

pub(super) const PDB: &str =
    "this is a PDB file, which has no radii; convert it to PQR, for one with pdb2pqr";

/// The label that a binary file begins with, and its refusal.
const BINARY: [(&[u8], &str); 16] = [
    (b"\x89NBD", "this is a diagram, which is read only as a plain file"),
    (
        b"PK\x03\x04",
        "this is a zip archive, such as an .xlsx or .ods spreadsheet or an .npz; save it as CSV or .npy",
    ),
    (b"\xd0\xcf\x11\xe0", "this is an Excel spreadsheet; save it as CSV"),
    (
        b"PAR1",
        "this is a Parquet file; save it as CSV, for one with pandas.read_parquet(..).to_csv(..)",
    ),
    (b"ARROW1", "this is an Arrow or Feather file; save it as CSV, for one with pandas"),
    (
        b"LASF",
        "this is a LAS or LAZ point cloud; convert it to PLY or text, for one with pdal translate",
    ),
    (b"\x89HDF", "this is an HDF5 file; save the array as .npy, for one with h5py and numpy.save"),
    (b"MATLAB", "this is a MATLAB file; save it as CSV with writematrix"),
    (b"RDX", R_DATA),
    (b"X\n\0\0", R_DATA),
    (b"BZh", "this is packed with bzip2; pipe it through bunzip2"),
    (b"\xfd7zXZ", "this is packed with xz; pipe it through unxz"),
    (b"\x28\xb5\x2f\xfd", "this is packed with zstd; pipe it through unzstd"),
    (b"\x80\x02", PICKLE),
    (b"\x80\x04", PICKLE),
    (b"\x80\x05", PICKLE),
];
const R_DATA: &str = "this is R data; load it in R, and save the table with write.csv";
const PICKLE: &str = "this is a Python pickle; save it as CSV or .npy";

/// The refusal of a file that begins with `head`, whose text begins with `lines`.
pub(super) fn refusal(head: &[u8], lines: &[String]) -> Option<&'static str> {
    // A table's first name may spell a label too.
    let is_binary = |label: &[u8]| {
        !label.is_ascii()
            || head.iter().any(|byte| byte.is_ascii_control() && !b"\t\n\r\x1a".contains(byte))
    };
    if let Some((_, refusal)) =
        BINARY.iter().find(|(label, _)| head.starts_with(label) && is_binary(label))
    {
        return Some(refusal);
    }
    let mut content = lines.iter().filter(|line| !line.is_empty() && !line.starts_with('#'));
    if head.starts_with(b"SIMPLE  =") {
        Some("this is a FITS file; save the table as CSV, for one with astropy or TOPCAT")
    } else if head.starts_with(b"RDA2\nA\n") || head.starts_with(b"RDA3\nA\n") {
        Some(R_DATA)
    } else if content.next().is_some_and(|first| {
        first.starts_with("data_") && !first.contains([',', ';', ' ', '\t', '|'])
    }) && content.any(|line| line.starts_with('_') || line == "loop_")
    {
        Some("this is an mmCIF file, which has no radii; convert it to PQR, for one with pdb2pqr")
    } else {
        None
    }
}
