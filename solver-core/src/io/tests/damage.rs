//! Files as editors save them, and files that were cut short or garbled.

use std::io::Read;

use super::*;

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let model = random_model(&mut Rng::with_seed(2), short_number, |kind, k| format!("{kind}é{k}"));
    for name in ["m.mps", "m.lp"] {
        let text = String::from_utf8(written(&model, name).0).unwrap();
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let marked = format!("\u{feff}{text}");
        let variants = [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            text.replace('\n', " \t\n\n").trim_end().into(),
            text.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            marked.into_bytes(),
        ];
        for (variant, bytes) in variants.iter().enumerate() {
            assert_eq!(load("no extension", bytes).model, model, "{name}, variant {variant}");
        }
    }
}

#[test]
fn lines_are_counted_across_blocks() {
    // Lines of three bytes put a block's end between a carriage return and its line feed.
    let text = format!("{}ROWS\r\n Q  row\r\n", "*\r\n".repeat(100_000));
    assert_rejected(parse_model(text.as_bytes(), "m", None), 100_002, "not a row type");
    let long = format!("min\n{}\nend", " + x".repeat(100_000));
    assert_eq!(load("m", long).model.cost[Col(0)], 100_000.0);
}

#[test]
fn a_file_cut_anywhere_is_rejected() {
    for (seed, name) in (0..12).zip(["m.mps", "m.lp", "m.mps.gz", "m.lp.gz"].into_iter().cycle()) {
        let bytes = written(&plain_model(seed), name).0;
        let needed = bytes.len() - usize::from(!name.ends_with("gz"));
        for length in 0..needed {
            let error = parse_model(&bytes[..length], name, None).expect_err("a part of a file is no model");
            assert!(error.is_bad_input() && error.to_string().contains(name), "{error}");
        }
    }
}

#[test]
fn a_wrong_gzip_checksum_is_rejected() {
    for name in ["m.mps.gz", "m.lp.gz"] {
        let mut bytes = written(&plain_model(1), name).0;
        let checksum = bytes.len() - 6;
        bytes[checksum] ^= 1;
        assert!(parse_model(&bytes[..], name, None).unwrap_err().to_string().contains("damaged"));
    }
}

#[test]
fn what_is_not_text_is_rejected_with_the_reason() {
    assert!(parse_model(&b"PK\x03\x04"[..], "m.mps", None).unwrap_err().to_string().contains("zip"));
    assert_rejected(parse_model(std::io::repeat(0).take(1 << 40), "m.mps", None), 1, "not text");
    assert_rejected(parse_model(&b"\n\n"[..], "m", None), 2, "empty");
}
