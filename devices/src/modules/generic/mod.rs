//! A station or node that is not modelled.
