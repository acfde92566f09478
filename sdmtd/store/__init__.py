"""What a model keeps on disk. The only code that touches LMDB."""
