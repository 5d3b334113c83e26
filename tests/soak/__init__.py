"""A differential test: random problems, held against answers that owe nothing to wbgen. `make soak` runs it."""
