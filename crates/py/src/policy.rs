//! A policy that is written in Python.

use std::sync::Arc;

use missmark::{Access, Capacity, Parameters, Plugin, Policy, Sweep};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::interrupt::Stop;

/// One of a call's `policies`.
#[derive(FromPyObject)]
pub enum Choice {
    BuiltIn(String),
    /// A name, and a function from an amount and its unit to an empty policy.
    Own(String, Py<PyAny>),
}

impl Choice {
    pub fn add_to(self, sweep: Sweep, stop: &Arc<Stop>) -> Sweep {
        let (name, make) = match self {
            Self::BuiltIn(name) => return sweep.policies([name]),
            Self::Own(name, make) => (name, make),
        };
        let (label, stop) = (Arc::<str>::from(&*name), stop.clone());
        // Only a `Plugin` has wishes. A method of any other class may mean something else.
        let wishes = Python::attach(|py| make.getattr(py, "wishes")?.extract::<[bool; 3]>(py)).ok();
        let start = move |capacity: Capacity, parameters: Vec<(&str, &str)>| {
            let (amount, unit) =
                (capacity.amount(), if capacity.is_bytes() { "bytes" } else { "objects" });
            let methods = Python::attach(|py| match wishes {
                Some(_) => Methods::of(&make.bind(py).call1((amount, unit, parameters))?, true),
                None => Methods::of(&make.bind(py).call1((amount, unit))?, false),
            });
            let methods = methods.map_err(|error| stop.set(error)).ok();
            Adapter { name: label.clone(), methods, stop: stop.clone() }
        };
        // Taking the interpreter for each request would cost more than the request.
        let hold = |serve: &mut dyn FnMut()| Python::attach(|_| serve());
        let Some(wishes) = wishes else {
            return sweep.custom_policy_under_lock(&name, move |it| start(it, Vec::new()), hold);
        };
        let plugin =
            Plugin::new(&name, move |it, given: &Parameters| Ok(start(it, given.all().collect())));
        let grants = [Plugin::seeing_requests, Plugin::seeing_next_uses, Plugin::reusing_ids];
        let granted = grants.into_iter().zip(wishes).filter(|it| it.1);
        sweep.plugin(granted.fold(plugin.under_lock(hold), |plugin, (grant, _)| grant(plugin)))
    }
}

struct Methods {
    hit: Py<PyAny>,
    miss: Option<Py<PyAny>>,
    remove: Option<Py<PyAny>>,
    request: Option<Py<PyAny>>,
    admits: Option<Py<PyAny>>,
    next_victim: Option<Py<PyAny>>,
    evict: Py<PyAny>,
    admit: Py<PyAny>,
}

impl Methods {
    fn of(policy: &Bound<'_, PyAny>, is_plugin: bool) -> PyResult<Self> {
        let method = |name| policy.getattr(name).map(Bound::unbind);
        let optional = |name| Ok::<_, PyErr>(policy.getattr_opt(name)?.map(Bound::unbind));
        let (miss, remove) = (optional("miss")?, optional("remove")?);
        let further = |name| if is_plugin { optional(name) } else { Ok(None) };
        Ok(Self {
            request: further("request")?,
            admits: further("admits")?,
            next_victim: further("next_victim")?,
            hit: method("hit")?,
            miss,
            remove,
            evict: method("evict")?,
            admit: method("admit")?,
        })
    }
}

struct Adapter {
    name: Arc<str>,
    methods: Option<Methods>,
    stop: Arc<Stop>,
}

impl Adapter {
    /// An exception stops the whole call, which then raises it. Nothing is called after that.
    fn call<T>(&self, call: impl FnOnce(Python<'_>, &Methods) -> PyResult<T>) -> Option<T> {
        let methods = self.methods.as_ref().filter(|_| !self.stop.is_set())?;
        Python::attach(|py| call(py, methods)).map_err(|error| self.stop.set(error)).ok()
    }
}

impl Policy for Adapter {
    fn hit(&mut self, id: u32) {
        self.call(|py, methods| methods.hit.call1(py, (id,)));
    }

    fn miss(&mut self, id: u32) {
        self.call(|py, methods| {
            methods.miss.as_ref().map(|miss| miss.call1(py, (id,))).transpose()
        });
    }

    fn evict(&mut self) -> Option<u32> {
        self.call(|py, methods| {
            let victim = methods.evict.bind(py).call0()?;
            victim.extract::<u32>().map_err(|_| {
                let name = &self.name;
                PyTypeError::new_err(format!(
                    "policy {name} must evict the id of a cached object, not {victim:?}"
                ))
            })
        })
    }

    /// After an exception the call is stopping anyway, and that is the error to raise.
    fn remove(&mut self, id: u32) -> bool {
        let remove = |py: Python<'_>, it: &Methods| {
            it.remove.as_ref().map(|it| it.call1(py, (id,))).transpose()
        };
        self.call(remove).is_none_or(|called| called.is_some())
    }

    fn request(&mut self, access: &Access) {
        let &Access { id, micros, is_write, size, cost, next_use, .. } = access;
        let arguments = (id, micros, is_write, size, cost, next_use);
        self.call(|py, methods| {
            methods.request.as_ref().map(|it| it.call1(py, arguments)).transpose()
        });
    }

    fn admits(&mut self, id: u32, size: u64) -> bool {
        let ask = |py: Python<'_>, it: &Methods| {
            it.admits.as_ref().map_or(Ok(true), |it| it.call1(py, (id, size))?.is_truthy(py))
        };
        self.call(ask).unwrap_or(true)
    }

    fn next_victim(&mut self) -> Option<u32> {
        self.call(|py, it| {
            it.next_victim.as_ref().map(|it| it.call0(py)?.extract::<u32>(py)).transpose()
        })?
    }

    fn admit(&mut self, id: u32, size: u64) {
        self.call(|py, methods| methods.admit.call1(py, (id, size)));
    }
}
