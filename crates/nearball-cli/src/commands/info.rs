//! `nearball info`.

use anyhow::Result;
use nearball::diagram::Kind;
use nearball_dynamic::Diagram;
use serde_json::{Value, json};

use super::source::{Loaded, Source};
use crate::args::Info;
use crate::console::Console;
use crate::input::Reader;
use crate::output::Sink;

pub(super) fn run(args: &Info, mut sink: Sink, console: Console) -> Result<()> {
    let facts = match Source::open(&args.data, console)? {
        Source::Data(data) => of_data(args, *data, console)?,
        Source::Diagram(diagram) => of_diagram(&diagram),
    };

    if args.json {
        sink.write(format!("{facts}\n").as_bytes())?;
    } else {
        for (name, value) in
            facts.as_object().into_iter().flatten().filter(|fact| !fact.1.is_null())
        {
            let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            sink.write(format!("{name:<16}{value}\n").as_bytes())?;
        }
    }
    sink.finish()
}

fn of_data(args: &Info, data: Reader, console: Console) -> Result<Value> {
    let data = Loaded::read(&args.data, data, console)?;
    let index = data.index(&args.data)?;
    let overlap = index.find_overlap()?.map(|(a, b)| [data.rows.of(a), data.rows.of(b)]);
    let ((centers, radii), dimension) = (index.to_balls(), index.dimension());
    let corner = |pick: fn(f64, f64) -> f64| -> Option<Vec<f64>> {
        (0..dimension)
            .map(|axis| centers.chunks(dimension).map(|at| at[axis]).reduce(pick))
            .collect()
    };
    Ok(json!({
        "n": index.len(),
        "dimension": dimension,
        "disjoint": overlap.is_none(),
        "overlap": overlap,
        "min": corner(f64::min),
        "max": corner(f64::max),
        "min_radius": radii.iter().copied().reduce(f64::min),
        "max_radius": radii.iter().copied().reduce(f64::max),
        "index_bytes": index.memory_usage(),
    }))
}

fn of_diagram(diagram: &Diagram) -> Value {
    let summary = diagram.summary();
    let reason =
        if let Kind::Linear(reason) = summary.kind { Some(reason.to_string()) } else { None };
    json!({
        "n": summary.n,
        "dimension": summary.dimension,
        "kind": if diagram.is_field() { "field" } else { summary.kind.name() },
        "reason": reason,
        "k": summary.k,
        "eps": summary.eps,
        "bytes": summary.bytes,
        "cells": summary.cells,
        "near_cells": summary.near_cells,
        "far_cells": summary.far_cells,
        "clusters": summary.clusters,
        "witnesses": summary.witnesses,
        "format_version": summary.format_version,
    })
}
