//! JSON Lines.

use super::{assert_said, files, read};

const FLAGS: &str = "table --mode u i --value v";

#[test]
fn keys_come_in_any_order_and_values_in_any_type() {
    let lines = r#"{"u": "0007", "i": 12.0, "text": "say \"NaN\", \\", "v": 1.234, "more": {"a": [1]}}

{"v": "2", "i": 99999999999999999998, "u": "caf\u00e9"}
{"v": NaN, "i": 99999999999999999999, "u": "x", "price": "2,5"}
{"i": ["a", "b"], "u": "x", "v": null}
{"i": 99999999999999999999, "u": true, "v": -1e3}"#;
    let expected = ["1 99999999999999999999 -1000", "0007 12 1.234", "café 99999999999999999998 2"];
    assert_eq!(read(lines, FLAGS), expected);
    assert_eq!(read(files::gzip(format!("\u{feff}{}", lines.replace('\n', "\r\n"))), FLAGS), expected);
    assert_eq!(read(r#"{"u": 1, "i": ["a", "b \"c\""], "v": true}"#, FLAGS), [r#"1 a|b "c" 1"#]);
}

#[test]
fn a_key_that_first_comes_after_megabytes_is_a_column_too() {
    let line = |k| format!("{{\"row\": {k}, \"a\": 1.5, \"padding\": \"{}\"}}\n", "x".repeat(1000));
    let lines = (0..2500).map(line).collect::<String>() + r#"{"row": 2500, "late": 7}"#;
    let found = read(&lines, "table --wide --mode row --except padding");
    assert_eq!((found.len(), found[2500].as_str()), (2501, "2500 late 7"));
    assert_said(lines + "\n{\"row\": 9, \"a\": ", "table --wide --mode row", 3, &["line 2502", "JSON object"]);
}

#[test]
fn other_json_and_bad_values_are_refused_with_their_cause() {
    assert_said("[\n  {\"u\": 1}\n]", FLAGS, 3, &["JSON array", "each line"]);
    assert_said("{\n  \"u\": 1\n}", FLAGS, 3, &["line 1", "one whole JSON object"]);
    assert_said("# export\n{\"u\": 1, \"i\": 2}\n", FLAGS, 3, &["line 1", "one whole JSON object"]);
    let first = r#"{"u": 1, "i": 1, "v": 1}"#;
    assert_said(format!("{first}\n\n{{\"u\": 1, \"v\": 2}}"), FLAGS, 3, &["line 3", "`i`", "--skip-incomplete"]);
    assert_said(format!("{first}\n{{\"u\": 1, \"i\": 2, \"v\": Infinity}}"), FLAGS, 3, &["line 2", "infinite"]);
}
