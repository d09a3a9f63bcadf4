"""In: blocks. Out: the evidence that one blade has stepped away from its peers."""
