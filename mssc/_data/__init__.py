"""From any container to weighted rows, dense or sparse, which all answer to `data.Data`."""
