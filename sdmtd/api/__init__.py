"""What can be done with a model or a corpus, apart from training."""
