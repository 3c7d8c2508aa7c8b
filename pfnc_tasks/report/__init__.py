"""Tell the operator how a published day turned out."""
