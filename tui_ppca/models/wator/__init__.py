"""The model `wator`. It is a package because pickles name its class in `wator.model`."""
