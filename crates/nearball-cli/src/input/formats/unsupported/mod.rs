//! Recognises formats that the program does not read, so that the error can name the format and say
//! how to convert it. Some of them would otherwise be misread as tables.

mod signatures;

pub(super) const PDB: &str =
    "this is a PDB file, which has no radii; convert it to PQR, for one with pdb2pqr";

/// The magic bytes of each binary format, and its error message.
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

/// A test of whether a text that begins with these lines has a certain format.
type Signature = fn(&[String]) -> bool;

/// The test for each text format, and its error message.
const TEXTS: [(Signature, &str); 16] = [
    (
        signatures::is_mmcif,
        "this is a CIF or mmCIF file, which has no radii; convert a crystal to XYZ with ASE, or a protein to PQR with pdb2pqr",
    ),
    (
        signatures::is_lammps_data,
        "this is a LAMMPS data file; save it as a dump with write_dump, or as extended XYZ with OVITO or ASE",
    ),
    (
        signatures::is_gro,
        "this is a GROMACS GRO file; convert it to XYZ, for one with ASE or MDAnalysis",
    ),
    (signatures::is_poscar, "this is a VASP POSCAR file; convert it to XYZ, for one with ASE"),
    (
        signatures::is_xsf,
        "this is an XSF file with a cell or frames; convert it to XYZ, for one with ASE",
    ),
    (signatures::is_mol, "this is a MOL or SDF file; convert it to XYZ, for one with Open Babel"),
    (signatures::is_mol2, "this is a MOL2 file; convert it to XYZ, for one with Open Babel"),
    (
        signatures::is_ptx,
        "this is a PTX laser scan, whose points depend on the scanner's pose; convert it to PLY, for one with CloudCompare",
    ),
    (
        signatures::is_esri_grid,
        "this is an ESRI ASCII grid, whose rows are no points; list its cells with gdal_translate -of XYZ",
    ),
    (
        signatures::is_matrix_market,
        "this is a MatrixMarket file; save the matrix as .npy, for one with scipy.io.mmread and numpy.save",
    ),
    (
        signatures::is_vtk,
        "this is a legacy VTK file; convert it to PLY, for one with ParaView or meshio",
    ),
    (signatures::is_gmsh, "this is a Gmsh mesh; convert it to PLY, for one with meshio"),
    (signatures::is_stl, "this is an STL mesh; convert it to PLY, for one with MeshLab or meshio"),
    (signatures::is_off, "this is an OFF mesh; convert it to PLY, for one with MeshLab or meshio"),
    (signatures::is_obj, "this is an OBJ mesh; convert it to PLY, for one with MeshLab or meshio"),
    (
        signatures::is_json,
        "this is GeoJSON or other JSON; save it as CSV, for one with ogr2ogr -f CSV -lco GEOMETRY=AS_XY",
    ),
];

/// The error message for a file in an unsupported format, or `None` for any other file. `head` has
/// the file's first bytes, and `lines` the lines in them.
pub(super) fn refusal(head: &[u8], lines: &[String]) -> Option<&'static str> {
    // A table's first column name may spell the same letters as some magic bytes. So magic bytes in
    // ASCII count only if the file also has control characters.
    let is_binary = |magic: &[u8]| {
        !magic.is_ascii()
            || head.iter().any(|byte| byte.is_ascii_control() && !b"\t\n\r\x1a".contains(byte))
    };
    if let Some((_, refusal)) =
        BINARY.iter().find(|(magic, _)| head.starts_with(magic) && is_binary(magic))
    {
        return Some(refusal);
    }
    if head.starts_with(b"SIMPLE  =") {
        Some("this is a FITS file; save the table as CSV, for one with astropy or TOPCAT")
    } else if head.starts_with(b"RDA2\nA\n") || head.starts_with(b"RDA3\nA\n") {
        Some(R_DATA)
    } else {
        TEXTS.iter().find(|(is_it, _)| is_it(lines)).map(|(_, refusal)| *refusal)
    }
}
