//! current_loop.
