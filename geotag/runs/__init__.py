"""How an edit or a check reaches many files: targets, workers, the pipeline, the log and undo."""
