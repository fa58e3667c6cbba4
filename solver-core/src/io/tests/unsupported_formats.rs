//! Unsupported formats are named in the error.

use super::*;

fn error(name: &str, text: impl AsRef<[u8]>) -> String {
    parse_model(text.as_ref(), name, None).expect_err("the format is not read").to_string()
}

#[test]
fn an_unsupported_format_is_named_whatever_the_extension() {
    let cases = [
        ("max: 4a + b;\nc1: a + b <= 6;\nint a;\n", "lp_solve"),
        ("/* plan */\nmin: ;\n-a >= -8;\n", "lp_solve"),
        ("// plan\n4a + b; a + b >= 2; // least\n", "lp_solve"),
        ("! plan\nMAX 4 A + B\nST\n A + B < 6\nEND\n", "LINDO"),
        ("MAX 4 A + B\nSUBJECT TO\n 2)A + B < 6\nEND\n", "LINDO"),
        ("MAX 4 A + B\nST\n CAP) A + B < 6\nEND\n", "LINDO"),
        ("MAX 4 A + B\nST\n A + B < 6\nEND\nGIN A\n", "LINDO"),
        ("MODEL:\nMAX = 4*A + B;\nEND\n", "LINGO"),
        ("# plan\nvar a >= 0;\nmaximize gain: 4*a;\ns.t. cap: a <= 6;\nend;\n", "GMPL"),
        ("var a;\nmaximize gain: 4*a;\nsubto cap: a <= 6;\n", "ZIMPL"),
        ("* plan\nVariables a, z;\ngain.. z =E= 4*a;\n", "GAMS"),
        ("dvar float+ a;\nmaximize 4*a;\n", "OPL"),
        ("var 0..6: a;\nsolve maximize a;\n", "MiniZinc"),
        ("g3 1 1 0\t# problem plan\n 2 1 1 0 0\n", ".nl"),
        ("b3 1 1 0\n 2 1 1 0 0\n\0\0", ".nl"),
        ("* #variable= 2 #constraint= 1\nmin: +1 x1 ;\n", "OPB"),
        ("min: +4 x1 -1 x2;\n+1 x1 +1 ~x2 >= 1;\n", "OPB"),
        ("<?xml version=\"1.0\"?>\n<osil>\n</osil>\n", "OSiL"),
        ("<!DOCTYPE html>\n<html></html>", "web page"),
        ("{\"version\": {\"major\": 1, \"minor\": 7}, \"variables\": []}", "MathOptFormat"),
        ("{\"rows\": []}", "JSON"),
        ("VER\n3\nOBJSENSE\nMIN\n", "CBF"),
        ("STOCH plan\nINDEP DISCRETE\n", "SMPS"),
        ("Rar!\x1a\x07", "RAR"),
    ];
    for (text, format) in cases {
        for name in ["m.lp", "m.mps", "m"] {
            let message = error(name, text);
            assert!(message.contains(format), "{format}: {message}");
        }
    }
    let tar = [&b"m.mps"[..], &[0; 252], b"ustar\0\nROWS\n"].concat();
    assert!(error("m.tar", tar).contains("tar archive"));
}

#[test]
fn an_ordinary_error_is_attributed_to_no_other_format() {
    let faulty = [
        "\\ var x; max: y;\nMaximize\n gain: x(1) + y\nSubject To\n set + x(1) <=\nEnd\n",
        "max x\nst\n c: x <= 4;\nend\n",
        "* set up;\nNAME\nROWS\n Q a\n",
        "c set up;\np min 1 1\n",
        "",
    ];
    for text in faulty {
        assert!(!error("m", text).contains("looks like"), "{text}");
    }
    assert_eq!(load("m", "max x\nst\n x <= 4\nend\nfree software\n").warnings.len(), 1);
}
