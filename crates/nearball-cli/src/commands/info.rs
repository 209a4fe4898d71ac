//! `nearball info` describes data, a saved index, a diagram or a field, as text or as JSON.

use anyhow::Result;
use nearball::diagram::{Function, Kind};
use nearball::points::file::Header;
use nearball_dynamic::{Diagram, Error, Space};
use serde_json::{Value, json};

use super::data::{OpenData, copy_balls};
use super::source::Source;
use crate::args::Info;
use crate::console::Console;
use crate::output::Sink;

pub(super) fn run(args: &Info, mut sink: Sink, console: Console) -> Result<()> {
    let facts = match Source::open(&args.data, console)? {
        Source::Data(data) => of_data(*data)?,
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

fn of_data(data: OpenData) -> Result<Value> {
    let data = data.load()?;
    let index = data.index()?;
    // Two of the metrics have no overlap check, and a saved index cannot be asked for another.
    let overlap = match index.find_overlap() {
        Err(Error::Metric { .. }) if data.is_saved() => None,
        found => Some(found?.map(|(a, b)| [data.rows.of(a), data.rows.of(b)])),
    };
    let ((centers, radii), dimension) = (copy_balls(&index)?, index.dimension());
    let corner = |pick: fn(f64, f64) -> f64| -> Option<Vec<f64>> {
        (0..dimension)
            .map(|axis| centers.chunks(dimension).map(|at| at[axis]).reduce(pick))
            .collect()
    };
    let mut facts = json!({
        "n": index.len(),
        "dimension": dimension,
        "disjoint": overlap.map(|overlap| overlap.is_none()),
        "overlap": overlap,
        "min": corner(f64::min),
        "max": corner(f64::max),
        "min_radius": radii.iter().copied().reduce(f64::min),
        "max_radius": radii.iter().copied().reduce(f64::max),
        "index_bytes": index.memory_usage(),
    });
    if data.is_saved() {
        facts["kind"] = "index".into();
        add_space(&mut facts, index.space());
        facts["format_version"] = Header::VERSION.into();
    }
    Ok(facts)
}

fn of_diagram(diagram: &Diagram) -> Value {
    let summary = diagram.summary();
    let reason =
        if let Kind::Linear(reason) = summary.kind { Some(reason.to_string()) } else { None };
    let mut facts = json!({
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
    });
    let (function, space) = (summary.function, diagram.space());
    let is_plain = matches!(function, Function::KthDistance { .. })
        && !summary.is_weighted
        && space == Space::default();
    if !is_plain {
        facts["function"] = match function {
            Function::KthDistance { .. } => "kth",
            Function::MeanDistance { .. } => "mean",
            _ => "own",
        }
        .into();
        if function.k().is_none_or(|k| k != summary.k as f64) {
            facts["k"] = json!(function.k());
        }
        facts["power"] = json!(function.power());
        facts["weighted"] = summary.is_weighted.into();
        facts["centroids"] = summary.centroids.into();
        add_space(&mut facts, &space);
    }
    facts
}

fn add_space(facts: &mut Value, space: &Space) {
    facts["metric"] = space.metric.name().into();
    facts["periods"] = json!(space.is_periodic().then_some(&space.periods));
    facts["sphere_radius"] = json!(space.sphere_radius);
}
