"""The transformer, decoding, checkpoints and ONNX."""
