"""From proved figures to a verdict, and its report."""
