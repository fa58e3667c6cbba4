//! The native half of the Python package, `branchwork._native`. Arrays are passed as bytes in native byte order.

mod model;

use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use branchwork::{Col, Flow, Solution, Solver};
use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use self::model::PythonModel;

create_exception!(branchwork, InputError, PyValueError, "A model, file or option is malformed or not supported.");
create_exception!(branchwork, SolverError, PyRuntimeError, "A solve reached no status, as when its cluster is gone.");

/// The same allocator as in the `branchwork` binary, so that the wheel's command is as fast.
#[global_allocator]
static ALLOCATOR: branchwork::CommandAllocator<mimalloc::MiMalloc> = branchwork::CommandAllocator(mimalloc::MiMalloc);

/// How often Python's signal handlers are run during a solve.
const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(25);

/// The stack size of the solving thread, which is no less than a main thread has.
const SOLVER_STACK_BYTES: usize = 16 << 20;

fn to_python_error(error: branchwork::Error) -> PyErr {
    match error {
        branchwork::Error::Refused(cause) => InputError::new_err(cause),
        other => SolverError::new_err(other.to_string()),
    }
}

/// The arguments of a solve, as the Python half passes them in a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct PythonSolveRequest {
    coordinator: Option<String>,
    threads: u32,
    options: Vec<(String, String)>,
    start: Vec<(u32, f64)>,
    log: Option<Py<PyAny>>,
    progress: Option<Py<PyAny>>,
}

/// The first exception of a callback or of a signal handler. It stops the solve, and is raised afterwards.
#[derive(Default)]
struct PendingException {
    error: Mutex<Option<PyErr>>,
    interrupt: Mutex<Option<Arc<AtomicBool>>>,
}

impl PendingException {
    /// Returns the value of a call into Python, or keeps its exception and interrupts the solve.
    fn catch<T>(&self, outcome: PyResult<T>) -> Option<T> {
        let value =
            outcome.map_err(|error| self.error.lock().map(|mut first| _ = first.get_or_insert(error)).ok()).ok();
        self.interrupt_if_raised();
        value
    }

    fn interrupt_if_raised(&self) {
        if self.error.lock().is_ok_and(|error| error.is_some())
            && let Ok(interrupt) = self.interrupt.lock()
        {
            interrupt.iter().for_each(|flag| flag.store(true, Ordering::Relaxed));
        }
    }
}

fn run(
    model: &branchwork::Model,
    request: &PythonSolveRequest,
    pending: &PendingException,
) -> Result<Solution, branchwork::Error> {
    let mut solver = request.coordinator.as_deref().map_or_else(Solver::new, Solver::cluster);
    pending.interrupt.lock().into_iter().for_each(|mut flag| *flag = Some(solver.interrupt_flag()));
    for (name, value) in &request.options {
        solver.set(name, value)?;
    }
    if let Some(log) = &request.log {
        solver.on_log(|line| Python::attach(|py| _ = pending.catch(log.call1(py, (line,)))));
    }
    if let Some(progress) = &request.progress {
        solver.on_progress(|now| {
            let fields = (now.seconds, now.iterations, now.nodes, now.open_nodes, now.objective, now.bound, now.gap);
            let stops =
                Python::attach(|py| pending.catch(progress.call1(py, fields).and_then(|stop| stop.is_truthy(py))));
            if stops == Some(false) { Flow::Continue } else { Flow::Stop }
        });
    }
    let start: Vec<_> = request.start.iter().map(|&(col, value)| (Col(col), value)).collect();
    solver.threads(request.threads).solve_with_start(model, &start)
}

/// Solves on a thread of its own, so that this one can run signal handlers. Returns the result's fields, and the
/// exception that has stopped the solve if one has.
#[pyfunction]
fn solve<'py>(
    py: Python<'py>,
    model: &PythonModel,
    request: PythonSolveRequest,
) -> PyResult<(Bound<'py, PyDict>, Option<PyErr>)> {
    let (pending, (sender, ended)) = (PendingException::default(), mpsc::channel());
    let (request, shared) = (&request, &pending);
    let outcome = py.detach(move || {
        std::thread::scope(|scope| {
            let solving = std::thread::Builder::new().stack_size(SOLVER_STACK_BYTES);
            let solving = solving.spawn_scoped(scope, move || drop(sender.send(run(&model.0, request, shared))))?;
            loop {
                match ended.recv_timeout(SIGNAL_POLL_INTERVAL) {
                    Ok(outcome) => return Ok(outcome),
                    Err(mpsc::RecvTimeoutError::Timeout) => _ = shared.catch(Python::attach(|py| py.check_signals())),
                    Err(mpsc::RecvTimeoutError::Disconnected) => break,
                }
            }
            drop(solving.join());
            Err(SolverError::new_err("the solver panicked"))
        })
    });
    let error = pending.error.into_inner().ok().flatten();
    match (outcome?, error) {
        (Ok(solution), error) => Ok((fields(py, &solution)?, error)),
        (Err(failure), error) => Err(error.unwrap_or_else(|| to_python_error(failure))),
    }
}

fn fields<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Bound<'py, PyDict>> {
    let bytes =
        |values: &[f64]| PyBytes::new(py, &values.iter().flat_map(|value| value.to_ne_bytes()).collect::<Vec<_>>());
    let fields = PyDict::new(py);
    fields.set_item("status", solution.status().name())?;
    fields.set_item("objective", solution.objective())?;
    fields.set_item("bound", solution.bound())?;
    fields.set_item("gap", solution.gap())?;
    fields.set_item("method", solution.method())?;
    fields.set_item("iterations", solution.iterations())?;
    fields.set_item("nodes", solution.nodes())?;
    fields.set_item("x", solution.values().map(bytes))?;
    fields.set_item("duals", solution.duals().map(bytes))?;
    fields.set_item("reduced_costs", solution.reduced_costs().map(bytes))?;
    let violations =
        solution.violations().map(|found| (found.bound, found.row, found.integrality, found.dual, found.duality_gap));
    fields.set_item("violations", violations)?;
    Ok(fields)
}

/// The `branchwork` command.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| branchwork::run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add("SolverError", module.py().get_type::<SolverError>())?;
    module.add_class::<PythonModel>()?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
