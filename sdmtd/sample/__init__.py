"""The bundled sample corpus."""
