//! A policy that is written in Python.

use std::sync::Arc;

use missmark_policy::{Policy, Recipe};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::call::Stop;

/// `make` is given a capacity, and returns an empty policy. The interpreter is held for a batch at
/// a time, as taking it for each request would cost more than the request.
pub fn recipe(name: &str, make: Py<PyAny>, stop: Arc<Stop>) -> Recipe {
    let label: Arc<str> = name.into();
    let factory = move |capacity: missmark_policy::Capacity| -> Box<dyn Policy> {
        let methods = Python::attach(|py| Methods::of(&make.bind(py).call1((capacity.amount(),))?));
        let methods = methods.map_err(|error| stop.set(error)).ok();
        Box::new(Adapter { name: label.clone(), methods, stop: stop.clone() })
    };
    Recipe::custom_in_turns(name, factory, |serve| Python::attach(|_| serve()))
}

struct Methods {
    hit: Py<PyAny>,
    miss: Option<Py<PyAny>>,
    evict: Py<PyAny>,
    admit: Py<PyAny>,
}

impl Methods {
    fn of(policy: &Bound<'_, PyAny>) -> PyResult<Self> {
        let method = |name| policy.getattr(name).map(Bound::unbind);
        let miss = policy.getattr_opt("miss")?.map(Bound::unbind);
        Ok(Self { hit: method("hit")?, miss, evict: method("evict")?, admit: method("admit")? })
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

    fn admit(&mut self, id: u32, size: u64) {
        self.call(|py, methods| methods.admit.call1(py, (id, size)));
    }
}
