"""From one dataset to another: joined, turned, in sectors, rescaled, reversed or unstacked."""
