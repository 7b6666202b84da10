//! What an output may not replace or shadow, and what may not shadow it.

use super::{counts, npy, scene, to_bytes, write_envi};
use crate::sandbox::Sandbox;

const SHAPE: [usize; 3] = [6, 5, 4];
const SOLVE: &str = "--rank 2,2,2 --alpha 0 --shrink 0.01 --offsets true --max-iter 3";

/// The artifacts `d` and `m`, made of `scene.npy`.
fn solved() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("scene.npy", npy(&SHAPE, &scene(SHAPE)));
    sandbox.write("cells.csv", "row,column,band\n0,0,0\n");
    sandbox.shell(&format!("tcsi ingest cube scene.npy --observed 0.7 -o d | tcsi solve {SOLVE} -o m"));
    sandbox
}

/// Each of `commands` must exit with status 2 and change no file.
#[track_caller]
fn assert_refused(sandbox: &Sandbox, commands: &[&str], cause: &str) {
    let snapshot = || sandbox.shell("find . -type f | sort | xargs cksum");
    let before = snapshot();
    commands.iter().for_each(|command| sandbox.fails(command, 2, &[cause]));
    assert_eq!(snapshot(), before);
}

#[test]
fn no_output_replaces_a_source_wherever_it_or_the_artifacts_have_gone() {
    let sandbox = solved();
    sandbox.shell("ln -s scene.npy link.npy; ln -s . here");
    let commands = [
        "fill d m -o scene.npy",
        "fill d m -o link.npy",
        "fill d m -o here/d/../scene.npy",
        "predict m --cells cells.csv -o scene.npy",
        "predict m --cells cells.csv -o cells.csv",
        "complete link.npy -o scene.npy",
    ];
    assert_refused(&sandbox, &commands, "would replace an input");
    sandbox.shell("cp scene.npy copy.npy; tcsi fill d m -o copy.npy; cp scene.npy kept; echo >> scene.npy");
    assert_refused(&sandbox, &commands[..1], "would replace an input");
    sandbox.shell("mkdir -p far/away; mv d m far/away; mv kept renamed.npy");
    assert_refused(&sandbox, &["fill far/away/d far/away/m -o renamed.npy"], "would replace an input");
    sandbox.shell("cd far; for again in 1 2; do tcsi fill away/d away/m -o scene.npy; done");
}

#[test]
fn no_output_replaces_a_file_of_an_artifact_or_an_artifact_that_holds_a_source() {
    let sandbox = Sandbox::new();
    sandbox.run("synth movielens --users 30 --movies 20 --ratings 200 -o source");
    sandbox
        .shell(&format!("tcsi ingest movielens source --slices 2 -o d | tcsi solve {SOLVE} -o m; ln -s d/modes link"));
    let commands =
        ["recommend d m -o d/train.parquet", "fill d m -o link/user.parquet", "recommend d m -o m/manifest.yaml"];
    assert_refused(&sandbox, &commands, "a file of the artifact");
    assert_refused(&sandbox, &["recommend d m -o source/ratings.csv"], "would replace an input");
    assert_refused(&sandbox, &["eval d m -o source"], "holds the input");
    sandbox.shell("ln -s lists.csv latest; for again in 1 2; do tcsi recommend d m -o latest; done; test -L latest -a -s lists.csv");
}

#[test]
fn no_header_replaces_or_shadows_that_of_another_file() {
    let sandbox = solved();
    write_envi(&sandbox, "other", SHAPE, &scene(SHAPE), "");
    sandbox.shell("mv other.img other.raw; echo '#?RADIANCE' > sky.hdr");
    let commands = ["fill d m -o other.dat", "fill d m -o other.hdr", "fill d m -o other.raw.img"];
    assert_refused(&sandbox, &commands, "how other.raw is read");
    assert_refused(&sandbox, &["predict m --cells cells.csv -o other.hdr"], "how other.raw is read");
    assert_refused(&sandbox, &["fill d m -o sky.img"], "no ENVI header");
    assert_refused(&sandbox, &["complete scene.npy -o a.img --sd a.dat"], "another output");
    sandbox.shell(&format!("tcsi ingest cube other.raw -o d | tcsi solve {SOLVE} -o m"));
    assert_refused(&sandbox, &["fill d m -o other.dat", "fill d m -o other.raw"], "would replace an input");
}

#[test]
fn stale_sidecars_go_unless_another_file_has_them_too() {
    let sandbox = solved();
    write_envi(&sandbox, "out.img", [120, 1, 1], &[], "");
    sandbox.shell("rm out.img.img; for name in out.tif.msk out.tif.aux.xml out.tfw; do echo stale > $name; done");
    for name in ["out.img", "out.tif"] {
        sandbox.fails(&format!("fill d m -o {name}"), 0, &["removed"]);
        sandbox.run(&format!("fill d m -o {name}"));
        sandbox.run(&format!("ingest cube {name} -o back"));
        assert_eq!(sandbox.manifest("back")["summary"]["modes"][0]["size"], 6);
        assert_eq!(counts(&sandbox, "back"), [120, 0, 0]);
    }
    sandbox.write("out.tfw", to_bytes(&[0.0]));
    assert_refused(&sandbox, &["fill d m -o out.tiff"], "how out.tif is read");
}

#[test]
fn an_edited_manifest_is_refused_by_all_that_read_it() {
    let sandbox = solved();
    sandbox.shell("sed -i 's/^  scale: null/  scale: [0, 1]/' m/manifest.yaml");
    for command in ["predict m --cells cells.csv", "eval d m", "fill d m -o out.npy"] {
        sandbox.fails(command, 3, &["manifest.yaml", "damaged"]);
    }
}

#[test]
fn no_output_joins_or_replaces_the_bands_of_a_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("flat.npy", npy(&SHAPE[..2], &scene([6, 5, 1])));
    sandbox.shell("tcsi ingest cube flat.npy -o d | tcsi solve --plain --rank 1,1 --max-iter 2 -o m");
    sandbox.shell("tcsi fill d m -o bands/0.png; cp bands/0.png bands/1.png; tcsi ingest cube bands -o d");
    sandbox.run(&format!("solve d {SOLVE} -o m"));
    assert_refused(&sandbox, &["fill d m -o bands/filled.tif"], "would become a band");
    assert_refused(&sandbox, &["fill d m --band 0 -o bands/1.png"], "would replace an input");
    sandbox.run("fill d m -o bands/filled.npy");
}
