"""Reading price files as people export them."""
