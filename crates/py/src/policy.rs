//! A policy that is written in Python.

use std::sync::Arc;

use missmark::{Capacity, Policy, Sweep};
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
        let start = move |capacity: Capacity| {
            let size = (capacity.amount(), if capacity.is_bytes() { "bytes" } else { "objects" });
            let methods = Python::attach(|py| Methods::of(&make.bind(py).call1(size)?));
            let methods = methods.map_err(|error| stop.set(error)).ok();
            Adapter { name: label.clone(), methods, stop: stop.clone() }
        };
        // Taking the interpreter for each request would cost more than the request.
        sweep.custom_policy_under_lock(&name, start, |serve| Python::attach(|_| serve()))
    }
}

struct Methods {
    hit: Py<PyAny>,
    miss: Option<Py<PyAny>>,
    remove: Option<Py<PyAny>>,
    evict: Py<PyAny>,
    admit: Py<PyAny>,
}

impl Methods {
    fn of(policy: &Bound<'_, PyAny>) -> PyResult<Self> {
        let method = |name| policy.getattr(name).map(Bound::unbind);
        let optional = |name| Ok::<_, PyErr>(policy.getattr_opt(name)?.map(Bound::unbind));
        let (miss, remove) = (optional("miss")?, optional("remove")?);
        Ok(Self {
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

    fn admit(&mut self, id: u32, size: u64) {
        self.call(|py, methods| methods.admit.call1(py, (id, size)));
    }
}
