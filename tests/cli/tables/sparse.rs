//! Matrix Market, scipy's npz, the variants of `.tns` and the Netflix Prize's layout.

use serde_json::json;

use super::{assert_said, files, of_modes, read};
use crate::sandbox::Sandbox;

fn market(kind: &str, lines: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n% a comment\n{lines}")
}

#[test]
fn matrix_markets_line_of_sizes_is_no_entry_and_its_symmetries_hold() {
    let general = market("coordinate real general", "20 15 2\n1 3 4.5\n2 1 1.000\n");
    for flags in ["table", "table --mode 1 2 --value 3", "tns"] {
        assert_eq!(read(&general, flags), ["1 3 4.5", "2 1 1"]);
    }
    assert_eq!(
        read(market("coordinate integer symmetric", "2 2 2\n1 1 7\n2 1 3\n"), "table"),
        ["1 1 7", "1 2 3", "2 1 3"]
    );
    assert_eq!(read(market("coordinate pattern general", "2 2 1\n2 1\n"), "table"), ["2 1 1"]);
    assert_eq!(read(market("array real general", "2 2\n1\n2\n3\n4\n"), "table"), ["1 1 1", "1 2 3", "2 1 2", "2 2 4"]);
    assert_eq!(read(market("array real skew-symmetric", "2 2\n5\n"), "table"), ["1 2 -5", "2 1 5"]);

    assert_said(general.replace("15 2", "15 3"), "table", 3, &["declares 3 entries and has 2"]);
    assert_said(general.replace("2 1 1", "21 1 1"), "table", 3, &["line 5", "[20, 15]"]);
    assert_said(general.replace("real", "complex"), "table", 3, &["complex", "real numbers"]);
}

fn npy(descriptor: &str, shape: &str, bytes: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descriptor}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), bytes].concat()
}

fn npz(format: &str, vectors: [(&str, &[i32]); 2]) -> Vec<u8> {
    let whole = |numbers: &[i32]| {
        npy(
            "<i4",
            &format!("{},", numbers.len()),
            &Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes())),
        )
    };
    let data = npy("<f4", "3,", &[1.5f32, 0.0, -2.0].map(f32::to_le_bytes).concat());
    let [first, second] = vectors.map(|(name, numbers)| (name, whole(numbers)));
    let (format, shape) = (npy("|S3", "", format.as_bytes()), whole(&[3, 4]));
    files::zip(&[
        (first.0, &first.1),
        (second.0, &second.1),
        ("format.npy", &format),
        ("shape.npy", &shape),
        ("data.npy", &data),
    ])
}

#[test]
fn scipys_sparse_forms_give_the_same_entries() {
    let csr = npz("csr", [("indptr.npy", &[0, 2, 2, 3]), ("indices.npy", &[0, 1, 2])]);
    let csc = npz("csc", [("indptr.npy", &[0, 1, 2, 3, 3]), ("indices.npy", &[0, 0, 2])]);
    for file in [&csr, &csc, &npz("coo", [("row.npy", &[0, 0, 2]), ("col.npy", &[0, 1, 2])])] {
        assert_eq!(read(file, "table"), ["0 0 1.5", "0 1 0", "2 2 -2"]);
    }
    let sandbox = Sandbox::new();
    sandbox.write("in", csr);
    sandbox.fails("ingest cube in -o data", 3, &["sparse", "ingest table"]);
    sandbox.run("ingest tns in --split none -o data");
    assert_eq!(of_modes(&sandbox, "data", "size"), json!([3, 4]));
    assert_said(npz("coo", [("row.npy", &[0, 0, 3]), ("col.npy", &[0, 1, 2])]), "table", 3, &["outside its shape"]);
    assert_said(npz("dia", [("offsets.npy", &[0]), ("other.npy", &[])]), "table", 3, &["`dia`", "tocsr"]);
}

#[test]
fn tns_may_state_its_shape_or_count_from_zero() {
    for preamble in ["sptensor\n3\n3 4 2\n2\n", "3\n3 4 2\n"] {
        assert_eq!(read(format!("{preamble}1 1 1 1.5\n2 3 1 2\n"), "tns"), ["1 1 1 1.5", "2 3 1 2"]);
    }
    assert_said("sptensor\n2\n3 4\n2\n1 1 1.5\n", "tns", 3, &["declares 2 entries and has 1"]);
    assert_eq!(read("0 0 1.5\n2 1 2\n", "tns"), ["0 0 1.5", "2 1 2"]);
    assert_said("1 1 1.5\n0 1 2\n", "tns", 3, &["line 2", "--first-index 0"]);
    assert_eq!(read("1 1 1.5\n0 1 2\n", "tns --first-index 0"), ["0 1 2", "1 1 1.5"]);
    assert_eq!(read("1,1,1.5\n", "tns --delimiter ,"), ["1 1 1.5"]);
}

#[test]
fn netflixs_movie_lines_become_a_column() {
    let file = "1:\n6,3,2005-03-02\n7,1,2005-03-05\n20:\n6,4,2005-03-08\n";
    assert_eq!(read(file, "table --mode user movie --value rating"), ["6 1 3", "6 20 4", "7 1 1"]);
    assert_said(file.replace(",4,", ",x,"), "table --mode user movie --value rating", 3, &["line 5", "`x`"]);
}
