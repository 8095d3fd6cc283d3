//! analog.
