//! What a worker that can outlive its parent does about itself.
//!
//! Only a process's own parent can learn which signal ended it, and a farm that takes a kept worker
//! is not that. So the worker catches each fatal signal, writes its number to the lifeline, and
//! then does what it would have done. A worker that has reported none was ended by SIGKILL.

use std::fs::{self, File};
use std::os::fd::IntoRawFd;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize};
use std::{mem, ptr};

use libc::{c_int, c_void, siginfo_t};

/// The signals that end a process by default, and that can be caught. V8's profiler has SIGPROF.
const FATAL: [c_int; 14] = {
    use libc::*;
    [
        SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV, SIGUSR2,
        SIGALRM, SIGTERM, SIGXCPU, SIGSYS,
    ]
};
/// This report withdraws the one before it, because the worker has survived that signal.
const SURVIVED: u8 = 0;

/// A signal handler takes no context, so it can only use statics. This one is -1 while the worker
/// has no parent.
static LIFELINE: AtomicI32 = AtomicI32::new(-1);
/// For each signal, the handler that `on_signal` has replaced, or `SIG_DFL`.
static REPLACED: [AtomicUsize; 32] = [const { AtomicUsize::new(libc::SIG_DFL) }; 32];

/// Whether `interrupt_children` has yet to do its work.
static HAS_OWN_GROUP: AtomicBool = AtomicBool::new(false);

/// Call this once, at the start of a worker that was spawned in a session of its own.
pub fn begin() {
    HAS_OWN_GROUP.store(rustix::process::getpgrp() == rustix::process::getpid(), SeqCst);
    close_inherited_descriptors();
}

/// Sends SIGINT to this worker's process group, once. Call this when the parent has died, because a
/// terminal's Ctrl-C does not reach the programs that a detached worker has started.
pub fn interrupt_children() {
    if HAS_OWN_GROUP.swap(false, SeqCst) {
        let _ = rustix::process::kill_current_process_group(rustix::process::Signal::INT);
    }
}

/// Closes the descriptors that have come down from a shell or a build tool, such as a lock or a
/// pipe. They are those that lack `FD_CLOEXEC`, which Node sets on all of its own and on `stdio`.
fn close_inherited_descriptors() {
    let Ok(entries) = fs::read_dir("/proc/self/fd").or_else(|_| fs::read_dir("/dev/fd")) else {
        return;
    };
    let open = entries.flatten().filter_map(|it| it.file_name().to_str()?.parse::<c_int>().ok());
    for descriptor in Vec::from_iter(open).into_iter().filter(|&descriptor| descriptor > 2) {
        // SAFETY: Nothing in this process owns a descriptor that was inherited by accident.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == 0 {
                libc::close(descriptor);
            }
        }
    }
}

/// Sets where signals are reported. With `None`, a signal ends the process even if JavaScript
/// listens for it, because no JavaScript runs in a worker that waits for a farm.
pub fn report_signals_to(lifeline: Option<&File>) {
    let copy = lifeline.and_then(|file| file.try_clone().ok());
    let previous = LIFELINE.swap(copy.map_or(-1, File::into_raw_fd), SeqCst);
    if previous >= 0 {
        // SAFETY: `LIFELINE` was the only owner of this descriptor.
        unsafe { libc::close(previous) };
    }
    catch_signals();
}

/// Puts `on_signal` in front of each signal's handler. Call this again whenever Node may have set
/// a handler, as it does when JavaScript adds or removes a listener.
pub fn catch_signals() {
    for signal in FATAL {
        let mut action = action_of(signal);
        if [handler_address(), libc::SIG_IGN].contains(&action.sa_sigaction) {
            continue;
        }
        // A handler that resets itself, like Node's own for SIGTERM, only tidies a terminal and
        // then ends the process.
        let is_final = action.sa_flags & libc::SA_RESETHAND != 0;
        let replaced = if is_final { libc::SIG_DFL } else { action.sa_sigaction };
        REPLACED[signal as usize].store(replaced, SeqCst);
        action.sa_sigaction = handler_address();
        action.sa_flags = action.sa_flags & !libc::SA_RESETHAND | libc::SA_SIGINFO;
        // SAFETY: `on_signal` is async-signal-safe, and has the signature for SA_SIGINFO.
        unsafe { libc::sigaction(signal, &action, ptr::null_mut()) };
    }
}

/// Returns the signal that ended a worker, given the last byte on its lifeline or else 0.
pub fn signal_of_report(report: u8) -> Option<i32> {
    Some(if report == SURVIVED { libc::SIGKILL } else { report.into() })
}

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

fn handler_address() -> libc::sighandler_t {
    on_signal as Handler as libc::sighandler_t
}

fn action_of(signal: c_int) -> libc::sigaction {
    // SAFETY: All zeros are a valid `sigaction`, and with null the call only reads the action.
    unsafe {
        let mut action = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        action
    }
}

extern "C" fn on_signal(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let (lifeline, replaced) = (LIFELINE.load(SeqCst), REPLACED[signal as usize].load(SeqCst));
    // SAFETY: `write`, `signal`, `raise` and `sigaction` are async-signal-safe. `replaced` is a
    // handler for this signal, and one that takes a single argument ignores the other two.
    unsafe {
        let report = |byte: u8| libc::write(lifeline, (&raw const byte).cast(), 1);
        if lifeline >= 0 {
            report(signal as u8);
        }
        if replaced == libc::SIG_DFL || lifeline < 0 {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
            return;
        }
        mem::transmute::<libc::sighandler_t, Handler>(replaced)(signal, info, context);
        // A handler that gives up restores the default action, and `abort` does that by itself.
        if signal != libc::SIGABRT && action_of(signal).sa_sigaction == handler_address() {
            report(SURVIVED);
        }
    }
}
