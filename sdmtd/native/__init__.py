"""The C core. The only code that touches cffi."""
