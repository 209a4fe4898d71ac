//! Commands under `--metric sphere`, whose points are longitudes and latitudes.

use approx::assert_relative_eq;

use crate::sandbox::Sandbox;

#[test]
fn longitudes_and_latitudes_are_found_in_any_usual_spelling_and_order() {
    let sandbox = Sandbox::new();
    for (header, is_swapped, options) in [
        ("ra,dec", false, ""),
        ("Lat,Long", true, ""),
        ("_RAJ2000,_DEJ2000", false, ""),
        ("decimalLatitude,decimalLongitude", true, ""),
        ("DE_ICRS (deg),RA_ICRS (deg)", true, ""),
        ("latitude_deg,longitude_deg", true, ""),
        ("x,y", false, ""),
        ("", false, ""),
        ("", true, "--columns lat,lon"),
        ("b,l", true, "--columns lon=l,lat=b"),
    ] {
        let rows = if is_swapped { "60,359.9\n60,0.1" } else { "359.9,60\n0.1,60" };
        sandbox.write("s.csv", format!("{header}\n{rows}\n"));
        let run =
            |more: &str| sandbox.run(&format!("distance s.csv --metric sphere {options} {more}"));
        let apart = run("-k 1 --no-self").rows("k1");
        assert_relative_eq!(apart[0][0], 0.1, max_relative = 1e-6);
        assert_relative_eq!(
            run("-k 2 --sphere-radius 6371").rows("k2")[1][0],
            11.1195,
            max_relative = 1e-5
        );
        if !options.contains('=') {
            assert_eq!(run("-k 2 --queries s.csv").rows("k2"), apart, "{header}");
        }
    }
}

#[test]
fn what_a_sphere_cannot_take_is_refused_with_a_way_out() {
    let sandbox = Sandbox::new();
    for (text, words) in [
        ("lon,lat\n0,0\n45,120\n", ["line 3", "±90"]),
        ("lon,lat,r\n0,0,0\n1,1,2\n", ["line 3", "--columns r=_"]),
        ("Lon,Lat,Diam_km\n0,0,5\n", ["Diam_km", "--columns r=_"]),
        ("ra (h),dec\n0,0\n", ["is in h", "degrees"]),
        ("ra,dec,glon,glat\n0,0,0,0\n", ["several", "lon=ra,lat=dec"]),
        ("x,y,z\n0,0,0\n", ["not 3 coordinates", "--columns"]),
        ("a,b\n0,0\n", ["ra and dec", "--columns"]),
    ] {
        sandbox.write("s.csv", text);
        sandbox.refuses("count s.csv --radius 1 --metric sphere", 1, &words);
    }
    sandbox.write("s.csv", "ra,dec,radius\n0,0,5\n");
    assert_eq!(
        sandbox.run("count s.csv --radius 1 --metric sphere --columns r=_").out,
        "count\n1\n"
    );
    sandbox.refuses("count s.csv --radius 1", 1, &["--metric sphere"]);
}
