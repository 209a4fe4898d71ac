//! Columns and units in doubt, and the advice that goes with them.

use crate::sandbox::Sandbox;

#[test]
fn a_role_or_a_unit_in_doubt_is_refused_and_the_advice_gives_the_right_answer() {
    let sandbox = Sandbox::new();
    for (name, text, options, cause, cure) in [
        (
            "t",
            "\"\",\"X\",\"lon\",\"lat\"\n\"1\",1,5,0\n\"2\",2,15,0\n",
            "",
            "--metric sphere",
            "--metric sphere",
        ),
        (
            "t",
            "\"\",\"X\",\"e\",\"n\"\n\"1\",1,5,0\n\"2\",4,15,0\n",
            "",
            "counts the rows",
            "--columns x=e,y=n",
        ),
        (
            "t",
            "x,y,u,g,r,i,z\n0,0,9,8,7,7,6\n10,0,9,8,7,7,5\n",
            "",
            "photometric",
            "--columns x=x,y=y,r=_",
        ),
        (
            "t",
            "x,y,g,r,i\n0,0,8,7,7\n10,0,8,7,7\n",
            "--columns x=x,y=y",
            "photometric",
            "--columns r=_",
        ),
        ("t.xyzr", "0.0 0.0 0.0 1.5 1\n11.5 0.0 0.0 1.5 1\n", "", "in doubt", "--columns x,y,z,r"),
        (
            "t",
            "Diameter (km),Long,Lat\n9,0,0\n9,10,0\n",
            "--columns x=Long,y=Lat",
            "in km",
            "--columns x=Long,y=Lat,r=_",
        ),
        (
            "t",
            "Lon,Lat,Diam_km\n0,0,9\n10,0,9\n",
            "--columns x,y,diameter",
            "in km",
            "--columns x,y",
        ),
        ("t", "x [nm],y [nm],z [µm]\n0,0,0\n10,0,1\n", "", "in um", "--columns x,y"),
        ("t", "x [Mpc/h],y [Mpc/h],r [kpc/h]\n0,0,5\n10,0,5\n", "", "in kpc/h", "--columns r=_"),
        ("t", ",0,1,2\n0,0.5,0,0\n1,10.5,0,0\n", "", "--columns _,x,y,r", "--columns _,x,y,r"),
    ] {
        sandbox.write(name, text);
        sandbox.refuses(&format!("distance {name} -k 2 {options}"), 1, &[cause]);
        let rows = sandbox.run(&format!("distance {name} -k 2 {cure}")).rows("k2");
        approx::assert_relative_eq!(rows.concat()[..], [10.0; 2], max_relative = 1e-12);
    }
}

#[test]
fn queries_must_be_in_the_unit_of_the_data() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "x (m),y (m)\n0,0\n");
    for (header, is_same) in
        [("x (km),y (km)", false), ("x (metres),y", true), ("x,y,r (cm)", true)]
    {
        sandbox.write("q", format!("{header}\n3,4\n"));
        match is_same {
            true => assert_eq!(sandbox.run("distance t -k 1 --queries q").out, "k1\n5.0\n"),
            false => sandbox.refuses("distance t -k 1 --queries q", 1, &["in km", "the data in m"]),
        }
    }
}

#[test]
fn what_was_probably_not_meant_is_done_with_a_warning() {
    let sandbox = Sandbox::new();
    for (text, options, warning, quiet_options) in [
        ("ra,dec\n359.9,0\n", "--columns x=ra,y=dec", "--metric sphere", "--metric sphere"),
        ("x,y,rad\n0,0,1\n", "", "--columns r=rad", "--columns r=_"),
        ("x,y\n0,0\n", "--periodic 2", "past half", "--periodic 3"),
        ("x,y,r\n0,0,2\n", "--periodic 3,_", "a ball's radius", "--periodic 4"),
        ("x,y\n0,0\n1,a\n1,b\n", "--skip-invalid", "over half", "--columns x"),
        ("X,east\n1,0.5\n2,0.5\n", "", "counts the rows", "--columns x=X"),
    ] {
        sandbox.write("t", text);
        let notes = |options| sandbox.run(&format!("count t --radius 1.5 {options}")).notes;
        assert!(
            notes(options)
                .lines()
                .any(|line| line.starts_with("warning: ") && line.contains(warning)),
            "{warning}"
        );
        assert!(!notes(quiet_options).contains("warning"), "{warning}");
    }
}

#[test]
fn skipping_is_suggested_only_where_most_rows_are_good() {
    let sandbox = Sandbox::new();
    sandbox.write("t", "x,y\n0,a\n1,1\n2,2\n");
    sandbox.refuses("info t", 1, &["--skip-invalid"]);
    sandbox.write("t", "x,y\n0,0\n1,a\n2,b\n");
    let message = sandbox.command("info t").output().unwrap().stderr;
    assert!(message.ends_with(b"is not a number, and most rows are bad\n"));
    sandbox.write("t", "x,y\n1,a\n2,b\n");
    sandbox.refuses("info t --skip-invalid", 1, &["every row", "line 2"]);
}

#[test]
fn a_negative_value_gets_its_options_own_message() {
    let sandbox = Sandbox::new();
    for (line, message) in [
        ("clusters t -k -3", "counts from 1"),
        ("plot t -k 1 --eps -1e-3 -o p", "at least 0"),
        ("info t --periodic -1,2", "above 0"),
        ("info t --threads -1", "from 1 to 1024"),
        ("info t --frame -1", "counts from 0"),
        ("build t -k 1 --eps 0.1 -o d --max-size -5M", "number of bytes"),
        ("distance t -k -1,2", "counts from 1"),
    ] {
        sandbox.refuses(line, 2, &[message]);
    }
}
