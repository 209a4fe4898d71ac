use std::collections::HashSet;
use std::fs;
use std::io::Cursor;

use nearball_testkit::Layout;

use crate::sandbox::Sandbox;

/// The colours of the picture that `line` draws.
fn colors(sandbox: &Sandbox, line: &str) -> HashSet<[u8; 3]> {
    sandbox.run(&format!("plot {line} -o p.png"));
    let mut reader = png::Decoder::new(Cursor::new(fs::read(sandbox.path("p.png")).unwrap()))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels.as_chunks().0.iter().copied().collect()
}

#[test]
fn a_heat_map_uses_the_whole_colour_scale() {
    let sandbox = Sandbox::new();
    sandbox.write_balls("solid.csv", &Layout::Grains.balls::<3>(200, 1));
    sandbox.write("single.csv", "x\n1e150\n");
    for line in ["solid.csv -k 5 --slice 0.3 --view -1,0,2,1", "single.csv -k 1"] {
        let colors = colors(&sandbox, line);
        assert!(colors.len() > 300 && colors.contains(&[68, 1, 84]), "{line}");
    }
    sandbox.refuses("plot solid.csv -o p.png", 2, &["-k"]);
    sandbox.refuses("plot solid.csv -k 1 --slice 1,2 -o p.png", 2, &["--slice"]);
}

#[test]
fn a_diagram_shows_near_and_far_cells() {
    let sandbox = Sandbox::new();
    sandbox.write_balls("balls.csv", &Layout::Clustered.balls::<2>(500, 1));
    sandbox.run("build balls.csv -k 50 --eps 0.5 -o d.nbd");
    let colors = colors(&sandbox, "d.nbd");
    // Blends of each rule's fill and edge, which the key does not have.
    for blend in [[94_u8, 137, 189], [205, 123, 75]] {
        assert!(colors.iter().any(|color| (0..3).all(|i| color[i].abs_diff(blend[i]) <= 1)));
    }
}

#[test]
fn each_cluster_has_a_colour_and_noise_is_grey() {
    let sandbox = Sandbox::new();
    sandbox.write("balls.csv", "x,y,z,r\n0,0,0,1\n2,0,0,1\n9,0,50,1\n9,2,50,1\n5,9,0,1\n");
    let (all, fewer) = (
        colors(&sandbox, "balls.csv --radius 0"),
        colors(&sandbox, "balls.csv --radius 0 --min-count 2"),
    );
    let vivid = |colors: &HashSet<[u8; 3]>, channel: usize| {
        colors.iter().any(|color| {
            (0..3).all(|i| i == channel || color[channel].saturating_sub(color[i]) > 60)
        })
    };
    assert!(vivid(&all, 2) && vivid(&fewer, 2) && all.difference(&fewer).count() > 10);
    assert!(fewer.contains(&[190; 3]));
    sandbox.write("balls.csv", "x,y,z,r\n0,0,0,1\n2,0,0,1\n9,0,50,1\n9,2,50,1\n5,9,200,1\n");
    let stable = colors(&sandbox, "balls.csv --min-cluster-size 2 --min-count 1");
    assert!(vivid(&stable, 2) && stable.contains(&[190; 3]));
}
