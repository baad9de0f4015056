//! Keyword arguments as the library's settings.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use missmark::cpu::{Hierarchy, LevelName};
use missmark::{Curve, Error, Generator, GroupBy, Output, Resources, Sweep, Trace, parse};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::interrupt::Stop;
use crate::policy::Choice;
use crate::spelling::keyword;

/// A call's keyword arguments. One that is absent or `None` leaves the library's default.
pub struct Keywords<'py> {
    values: Bound<'py, PyDict>,
    pub stop: Arc<Stop>,
}

impl<'py> FromPyObject<'_, 'py> for Keywords<'py> {
    type Error = PyErr;

    fn extract(values: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self { values: values.cast::<PyDict>()?.to_owned(), stop: Arc::default() })
    }
}

/// Sets each keyword that was given: `builder; "keyword" parser => method, ...`.
macro_rules! set {
    ($keywords:expr, $builder:expr; $($name:literal $parse:expr => $method:ident),* $(,)?) => {{
        let mut builder = $builder;
        $(if let Some(value) = $keywords.parsed($name, $parse)? {
            builder = builder.$method(value);
        })*
        builder
    }};
}

type SetText = fn(Trace, &str) -> Trace;

fn text(text: &str) -> Result<String, Error> {
    Ok(text.to_owned())
}

fn invalid(name: &str) -> impl Fn(Error) -> PyErr {
    move |error| PyValueError::new_err(format!("{name}: {}", error.message().spelled(keyword)))
}

