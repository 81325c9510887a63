//! What a person sees, on a terminal and in a log.
