"""What a run found, in the few plain lines that open its report."""