impl<'py> Keywords<'py> {
    pub fn py(&self) -> Python<'py> {
        self.values.py()
    }

    fn get(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.values.get_item(name)?.filter(|value| !value.is_none()))
    }

    pub fn value<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        self.get(name)?.map(|value| value.extract().map_err(Into::into)).transpose()
    }

    fn is_true(&self, name: &str) -> PyResult<bool> {
        self.get(name)?.map_or(Ok(false), |value| value.is_truthy())
    }

    /// A number and its spelling as text are the same value: `4096` and `"4KiB"`.
    pub fn parsed<T>(
        &self,
        name: &str,
        parse: fn(&str) -> Result<T, Error>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.get(name)? else { return Ok(None) };
        parse(&value.str()?.to_string_lossy()).map(Some).map_err(invalid(name))
    }

    /// One text, or a list of them.
    fn texts(&self, name: &str) -> PyResult<Vec<String>> {
        let many = self.value::<Vec<String>>(name).map(Option::unwrap_or_default);
        many.or_else(|_| Ok(self.value::<String>(name)?.into_iter().collect()))
    }

    /// The trace, to be read as the keywords say.
    pub fn reading(&self, trace: Trace) -> PyResult<Trace> {
        let mut trace = set!(self, trace.skip_bad_lines(self.is_true("skip_bad_lines")?);
            "limit" parse::count => limit,
            "ops" parse::ops => ops,
            "block_size" parse::block_size => block_size,
            "key_col" text => key_column,
            "size_col" text => size_column,
            "time_col" text => time_column,
            "op_col" text => op_column,
            "ttl_col" text => ttl_column,
            "offset_col" text => offset_column,
            "count_col" text => count_column,
            "cost_col" text => cost_column,
            "prediction_col" text => prediction_column,
            "unit" parse::bytes => unit,
            "offset_unit" parse::bytes => offset_unit,
            "size_unit" parse::bytes => size_unit,
            "delimiter" parse::delimiter => delimiter,
            "decimal" parse::decimal_mark => decimal_mark,
        );
        let named: [(_, SetText); 5] = [
            ("format", Trace::format),
            ("member", Trace::member),
            ("time_format", Trace::time_format),
            ("op_names", Trace::op_names),
            ("time_unit", Trace::time_unit),
        ];
        for (name, set) in named {
            if let Some(value) = self.parsed(name, text)? {
                trace = set(trace, &value);
            }
        }
        if let Some(header) = self.get("header")? {
            trace = trace.header(header.is_truthy()?);
        }
        Ok(trace.hex(self.is_true("hex")?))
    }

    /// The trace, with the groups and their costs that the keywords give.
    pub fn grouped(&self, trace: Trace) -> PyResult<Trace> {
        let trace = set!(self, trace; "by" str::parse::<GroupBy> => by);
        Ok(match self.value::<BTreeMap<String, f64>>("cost") {
            Ok(costs) => trace.costs(costs.unwrap_or_default()),
            Err(_) => set!(self, trace; "cost" parse::costs => costs),
        })
    }

    pub fn resources(&self) -> PyResult<Resources> {
        let stop = self.stop.clone();
        let mut resources = Resources::new().watch(move |_| match stop.is_set() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        });
        if let Some(folder) = self.value::<PathBuf>("temp_dir")? {
            resources = resources.temp_dir(folder);
        }
        Ok(set!(self, resources;
            "threads" |it| Ok(parse::count(it)? as usize) => threads,
            "memory" |it| Ok(parse::bytes(it)?.get()) => memory,
        ))
    }

    /// With the `usual` policies and sizes, where the call names none.
    pub fn sweep(&self, usual_policies: &[&str], usual_sizes: &[&str]) -> PyResult<Sweep> {
        let mut sweep = match self.value::<Vec<Choice>>("policies")? {
            Some(choices) => {
                choices.into_iter().fold(Sweep::new(), |sweep, it| it.add_to(sweep, &self.stop))
            }
            None => Sweep::new().suitable_policies(usual_policies),
        };
        sweep = match self.value::<Vec<String>>("sizes")? {
            Some(sizes) => sweep.sizes(sizes),
            None => sweep.sizes(usual_sizes),
        };
        if let Some(places) = self.value::<Vec<usize>>("only")? {
            sweep = sweep.only(places);
        }
        sweep = sweep.kv(self.is_true("kv")?).no_fill(self.is_true("no_fill")?);
        sweep = sweep.split(self.is_true("split")?).exclusive(self.is_true("exclusive")?);
        sweep = sweep.prefix(self.is_true("prefix")?);
        sweep = self.value::<PathBuf>("model")?.into_iter().fold(sweep, Sweep::model);
        sweep = self.value("element_bytes")?.into_iter().fold(sweep, Sweep::element_bytes);
        sweep = self.value::<PathBuf>("preload")?.into_iter().fold(sweep, Sweep::preload);
        sweep = self.texts("front")?.iter().fold(sweep, |sweep, tier| sweep.front(tier));
        Ok(set!(self, sweep.verified(self.is_true("verify")?).resources(self.resources()?);
            "warmup" text => warmup,
            "seed" parse::seed => seed,
            "sample" parse::share => sample,
            "server" text => server,
            "fill" parse::fill => fill,
            "ttl" text => ttl,
            "overhead" parse::overhead => overhead,
            "writes" parse::writes => writes,
            "read_ahead" parse::seed => read_ahead,
            "block_tokens" parse::count => block_tokens,
            "token_bytes" parse::bytes => token_bytes,
            "every" parse::count => every,
            "top" |it| Ok(parse::count(it)? as usize) => top,
        ))
    }

    pub fn curve(&self, usual_policies: &[&str]) -> PyResult<Curve> {
        let curve = Curve::new(self.sweep(usual_policies, &[])?).in_bytes(self.is_true("bytes")?);
        Ok(
            set!(self, curve; "target" parse::share => target, "target_hit" parse::share => target_hit),
        )
    }

    pub fn hierarchy(&self) -> PyResult<Hierarchy> {
        let mut hierarchy = Hierarchy::new()
            .policies(self.value::<Vec<String>>("policies")?.unwrap_or_default())
            .host(self.is_true("host")?)
            .inclusive(self.is_true("inclusive")?)
            .classify(self.is_true("classify")?)
            .verified(self.is_true("verify")?)
            .resources(self.resources()?);
        for level in LevelName::ALL {
            if let Some(geometry) = self.parsed(level.name(), text)? {
                hierarchy = hierarchy.level(level, &geometry);
            }
        }
        for text in self.texts("prefetch")? {
            let (level, prefetcher) = parse::prefetch(&text).map_err(invalid("prefetch"))?;
            hierarchy = hierarchy.prefetch(level, prefetcher);
        }
        if let Some(path) = self.value::<PathBuf>("callgrind")? {
            hierarchy = hierarchy.callgrind(path);
        }
        Ok(set!(self, hierarchy;
            "by" parse::code_unit => by,
            "top" parse::count => top,
            "count" parse::counting => counting,
            "warmup" text => warmup,
            "seed" parse::seed => seed,
        ))
    }

    pub fn generator(&self, mut generator: Generator) -> PyResult<Generator> {
        if let Some((smallest, largest)) = self.parsed("object_size", parse::byte_range)? {
            generator = generator.object_sizes(smallest, largest);
        }
        if let Some(alpha) = self.value("alpha")? {
            generator = generator.alpha(alpha);
        }
        Ok(set!(self, generator;
            "requests" parse::count => requests,
            "objects" parse::count => objects,
            "seed" parse::seed => seed,
        ))
    }

    pub fn output(&self, path: PathBuf) -> PyResult<Output> {
        let mut output = Output::file(path);
        if let Some(format) = self.parsed("to", text)? {
            output = output.output_format(&format);
        }
        if let Some(level) = self.value("level")? {
            output = output.level(level);
        }
        Ok(output)
    }
}
