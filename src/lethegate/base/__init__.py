"""Small modules that every layer may use: encodings, files, labels, logs, origins, processes."""
