"""One module per public call. `mssc/__init__.py` exports them."""
