//! `nearball info`.

use anyhow::Result;
use nearball::diagram::Kind;
use serde_json::{Value, json};

use super::in_dimension;
use super::source::{Source, load_diagram, read_index};
use crate::args::Info;
use crate::console::Console;
use crate::input::Reader;
use crate::output::{Sink, check_distinct};

pub(super) fn run(args: &Info, console: Console) -> Result<()> {
    check_distinct(&[Some(&args.data.path)], &[args.output.output.as_deref()])?;
    let facts = match Source::open(&args.data, console)? {
        Source::Data(data) => in_dimension!(data.dimension(), of_data(args, *data)),
        Source::Diagram(dimension) => in_dimension!(dimension, of_diagram(args)),
    }?;

    let mut sink = Sink::new(args.output.output.as_deref())?;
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

fn of_data<const D: usize>(args: &Info, data: Reader) -> Result<Value> {
    let (index, rows) = read_index::<D>(&args.data, data)?;
    let overlap = index.as_range().find_overlap().map(|(a, b)| [rows.of(a), rows.of(b)]);
    let bounds = index.as_range().as_points().bounds();
    let radii = || index.balls().map(|ball| ball.radius);
    Ok(json!({
        "n": index.len(),
        "dimension": D,
        "disjoint": overlap.is_none(),
        "overlap": overlap,
        "min": bounds.map(|bounds| bounds.min.to_vec()),
        "max": bounds.map(|bounds| bounds.max.to_vec()),
        "min_radius": radii().reduce(f64::min),
        "max_radius": radii().reduce(f64::max),
        "index_bytes": index.memory_usage(),
    }))
}

fn of_diagram<const D: usize>(args: &Info) -> Result<Value> {
    let summary = load_diagram::<D>(&args.data)?.summary();
    let reason =
        if let Kind::Linear(reason) = summary.kind { Some(reason.to_string()) } else { None };
    Ok(json!({
        "n": summary.n,
        "dimension": summary.dimension,
        "kind": summary.kind.name(),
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
    }))
}
