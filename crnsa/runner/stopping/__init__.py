"""What ends a run before its last step: a precision, a time limit or a signal."""
