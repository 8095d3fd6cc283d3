//! climate.
