//! Every reader on mutated files. `BRANCHWORK_FUZZ_ROUNDS` sets the number of rounds, and a failure names its seed.

use std::path::Path;

use super::*;
use crate::io::*;

/// Fragments that mutations insert.
#[rustfmt::skip]
const FRAGMENTS: [&[u8]; 40] = [
    b"\n", b"\r", b" ", b"\t", b"\xc3\xa9", b"\xe9", b"\xef\xbb\xbf", b"\xe2\x80\xa8", b"-", b"+", b"[", b"]", b":", b"::", b"^",
    b"*", b"/", b"->", b"<=", b"=", b"$", b"\\", b"#", b"'MARKER'", b"0", b"-1", b"1e999", b"1e308", b"1e-320", b"inf", b"-inf",
    b"nan", b"4294967295", b"4294967296", b"18446744073709551616", b"9007199254740993", b"1,5", b".", b"              ", b"e",
];

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let random_position = |rng: &mut Rng, bytes: &[u8]| rng.usize(..=bytes.len());
    // A whole word, or a whole line.
    let piece = |rng: &mut Rng, bytes: &[u8], ends: &[u8]| {
        let at = random_position(rng, bytes);
        let start = bytes[..at].iter().rposition(|byte| ends.contains(byte)).map_or(0, |before| before + 1);
        start..bytes[at..].iter().position(|byte| ends.contains(byte)).map_or(bytes.len(), |after| at + after)
    };
    let ends: &[u8] = [&b" \n"[..], b"\n"][rng.usize(..2)];
    let (at, whole, other) = (random_position(rng, bytes), piece(rng, bytes, ends), piece(rng, bytes, ends));
    let (fragment, copy) = (FRAGMENTS[rng.usize(..FRAGMENTS.len())].to_vec(), bytes[other].to_vec());
    match rng.u8(..7) {
        0 => drop(bytes.splice(at..bytes.len().min(at + rng.usize(..4)), fragment)),
        1 => drop(bytes.splice(at..bytes.len().min(at + 1), [rng.u8(1..)])),
        2 | 3 => drop(bytes.splice(whole, fragment)),
        4 => drop(bytes.splice(whole, copy)),
        5 => drop(bytes.splice(whole.start..whole.start, copy.into_iter().chain([ends[0]]))),
        _ => drop(bytes.drain(whole)),
    }
}

/// Both outcomes have to be common, or the mutations would be too mild or too severe to show anything.
fn fuzz(name: &str, sample: impl Fn(u64) -> Vec<u8>, read: impl Fn(&[u8]) -> Result<(), FileError>) {
    let rounds = std::env::var("BRANCHWORK_FUZZ_ROUNDS").map_or(2000, |rounds| rounds.parse().unwrap());
    let (samples, mut outcomes) = (Vec::from_iter((0..20).map(sample)), [0; 2]);
    for seed in 0..rounds {
        let (mut rng, mut bytes) = (Rng::with_seed(seed), samples[seed as usize % samples.len()].clone());
        (0..rng.usize(1..5)).for_each(|_| mutate(&mut rng, &mut bytes));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&bytes)));
        let result = outcome.unwrap_or_else(|_| panic!("{name}, seed {seed}:\n{}", String::from_utf8_lossy(&bytes)));
        assert!(result.as_ref().err().is_none_or(FileError::is_bad_input), "{name}, seed {seed}");
        outcomes[usize::from(result.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > rounds / 100), "{name}: {outcomes:?}");
}

#[test]
fn a_garbled_model_gives_an_error_or_a_valid_model() {
    let read = |name: &'static str| {
        move |bytes: &[u8]| parse_model(bytes, name, None).map(|loaded| loaded.model.validate().unwrap())
    };
    for name in ["m.mps", "m.lp"] {
        fuzz(name, |seed| written(&plain_model(seed), name).0, read(name));
    }
    let fixed = "NAME\nROWS\n N  cost\n L  a row\nCOLUMNS\n    a column  cost                 1   a row              2.5\nRHS\n              a row                4\nENDATA\n";
    fuzz("fixed", |_| fixed.into(), read("no extension"));
    let networks = [
        "c min\np min 3 3\nn 1 4\nn 3 -4\na 1 2 0 3 2\na 2 3 0 9 1\na 1 3 1 inf 5\n",
        "c max\np max 3 2\nn 1 s\nn 3 t\na 1 2 3\na 2 3 9\n",
        "c paths\np sp 3 2\nn 1 s\na 1 2 3\na 2 3 -1\n",
    ];
    fuzz("m.min", |seed| networks[seed as usize % 3].into(), read("m.min"));
}

#[test]
fn a_garbled_companion_file_gives_an_error_or_fits_the_model() {
    let text = "min\n x + y + z\nst\n a: x + z >= 1\n b: y >= 1\n c: x + y <= 9\ngeneral\n x y\nend\n";
    let (model, file) = (&load("m.lp", text).model, tempfile::NamedTempFile::new().unwrap());
    /// Reads a file, and returns whether the result fits the model.
    type CheckedFileReader<'a> = &'a dyn Fn(&Path) -> Result<bool, FileError>;
    let readers: [(&str, CheckedFileReader); 6] = [
        ("=obj= 2\nx 1\ny 1.5\n", &|path| {
            read_solution(path, model).map(|file| file.values.iter().all(|x| x.is_finite()))
        }),
        ("NAME m\n XU x c\n XL y b\n UL z\nENDATA\n", &|path| read_basis(path, model).map(|basis| basis.fits(model))),
        ("x 3 up 1 2\ny 1\n", &|path| read_hints(path, model).map(|hints| hints.len() <= 2)),
        ("row a\ncolumn x\nrow c\n", &|path| read_ordering(path, model).map(|ordering| ordering.fits(model))),
        ("cost x 1\nside b -2\n", &|path| {
            read_rates(path, model).map(|(costs, _)| costs.iter().all(|x| x.is_finite()))
        }),
        ("NBLOCKS\n2\nBLOCK 1\na\nBLOCK 2\nb\nMASTERCONSS\nc\n", &|path| {
            read_blocks(path, model).map(|blocks| blocks.check(model).is_ok())
        }),
    ];
    for (sample, read) in readers {
        fuzz(
            sample,
            |_| sample.into(),
            |bytes| {
                std::fs::write(file.path(), bytes).unwrap();
                read(file.path()).map(|fits| assert!(fits))
            },
        );
    }
}

#[test]
fn a_garbled_start_gives_an_error_or_finite_values() {
    let model = &load("m.lp", "max\n vans + drivers + r&d\nst\n funds: vans <= 3\ngeneral\n vans\nend").model;
    let (samples, file) = (super::starts::samples(), tempfile::NamedTempFile::new().unwrap());
    let read = |bytes: &[u8]| {
        std::fs::write(file.path(), bytes).unwrap();
        read_start(file.path(), model).map(|start| assert!(start.iter().all(|(_, value)| value.is_finite())))
    };
    fuzz("starts", |seed| samples[seed as usize % samples.len()].0.clone().into(), read);
}
